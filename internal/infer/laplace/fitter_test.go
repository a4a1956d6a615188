package laplace

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal/known"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func readings(count int, sd float64) []float64 {
	stream, values := rand.New(rand.NewPCG(1, 1)), make([]float64, count)
	for i := range values {
		values[i] = sd * stream.NormFloat64()
	}
	return values
}

// fit returns the Gaussian of a target, and the means and sds that it gives some statistics of a point, to first order.
func fit(t *testing.T, target *sdk.Target, statistics func([]float64) []float64) (g *Gaussian, mean, sd []float64) {
	t.Helper()
	f, err := NewFitter(t.Context(), target)
	if err == nil {
		g, err = f.Fit(t.Context(), make([]float64, target.Dim()))
	}
	if err != nil {
		t.Fatal(err)
	}
	const step = 1e-4
	u, x, point := make([]float64, target.Dim()), make([]float64, target.Dim()), make([]float64, target.Dim())
	f.Space.Point(g.Mean, point)
	mean = statistics(point)
	sd = make([]float64, len(mean))
	for i := range u {
		clear(u)
		u[i] = step
		g.Place(u, x)
		f.Space.Point(x, point)
		for k, moved := range statistics(point) {
			sd[k] = math.Hypot(sd[k], (moved-mean[k])/step)
		}
	}
	return g, mean, sd
}

func TestALinearPosteriorIsMet(t *testing.T) {
	for name, p := range map[string]known.Projections{
		"by adjoints":    {Size: 300, Observed: readings(10, 1), Noise: 0.1},
		"by differences": {Size: 40, Observed: readings(10, 1), Noise: 0.1, NoGradient: true},
	} {
		g, mean, sd := fit(t, p.Target(t), p.Statistics())
		if truth := p.Truth(); !floats.EqualApprox(mean, truth.Mean, 2e-3) || !floats.EqualApprox(sd, truth.SD, 1e-4) || g.Informed() != 10 {
			t.Errorf("%s, %d directions give %.4f ± %.4f, want %.4f ± %.4f", name, g.Informed(), mean, sd, truth.Mean, truth.SD)
		}
	}
}

// Past mostRank readings and coefficients, the Jacobian is sketched. Here all but a few readings are too noisy to tell anything.
func TestASketchFindsTheInformedDirections(t *testing.T) {
	const informative = 30
	p := known.Projections{Size: mostRank + 20, Observed: readings(mostRank+10, 1), Noise: 1e3}
	posterior := *p.Target(t).Posterior()
	copy(posterior.Likelihood.Noise, slices.Repeat([]float64{0.1}, informative))
	target, err := sdk.NewTarget(posterior)
	if err != nil {
		t.Fatal(err)
	}
	cosine := p.Cosine(informative - 1)
	g, mean, sd := fit(t, target, func(point []float64) []float64 { return []float64{floats.Dot(cosine, point)} })
	if want := p.Observed[informative-1] / 1.01; g.Directions.Rows != informative || math.Abs(mean[0]-want) > 2e-3 || math.Abs(sd[0]-1/math.Sqrt(101)) > 1e-4 {
		t.Errorf("%d directions give %.4f ± %.4f, want %.4f", g.Directions.Rows, mean, sd, want)
	}
}

func TestANonlinearClimbEndsAtTheMode(t *testing.T) {
	p := known.Projections{Size: 100, Observed: []float64{30, -0.9, 2}, Noise: 0.02, Bend: 1}
	_, mode, _ := fit(t, p.Target(t), p.Statistics())
	for j, observed := range p.Observed {
		s := mode[j]
		slope, bend := (observed-math.Expm1(s))*math.Exp(s)/(p.Noise*p.Noise)-s, math.Exp(2*s)/(p.Noise*p.Noise)+1
		if math.Abs(slope)/math.Sqrt(bend) > 0.02 {
			t.Errorf("projection %d ends at %g, %.2g sd from its mode", j, s, slope/math.Sqrt(bend))
		}
	}
}

// The joint mode has a far smaller noise, or a far wider field, than the marginal one.
func TestHypersGoToTheirMarginalMode(t *testing.T) {
	for _, p := range []known.Projections{
		{Size: 100, Observed: readings(40, 3), Noise: 0.5, UnknownPrecision: true},
		{Size: 100, Observed: readings(40, 3), Noise: 0.5, UnknownNoise: true},
	} {
		_, mean, sd := fit(t, p.Target(t), p.Statistics())
		truth, last := p.Truth(), len(mean)-1
		if math.Abs(mean[last]-truth.Mean[last]) > 0.3*truth.SD[last] || math.Abs(sd[last]/truth.SD[last]-1) > 0.15 {
			t.Errorf("the hyper's logarithm is %.3f ± %.3f, want %.3f ± %.3f", mean[last], sd[last], truth.Mean[last], truth.SD[last])
		}
	}
}

func TestPrincipalDirectionsRebuildTheMatrix(t *testing.T) {
	for _, shape := range [][2]int{{5, 2*panelWidth + 3}, {9, 4}} {
		b := sdk.Matrix{Rows: shape[0], Cols: shape[1], Data: readings(shape[0]*shape[1], 1)}
		floats.Scale(1e4, b.Row(0))
		probe, want, got := readings(b.Cols, 1), make([]float64, b.Cols), make([]float64, b.Cols)
		for _, row := range b.RowViews() {
			floats.AddScaled(want, floats.Dot(row, probe), row)
		}
		directions, values, err := Principal(b, 1e-3)
		if err != nil || len(values) != min(shape[0], shape[1]) {
			t.Fatal(values, err)
		}
		for k, direction := range directions.RowViews() {
			floats.AddScaled(got, values[k]*floats.Dot(direction, probe), direction)
			if overlap := floats.Dot(direction, directions.Row(len(values)-1)); k < len(values)-1 && math.Abs(overlap) > 1e-13 {
				t.Errorf("direction %d overlaps the last by %g", k, overlap)
			}
		}
		if floats.Distance(got, want, 2) > 1e-10*floats.Norm(want, 2) {
			t.Errorf("the product of a %v matrix is off by %g", shape, floats.Distance(got, want, 2))
		}
	}
}
