package dataspace

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/bayesflow-go/bayesflow/internal/linalg/laplacian"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const cells, noise = 24, 0.3

var (
	read     = []int{2, 3, 11, 20}
	observed = []float64{1.5, 1.1, -0.4, 2.2}
)

// survey reads the field "k" in some cells. The scalar "a" is there for its prior to use.
func survey(t *testing.T, field sdk.Prior, errors sdk.Likelihood) (*Problem, *sdk.Target) {
	t.Helper()
	field.Size, field.Family, field.Location = cells, sdk.Gaussian, make([]float64, cells)
	field.Axes = []sdk.Axis{{Name: "x", Points: floats.Span(make([]float64, cells), 0, cells-1)}}
	unknowns := sdk.Unknowns{}.Add("a", sdk.Prior{Size: 1, Family: sdk.LogNormal, Location: []float64{1}, Scale: []float64{0.5}}).Add("k", field)
	sites, response := sdk.Sites{Count: len(read)}, sdk.FieldResponse{Name: "k"}
	for _, cell := range read {
		sites.X, response.Rows = append(sites.X, float64(cell)), append(response.Rows, sdk.SparseRow{Indices: []int{cell}, Weights: []float64{1}})
	}
	model, err := sdk.NewFormulaModel(sdk.Formula{Op: sdk.OpUnknown, Name: "k"}, unknowns, sites)
	if err != nil {
		t.Fatal(err)
	}
	errors.Observed, errors.Noise = observed, slices.Repeat([]float64{noise}, len(read))
	target, err := sdk.NewTarget(sdk.Posterior{Unknowns: unknowns, Likelihood: errors, Model: model,
		ClosedForm: sdk.ClosedForm{Fields: []sdk.FieldResponse{response}, Rest: make([]float64, len(read))}})
	if err != nil || !Suits(target) {
		t.Fatal("the target does not suit: ", err)
	}
	p, err := New(target)
	if err != nil {
		t.Fatal(err)
	}
	return p, target
}

func collapsedLikelihood(t *testing.T, p *Problem, a float64) float64 {
	t.Helper()
	collapsed, err := p.Collapsed()
	if err != nil {
		t.Fatal(err)
	}
	value, err := collapsed.LogLikelihood(t.Context(), []float64{a})
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// checkDraws compares draws at a with a normal distribution, and their densities with the target's.
func checkDraws(t *testing.T, p *Problem, target *sdk.Target, a float64, mean mat.Vector, covariance mat.Matrix) {
	t.Helper()
	const count = 3000
	stream, point, values := rand.New(rand.NewPCG(1, 2)), make([]float64, target.Dim()), mat.NewDense(count, cells, nil)
	for k := range count {
		stated, err := p.Draw(t.Context(), []float64{a}, stream, true, point)
		if actual, _ := target.LogDensity(t.Context(), point); err != nil || math.Abs(stated-actual) > 1e-6 {
			t.Fatalf("a draw states the density %v and has %v, with the error %v", stated, actual, err)
		}
		target.Unknowns().Find("k").Values(point, values.RawRowView(k))
	}
	for i := range cells {
		gotMean, gotSD := stat.MeanStdDev(mat.Col(nil, i, values), nil)
		if sd, allowed := math.Sqrt(covariance.At(i, i)), 4/math.Sqrt(count); math.Abs(gotMean-mean.AtVec(i)) > allowed*sd || math.Abs(gotSD/sd-1) > allowed {
			t.Errorf("cell %d has %.3f ± %.3f, and should have %.3f ± %.3f", i, gotMean, gotSD, mean.AtVec(i), sd)
		}
	}
}

func TestMaternFieldIsKriged(t *testing.T) {
	const length, sd, level, drift, memory = 4.1, 1.3, 0.7, 0.4, 2
	series := sdk.Likelihood{Correlated: []sdk.Correlation{{SD: sdk.Formula{Value: drift}, Time: sdk.Formula{Value: memory}, Sites: []int{1, 0}, Gaps: []float64{math.Inf(1), 1}}}}
	kernel := func(i, j int) float64 {
		r := math.Sqrt(3) * math.Abs(float64(i-j)) / length
		return sd * sd * (1 + r) * math.Exp(-r)
	}
	k, cross := mat.NewSymDense(len(read), nil), mat.NewDense(cells, len(read), nil)
	for a, i := range read {
		for b, j := range read {
			k.SetSym(a, b, kernel(i, j))
		}
		k.SetSym(a, a, sd*sd+noise*noise+drift*drift*float64(1-a/2))
		for cell := range cells {
			cross.Set(cell, a, kernel(cell, i))
		}
	}
	k.SetSym(0, 1, k.At(0, 1)+drift*drift*math.Exp(-1.0/memory))
	var inverse, gain, covariance mat.Dense
	if err := inverse.Inverse(k); err != nil {
		t.Fatal(err)
	}
	gain.Mul(cross, &inverse)
	covariance.Mul(&gain, cross.T())
	covariance.Apply(func(i, j int, v float64) float64 { return kernel(i, j) - v }, &covariance)
	mean, gap := mat.NewVecDense(cells, nil), slices.Clone(observed)
	floats.AddConst(-level, gap)
	mean.MulVec(&gain, mat.NewVecDense(len(gap), gap))
	floats.AddConst(level, mean.RawVector().Data)
	readings, _ := distmv.NewNormal(make([]float64, len(read)), k, nil)

	unknown := sdk.Formula{Op: sdk.OpUnknown, Name: "a"}
	for a, m := range map[float64]*sdk.Matern{
		length: {SD: sdk.Formula{Value: sd}, Lengths: []sdk.Formula{unknown}, TypicalLengths: []float64{math.E}},
		sd:     {SD: unknown, Lengths: []sdk.Formula{{Value: length}}, TypicalLengths: []float64{length}},
	} {
		m.Nu, m.Mean, m.Neighbours = 1.5, sdk.Formula{Value: level}, 16
		p, target := survey(t, sdk.Prior{Precision: 1, Matern: m}, series)
		if got, want := collapsedLikelihood(t, p, a), readings.LogProb(gap); math.Abs(got-want) > 1e-7 {
			t.Errorf("the marginal likelihood is %v, and should be %v", got, want)
		}
		checkDraws(t, p, target, a, mean, &covariance)
	}
}

func TestLatticeFieldHasThePosteriorOfItsDenseStructure(t *testing.T) {
	lengths := []int{4, 6}
	p, target := survey(t, sdk.Prior{Lattice: lengths, Improper: true, PrecisionFrom: "a"}, sdk.Likelihood{})
	dense := func(gamma float64) (mean *mat.VecDense, covariance *mat.SymDense, logLikelihood float64) {
		precision, pull := mat.NewSymDense(cells, nil), mat.NewVecDense(cells, nil)
		for i := range cells {
			unit := make([]float64, cells)
			unit[i] = gamma
			laplacian.Multiply(lengths, unit, precision.RawSymmetric().Data[i*cells:])
		}
		for a, cell := range read {
			precision.SetSym(cell, cell, precision.At(cell, cell)+1/(noise*noise))
			pull.SetVec(cell, observed[a]/(noise*noise))
		}
		var root mat.Cholesky
		mean, covariance = &mat.VecDense{}, &mat.SymDense{}
		if !root.Factorize(precision) || root.SolveVecTo(mean, pull) != nil || root.InverseTo(covariance) != nil {
			t.Fatal("the posterior is singular")
		}
		return mean, covariance, (cells*math.Log(gamma) - root.LogDet() + mat.Dot(mean, pull)) / 2
	}
	mean, covariance, atOne := dense(0.8)
	_, _, atOther := dense(5)
	if got, want := collapsedLikelihood(t, p, 5)-collapsedLikelihood(t, p, 0.8), atOther-atOne; math.Abs(got-want) > 1e-8 {
		t.Errorf("the log likelihood of the precision changes by %v, and should by %v", got, want)
	}
	checkDraws(t, p, target, 0.8, mean, covariance)
}
