package sdk

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// quadraticModel predicts slopes·line + curve·z², and fails where z is above 5.
type quadraticModel struct {
	slopes Matrix
	curve  []float64
	calls  int
}

func (*quadraticModel) Info() ModelInfo { return ModelInfo{Linear: []string{"line"}, Gradient: true} }

func (m *quadraticModel) Evaluate(_ context.Context, points [][]float64) ([]Prediction, error) {
	m.calls++
	predictions := make([]Prediction, len(points))
	for k, p := range points {
		if p[4] > 5 {
			predictions[k].Failure = "too far"
			continue
		}
		for i, c := range m.curve {
			predictions[k].Values = append(predictions[k].Values, floats.Dot(m.slopes.Row(i), p[2:4])+c*p[4]*p[4])
		}
	}
	return predictions, nil
}

func (m *quadraticModel) Gradient(ctx context.Context, p []float64, seed AdjointSeed) (Prediction, []float64, error) {
	predictions, err := m.Evaluate(ctx, [][]float64{p})
	gradient := make([]float64, len(p))
	for i, s := range seed.At(predictions[0].Values) {
		floats.AddScaled(gradient[2:4], s, m.slopes.Row(i))
		gradient[4] += 2 * s * m.curve[i] * p[4]
	}
	return predictions[0], gradient, err
}

// testPosteriors returns one problem three ways: all called, with a sensitivity matrix, and with a patch on |z| <= 1.
func testPosteriors(t *testing.T, sites int) []Posterior {
	stream := rand.New(rand.NewPCG(2, uint64(sites)))
	unknowns := Unknowns{}.
		Add("gamma", Prior{Size: 1, Family: Gamma, Shape: []float64{2}, Rate: []float64{1}}).
		Add("sigma", Prior{Size: 1, Family: LogUniform, Lower: []float64{0.1}, Upper: []float64{10}}).
		Add("line", Prior{Size: 2, Family: Gaussian, Location: []float64{1, -1}, Structure: Matrix{2, 2, []float64{2, 1, 1, 3}}, PrecisionFrom: "gamma"}).
		Add("z", Prior{Size: 1, Family: Uniform, Lower: []float64{-9}, Upper: []float64{9}})
	unknowns[0].Input, unknowns[1].Input = false, false
	model := &quadraticModel{slopes: Matrix{sites, 2, randomValues(stream, 2*sites)}, curve: randomValues(stream, sites)}
	called := Posterior{Unknowns: unknowns, Model: model, Likelihood: Likelihood{Observed: randomValues(stream, sites), Scales: []Formula{number(1), unknown("sigma")}}}
	for i := range sites {
		called.Likelihood.Noise, called.Likelihood.Group = append(called.Likelihood.Noise, 0.5+stream.Float64()), append(called.Likelihood.Group, min(i%4, 1))
	}
	linear := called
	var err error
	if linear.ClosedForm, err = Linearize(t.Context(), model, unknowns); err != nil {
		t.Fatal(err)
	}
	// z² = 1/3 + 2/(3√5) φ₂(z)
	patched, coefficients := linear, NewMatrix(2, sites)
	floats.ScaleTo(coefficients.Row(0), 1.0/3, model.curve)
	floats.ScaleTo(coefficients.Row(1), 2/(3*math.Sqrt(5)), model.curve)
	patched.ClosedForm.Patches = []Patch{{Inputs: []PatchInput{{Index: 4, Scale: 1, Lower: -1, Upper: 1}}, Degrees: []int{0, 2}, Coefficients: coefficients}}
	return []Posterior{called, linear, patched}
}

func mustTarget(t *testing.T, posterior Posterior) *Target {
	t.Helper()
	target, err := NewTarget(posterior)
	if err != nil {
		t.Fatal(err)
	}
	return target
}

func TestEveryFormOfAModelGivesTheTextbookDensityAndGradient(t *testing.T) {
	ctx := t.Context()
	for _, sites := range []int{3, 40} {
		for form, posterior := range testPosteriors(t, sites) {
			target := mustTarget(t, posterior)
			for _, point := range [][]float64{{1.5, 0.7, 0.3, -2, 0.4}, {0.2, 3, 1, 1, -2.5}} {
				a, b := point[2]-1, point[3]+1
				want := distuv.Gamma{Alpha: 2, Beta: 1}.LogProb(point[0]) - math.Log(point[1]*math.Log(100)) - math.Log(18) +
					math.Log(point[0]*math.Sqrt(5)/(2*math.Pi)) - point[0]*(2*a*a+2*a*b+3*b*b)/2
				exact, _ := posterior.Model.Evaluate(ctx, [][]float64{point})
				for i, sd := range posterior.Likelihood.Noise {
					want += distuv.Normal{Mu: exact[0].Values[i], Sigma: sd * []float64{1, point[1]}[posterior.Likelihood.Group[i]]}.LogProb(posterior.Likelihood.Observed[i])
				}
				got, err := target.LogDensity(ctx, point)
				predicted, _ := target.Predict(ctx, [][]float64{point})
				if err != nil || !scalar.EqualWithinRel(got, want, 1e-11) || !floats.EqualApprox(predicted[0].Values, exact[0].Values, 1e-10) {
					t.Errorf("form %d, %d sites: the density is %g (%v), want %g", form, sites, got, err, want)
				}

				free, back, gradient := make([]float64, 5), make([]float64, 5), make([]float64, 5)
				target.Unconstrain(point, free)
				freeDensity := func(u []float64) float64 {
					jacobian := target.Constrain(u, back)
					density, _ := target.LogDensity(ctx, back)
					return density + jacobian
				}
				differences := fd.Gradient(nil, freeDensity, free, &fd.Settings{Formula: fd.Central})
				value, err := target.FreeGradient(ctx, free, back, gradient)
				if err != nil || !floats.EqualApprox(back, point, 1e-12) || !floats.EqualApprox(gradient, differences, 1e-5) || !scalar.EqualWithinRel(value, freeDensity(free), 1e-11) {
					t.Errorf("form %d, %d sites: the gradient is %v (%v), and differences give %v", form, sites, gradient, err, differences)
				}
			}
		}
	}
}

func TestAFailureIsACountedRejection(t *testing.T) {
	target := mustTarget(t, testPosteriors(t, 5)[2])
	densities := make([]float64, 3)
	err := target.LogDensities(t.Context(), [][]float64{{1, 1, 0, 0, 6}, {1, 1, 0, 0, 10}, {1, 1, 0, 0, 2}}, densities)
	if err != nil || !math.IsInf(densities[0], -1) || !math.IsInf(densities[1], -1) || !(densities[2] > -1e6) || target.failures != 1 {
		t.Errorf("the densities are %v, with %d failures (%v)", densities, target.failures, err)
	}
}

func TestAClosedFormNeitherCallsNorAllocates(t *testing.T) {
	posterior := testPosteriors(t, 40)[2]
	target, model, ctx := mustTarget(t, posterior), posterior.Model.(*quadraticModel), t.Context()
	point, gradient, calls := []float64{1, 1, 0, 0, 0.5}, make([]float64, 5), model.calls
	allocations := testing.AllocsPerRun(10, func() {
		_, _ = target.LogDensity(ctx, point)
		_, _ = target.Gradient(ctx, point, gradient)
	})
	if allocations > 0 || model.calls != calls {
		t.Errorf("%g allocations and %d calls", allocations, model.calls-calls)
	}
}

func TestPriorsAreNormalisedInFreeCoordinatesAndMatchTheirDraws(t *testing.T) {
	one := func(v float64) []float64 { return []float64{v} }
	for _, prior := range []Prior{
		{Family: Uniform, Lower: one(-1), Upper: one(3)}, {Family: LogUniform, Lower: one(0.1), Upper: one(20)},
		{Family: Normal, Location: one(2), Scale: one(3)}, {Family: HalfNormal, Scale: one(2)},
		{Family: LogNormal, Location: one(1), Scale: one(0.5)}, {Family: Gamma, Shape: one(3), Rate: one(2)},
		{Family: Gaussian, Location: one(1), Structure: Matrix{1, 1, one(3)}, Precision: 0.5},
	} {
		prior.Size = 1
		unknowns := Unknowns{}.Add("v", prior)
		target := mustTarget(t, Posterior{Unknowns: unknowns, Model: &quadraticModel{}})
		moment := func(power float64) float64 {
			return quad.Fixed(func(u float64) float64 {
				v := make([]float64, 1)
				jacobian := target.Constrain(one(u), v)
				density, _ := target.LogPrior(t.Context(), v)
				return math.Pow(v[0], power) * math.Exp(density+jacobian)
			}, -25, 25, 2000, nil, 0)
		}
		const n = 20000
		points, err := unknowns.Draw(t.Context(), rand.New(rand.NewPCG(3, 3)), n)
		mean, sd := stat.MeanStdDev(slices.Concat(points...), nil)
		if exactSD := math.Sqrt(moment(2) - moment(1)*moment(1)); err != nil || math.Abs(moment(0)-1) > 1e-8 ||
			math.Abs(mean-moment(1)) > 4.5*sd/math.Sqrt(n) || math.Abs(sd/exactSD-1) > 7/math.Sqrt(n) {
			t.Errorf("%s: mass %g, mean %g (draws %g), sd %g (draws %g), %v", prior.Family, moment(0), moment(1), mean, exactSD, sd, err)
		}
	}
}

func TestPolynomialsAreOrthonormal(t *testing.T) {
	for _, hermite := range []bool{false, true} {
		end, weight := 1.0, func(float64) float64 { return 0.5 }
		if hermite {
			end, weight = 14, distuv.UnitNormal.Prob
		}
		p := NewPolynomials(&Patch{Inputs: []PatchInput{{Scale: 1, Hermite: hermite, Lower: -end, Upper: end}}, Degrees: []int{0, 1, 2, 7, 8}})
		terms := make([]float64, p.Len())
		for i := range terms {
			for j := range terms {
				product := quad.Fixed(func(x float64) float64 {
					p.At([]float64{x}, terms)
					return terms[i] * terms[j] * weight(x)
				}, -end, end, 200, nil, 0)
				if math.Abs(product-float64(1-min((i-j)*(i-j), 1))) > 1e-10 {
					t.Errorf("hermite %v: terms %d and %d have the product %g", hermite, i, j, product)
				}
			}
		}
	}
}
