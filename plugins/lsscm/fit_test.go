package lsscm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

// function is an upstream model that counts its solves. It fails where f returns nil.
type function struct {
	f      func(p []float64) []float64
	linear []string
	solves int
}

func (f *function) Info() sdk.ModelInfo { return sdk.ModelInfo{Linear: f.linear} }

func (f *function) Evaluate(_ context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	for i, point := range points {
		f.solves++
		if predictions[i].Values = f.f(point); predictions[i].Values == nil {
			predictions[i].Failure = "the well ran dry"
		}
	}
	return predictions, nil
}

func repeat(v float64, n int) []float64 { return slices.Repeat([]float64{v}, n) }

func uniform(n int, lower, upper float64) sdk.Prior {
	return sdk.Prior{Family: sdk.Uniform, Size: n, Lower: repeat(lower, n), Upper: repeat(upper, n)}
}

func normal(n int, mean, sd float64) sdk.Prior {
	return sdk.Prior{Family: sdk.Normal, Size: n, Location: repeat(mean, n), Scale: repeat(sd, n)}
}

func only(prior sdk.Prior) sdk.Unknowns { return sdk.Unknowns{}.Add("a", prior) }

func request(t testing.TB, body string, unknowns sdk.Unknowns, upstream *function) sdk.ReductionRequest {
	t.Helper()
	return sdk.ReductionRequest{
		ModelRequest: sdk.ModelRequest{
			Config: sdktest.Config(t, schema(), body, unknowns), Unknowns: unknowns, Seed: 1,
			Sites: sdk.Sites{Count: len(upstream.f(unknowns.Typical()))},
		},
		Upstream: sdk.Upstream{Model: upstream},
	}
}

func build(t testing.TB, r sdk.ReductionRequest) *model {
	t.Helper()
	made, err := newModel(t.Context(), r)
	if err != nil {
		t.Fatal(err)
	}
	m := made.(*model)
	if err := m.Build(t.Context()); err != nil {
		t.Fatal(err)
	}
	form := m.ClosedForm()
	if err := form.Validate(r.Unknowns.Dim(), r.Sites.Count); err != nil {
		t.Fatal(err)
	}
	return m
}

func priorDraws(t *testing.T, unknowns sdk.Unknowns, n int) [][]float64 {
	t.Helper()
	points, err := unknowns.Draw(t.Context(), rand.New(rand.NewPCG(7, 7)), n)
	if err != nil {
		t.Fatal(err)
	}
	return points
}

// meanSquare returns the mean of Σ(model − f)², and fails if the model needed a solve.
func meanSquare(t *testing.T, m sdk.Model, f *function, points [][]float64) float64 {
	t.Helper()
	before := f.solves
	predictions, err := m.Evaluate(t.Context(), points)
	if err != nil || f.solves != before {
		t.Fatalf("error %v, and %d of %d points lie outside the patches", err, f.solves-before, len(points))
	}
	sum := 0.0
	for i, p := range predictions {
		sum += math.Pow(floats.Distance(p.Values, f.f(points[i]), 2), 2)
	}
	return sum / float64(len(points))
}

func figure(m sdk.Model, name string) float64 {
	for _, f := range m.Info().Figures {
		if f.Name == name {
			return f.Value
		}
	}
	return math.NaN()
}

// triangular is the custom density 2v on (0, 1), declared without an upper bound.
type triangular struct{ sdk.Density }

func (triangular) Draw(_ context.Context, seed uint64, n int) ([][]float64, error) {
	stream, draws := rand.New(rand.NewPCG(seed, 0)), make([][]float64, n)
	for i := range draws {
		draws[i] = []float64{math.Sqrt(stream.Float64()), math.Sqrt(stream.Float64())}
	}
	return draws, nil
}

func TestRecoversAPolynomialUnderEveryFamily(t *testing.T) {
	structure := sdk.Matrix{Rows: 2, Cols: 2, Data: []float64{4, 1.9, 1.9, 1}}
	for _, c := range []struct {
		prior        sdk.Prior
		log, hermite bool
	}{
		{uniform(2, -1, 3), false, false},
		{normal(2, 1, 0.5), false, true},
		{sdk.Prior{Family: sdk.LogUniform, Lower: repeat(1e-6, 2), Upper: repeat(1e-3, 2)}, true, false},
		{sdk.Prior{Family: sdk.LogNormal, Location: repeat(1, 2), Scale: repeat(2, 2)}, true, true},
		{sdk.Prior{Family: sdk.HalfNormal, Scale: repeat(2, 2)}, false, false},
		{sdk.Prior{Family: sdk.Gamma, Shape: []float64{2, 300}, Rate: repeat(3, 2)}, true, false},
		{sdk.Prior{Family: sdk.Gaussian, Location: []float64{1, -2}, Precision: 3, Structure: structure}, false, true},
		{sdk.Prior{Family: sdk.Custom, Lower: repeat(0, 2), Upper: repeat(math.Inf(1), 2), Location: repeat(0.7, 2), Density: triangular{}}, false, false},
	} {
		t.Run(string(c.prior.Family), func(t *testing.T) {
			c.prior.Size = 2
			f := &function{f: func(p []float64) []float64 {
				a, b := p[0], p[1]
				if c.log {
					a, b = math.Log(a), math.Log(b)
				}
				return []float64{1 + a*a*b - 2*b*b*b, a - b, 7}
			}}
			m := build(t, request(t, "order = 3", only(c.prior), f))
			if f.solves != 3*2*4*4 || m.Info().Size != 10 || m.ClosedForm().Patches[0].Inputs[0].Hermite != c.hermite {
				t.Errorf("%d solves for %+v", f.solves, m.Info())
			}
			if e := meanSquare(t, m, f, priorDraws(t, only(c.prior), 30)); e > 1e-20 || !(figure(m, "leave_one_out_error") < 1e-12) {
				t.Errorf("mean square error %g, figures %v", e, m.Info().Figures)
			}
		})
	}
}

func TestHierarchicalPriors(t *testing.T) {
	vague := sdk.Prior{Family: sdk.Gamma, Size: 1, Shape: []float64{1e-3}, Rate: []float64{4e-3}}
	unknowns := sdk.Unknowns{}.Add("gamma", vague).Add("a", sdk.Prior{Family: sdk.Gaussian, Size: 1, Location: []float64{0}, PrecisionFrom: "gamma"})
	f := &function{f: func(p []float64) []float64 { return []float64{math.Log(p[0]) * p[1]} }}
	m := build(t, request(t, "order = 2", unknowns, f))
	if e := meanSquare(t, m, f, [][]float64{{1e-3, 8}, {100, -8}}); e > 1e-20 || len(m.Info().Warnings) != 1 {
		t.Errorf("mean square error %g, warnings %v", e, m.Info().Warnings)
	}
}

func TestSparseRecoveryFromFewerSolvesThanTerms(t *testing.T) {
	for _, prior := range []sdk.Prior{uniform(14, -1, 1), normal(14, 0, 1)} {
		f := &function{f: func(p []float64) []float64 {
			return []float64{2 + p[0]*p[5] - 0.5*p[13]*p[13]*p[13], p[2]*p[2]*p[7]*p[9] + 0.01*p[4]}
		}}
		m := build(t, request(t, "order = 4\nsparse = true\nsamples = 200", only(prior), f))
		if e := meanSquare(t, m, f, priorDraws(t, only(prior), 50)); e > 1e-20 || m.terms != 3060 || m.Info().Size > 12 {
			t.Errorf("%s: mean square error %g with %d of %d terms", prior.Family, e, m.Info().Size, m.terms)
		}
	}
}

func TestSparseErrorEstimateIsNearTheTrueError(t *testing.T) {
	unknowns := only(uniform(12, -1, 1))
	f := &function{f: func(p []float64) []float64 {
		sum := 0.0
		for k, v := range p {
			sum += v / float64((k+1)*(k+1))
		}
		return []float64{math.Exp(sum), 1 / (3 + sum)}
	}}
	m := build(t, request(t, "order = 5\nsparse = true\nq_norm = 0.75\nsamples = 300", unknowns, f))
	points := priorDraws(t, unknowns, 2000)
	const variance = 0.55 // of the first site, which dominates
	if e, claimed := math.Sqrt(meanSquare(t, m, f, points)/variance), figure(m, "leave_one_out_error"); e > 0.01 || e > 3*claimed || claimed > 2*e {
		t.Errorf("relative error %g, claimed %g", e, claimed)
	}
}

// The best approximation of exp on [−1, 1] by a line is sinh 1 + 3x/e. Under a
// standard normal, that of cos by a quadratic is (1 − (x² − 1)/2)/√e.
func TestFitTendsToTheBestApproximationUnderThePrior(t *testing.T) {
	for seed := range uint64(5) {
		for _, c := range []struct {
			prior   sdk.Prior
			order   int
			f, best func(x float64) float64
		}{
			{uniform(1, -1, 1), 1, math.Exp, func(x float64) float64 { return math.Sinh(1) + 3*x/math.E }},
			{normal(1, 0, 1), 2, math.Cos, func(x float64) float64 { return (1.5 - x*x/2) / math.Sqrt(math.E) }},
		} {
			r := request(t, fmt.Sprintf("order = %d\nsamples = 256", c.order), only(c.prior), &function{f: func(p []float64) []float64 { return []float64{c.f(p[0])} }})
			r.Seed = seed
			best := &function{f: func(p []float64) []float64 { return []float64{c.best(p[0])} }}
			if e := math.Sqrt(meanSquare(t, build(t, r), best, priorDraws(t, r.Unknowns, 100))); e > 2e-3 {
				t.Errorf("%s, seed %d: %g from the best approximation", c.prior.Family, seed, e)
			}
		}
	}
}

func TestLeaveOneOutMatchesRefitting(t *testing.T) {
	const rows, cols, sites = 15, 6, 2
	stream := rand.New(rand.NewPCG(1, 2))
	a, b := sdk.NewMatrix(rows, cols), sdk.NewMatrix(rows, sites)
	for _, data := range [][]float64{a.Data, b.Data} {
		for i := range data {
			data[i] = stream.NormFloat64()
		}
	}
	var want []float64
	for i := range rows {
		var c, predicted mat.Dense
		if err := c.Solve(mat.NewDense(rows-1, cols, slices.Delete(slices.Clone(a.Data), i*cols, (i+1)*cols)),
			mat.NewDense(rows-1, sites, slices.Delete(slices.Clone(b.Data), i*sites, (i+1)*sites))); err != nil {
			t.Fatal(err)
		}
		predicted.Mul(mat.NewDense(1, cols, a.Row(i)), &c)
		want = append(want, floats.SubTo(make([]float64, sites), b.Row(i), predicted.RawRowView(0))...)
	}
	if _, err := leastSquares(a, b); err != nil || !floats.EqualApprox(b.Data, want, 1e-12) {
		t.Errorf("error %v, residuals %v, want %v", err, b.Data, want)
	}
}

func TestTermCounts(t *testing.T) {
	for n := 1; n <= 6; n++ {
		for order := 1; order <= 6; order++ {
			for want, cut := range map[int]truncation{
				combin.Binomial(n+order, n): {order: order, q: 1},
				1 + n*order:                 {order: order, q: 1, interaction: 1},
			} {
				if got := cut.count(n, maxTerms); got != want || len(cut.degrees(n)) != n*want {
					t.Errorf("%+v in %d variables has %d terms, want %d", cut, n, got, want)
				}
			}
		}
	}
	// √i + √j ≤ 2 admits the axes and (1, 1).
	if got := (truncation{order: 4, q: 0.5}).count(2, maxTerms); got != 10 {
		t.Errorf("the hyperbolic basis has %d terms", got)
	}
}

func TestDefaultDesignOutnumbersTheTerms(t *testing.T) {
	f := &function{f: func([]float64) []float64 { return []float64{0} }}
	m, err := newModel(t.Context(), request(t, "order = 8", only(uniform(6, 0, 1)), f))
	if err != nil || m.Info().Size != 3003 || m.Info().Solves != 3*3003 || f.solves != 0 {
		t.Errorf("error %v after %d solves, info %+v", err, f.solves, m.Info())
	}
}

// mixed is linear in two coefficients, and nonlinear in two.
func mixed(gain float64) (sdk.Unknowns, *function) {
	logNormal := sdk.Prior{Family: sdk.LogNormal, Size: 1, Location: []float64{0}, Scale: []float64{0.3}}
	unknowns := sdk.Unknowns{}.Add("a", uniform(1, 0, 1)).Add("eta", normal(2, 1, 1)).Add("k", logNormal)
	return unknowns, &function{linear: []string{"eta"}, f: func(p []float64) []float64 {
		return []float64{math.Sin(4*p[0])/p[3] + gain*p[1], math.Exp(gain*p[0]) - p[1] + 3*p[2], p[0] * math.Sqrt(p[3])}
	}}
}

func TestGradientInsideAndOutsideTheRegion(t *testing.T) {
	unknowns, f := mixed(2)
	m := build(t, request(t, "order = 5", unknowns, f))
	seed := sdk.AdjointSeed{Base: []float64{1, -2, 0.5}, Slope: []float64{0.3, 0, -1}}
	inside, outside := []float64{0.3, 2, -1, 1.2}, []float64{0.3, 2, -1, 9}
	for _, point := range [][]float64{inside, outside} {
		prediction, gradient, err := m.Gradient(t.Context(), point, seed)
		if err != nil {
			t.Fatal(err)
		}
		for k := range point {
			const h = 1e-6
			up, down := slices.Clone(point), slices.Clone(point)
			up[k], down[k] = up[k]+h, down[k]-h
			p, _ := m.Evaluate(t.Context(), [][]float64{up, down, point})
			want := floats.Dot(seed.At(p[2].Values), floats.SubTo(make([]float64, 3), p[0].Values, p[1].Values)) / (2 * h)
			if math.Abs(gradient[k]-want) > 1e-6 || !slices.Equal(p[2].Values, prediction.Values) {
				t.Errorf("at %v, derivative %d is %g, want %g", point, k, gradient[k], want)
			}
		}
	}
	before := f.solves
	p, err := m.Evaluate(t.Context(), [][]float64{inside, outside})
	if err != nil || f.solves != before+1 || !slices.Equal(p[1].Values, f.f(outside)) {
		t.Errorf("error %v, %d solves, values %v", err, f.solves-before, p)
	}
	if h := m.ClosedForm().Sensitivity.Data; !floats.EqualApprox(h, []float64{2, 0, -1, 3, 0, 0}, 1e-12) {
		t.Errorf("sensitivity %v", h)
	}
}

func TestCacheSavesEverySolve(t *testing.T) {
	unknowns, f := mixed(2)
	r := request(t, "order = 3", unknowns, f)
	r.Cache = sdk.Cache{Dir: t.TempDir(), Key: "key", Limit: 1 << 20}
	cold := build(t, r)
	f.solves = 0
	if warm := build(t, r); f.solves != 0 || !reflect.DeepEqual(warm.ClosedForm(), cold.ClosedForm()) || !reflect.DeepEqual(warm.Info(), cold.Info()) {
		t.Errorf("the warm build took %d solves, or differs", f.solves)
	}
}

func TestFailedSolves(t *testing.T) {
	failingAbove := func(limit float64) *function {
		return &function{f: func(p []float64) []float64 {
			if p[0] > limit {
				return nil
			}
			return []float64{p[0] * p[0]}
		}}
	}
	f, unknowns := failingAbove(0.97), only(uniform(1, 0, 1))
	m := build(t, request(t, "order = 3", unknowns, f))
	if e := meanSquare(t, m, f, [][]float64{{0.5}}); e > 1e-25 || !(figure(m, "failed_samples") > 0) || len(m.Info().Warnings) != 1 {
		t.Errorf("mean square error %g, info %+v", e, m.Info())
	}
	made, _ := newModel(t.Context(), request(t, "order = 3", unknowns, failingAbove(0.6)))
	if err := made.(sdk.Builder).Build(t.Context()); err == nil || !strings.Contains(err.Error(), "the well ran dry") ||
		!strings.Contains(err.Error(), "sample it directly") {
		t.Errorf("got %v", err)
	}
}

func TestRefusals(t *testing.T) {
	improper := sdk.Prior{Family: sdk.Gaussian, Size: 2, Location: repeat(0, 2), Precision: 1, Improper: true,
		Structure: sdk.Matrix{Rows: 2, Cols: 2, Data: []float64{1, -1, -1, 1}}}
	for _, c := range []struct {
		body        string
		prior       sdk.Prior
		place, says string
	}{
		{"order = 6", normal(200, 0, 1), "order", "more than 4000 terms"},
		{"order = 100\nsparse = true", normal(1000, 0, 1), "order", "more than 25000 terms"},
		{"order = 80", uniform(2, 0, 1), "order", "too many"},
		{"order = 4\nsamples = 15", uniform(2, 0, 1), "samples", "15 terms"},
		{"order = 1", normal(5000, 0, 1), "", "5000 coefficients"},
		{"order = 1", improper, "", "improper"},
	} {
		_, err := newModel(t.Context(), request(t, c.body, only(c.prior), &function{f: func([]float64) []float64 { return []float64{0} }}))
		var fault *sdk.Error
		if !errors.As(err, &fault) || fault.Path != c.place || !strings.Contains(fault.Problem, c.says) || fault.Remedy == "" {
			t.Errorf("%q: got %v", c.body, err)
		}
	}
}

func BenchmarkBuild(b *testing.B) {
	f := &function{f: func(p []float64) []float64 { return repeat(math.Sin(p[0]*p[1]), 72) }}
	for _, order := range []int{8, 18} {
		r := request(b, fmt.Sprint("order = ", order), only(uniform(2, 0, 1)), f)
		b.Run(fmt.Sprint(order), func(b *testing.B) {
			for b.Loop() {
				build(b, r)
			}
		})
	}
}
