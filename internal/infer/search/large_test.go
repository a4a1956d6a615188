package search

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal/known"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func TestALargeSearchGivesTheModeAndItsCovariance(t *testing.T) {
	p := known.Projections{Size: largeDim + 1, Observed: []float64{2, -1}, Noise: 0.5}
	found, err := Run(t.Context(), p.Target(t), Options{Chains: 2, Seed: 1})
	if err != nil || len(found.Modes) != 1 || found.Doubt != "" || slices.Equal(found.Starts[0], found.Starts[1]) {
		t.Fatal(len(found.Modes), found.Doubt, err)
	}
	mode, cosine, variance := found.Modes[0], p.Cosine(0), 0.0
	for i, weight := range cosine {
		variance += weight * floats.Dot(mode.Covariance.Row(i), cosine)
	}
	if mean := floats.Dot(cosine, mode.Point); math.Abs(mean-1.6) > 1e-2 || math.Abs(variance-0.2) > 1e-4 {
		t.Errorf("the first projection has the mean %g and the variance %g, want 1.6 and 0.2", mean, variance)
	}
}

// The middle of the prior is a saddle between two modes of equal weight.
func TestALargeSearchFindsBothSignsOfASquare(t *testing.T) {
	const n = largeDim + 1
	unknowns := sdk.Unknowns{}.Add("z", sdk.Prior{Family: sdk.Normal, Size: n, Location: make([]float64, n), Scale: slices.Repeat([]float64{1}, n)})
	first := sdk.Formula{Op: "entry", Name: "z", Args: []sdk.Formula{{}}}
	model, err := sdk.NewFormulaModel(sdk.Formula{Op: "mul", Args: []sdk.Formula{first, first}}, unknowns, sdk.Sites{Count: 1})
	if err != nil {
		t.Fatal(err)
	}
	target, err := sdk.NewTarget(sdk.Posterior{Unknowns: unknowns, Model: model, Likelihood: sdk.Likelihood{Observed: []float64{4}, Noise: []float64{0.1}}})
	if err != nil {
		t.Fatal(err)
	}
	found, err := Run(t.Context(), target, Options{Chains: 2, Seed: 1})
	if err != nil || len(found.Modes) != 2 || math.Abs(found.Modes[0].Weight-0.5) > 0.01 || found.Starts[0][0]*found.Starts[1][0] > -3 {
		t.Errorf("%d modes were found (%v)", len(found.Modes), err)
	}
}

// Every draw of the field around one sign of its mean climbs to that sign.
func TestALargeSearchFindsBothSignsOfAFieldsMean(t *testing.T) {
	const n = 2 * manyInputs
	unknowns := sdk.Unknowns{}.Add("mean", sdk.Prior{Family: sdk.Normal, Size: 1, Location: []float64{0.3}, Scale: []float64{2}}).
		Add("f", sdk.Prior{
			Size: n, Axes: []sdk.Axis{{Name: "x", Points: floats.Span(make([]float64, n), 0, 1)}}, Family: sdk.Gaussian, Precision: 1, Location: make([]float64, n),
			Matern: &sdk.Matern{
				Nu: 1.5, Mean: sdk.Formula{Op: sdk.OpUnknown, Name: "mean"}, SD: sdk.Formula{Value: 0.3},
				Lengths: []sdk.Formula{{Value: 0.3}}, TypicalLengths: []float64{0.3}, Neighbours: 16,
			},
		})
	field := sdk.Formula{Op: sdk.OpUnknown, Name: "f"}
	model, err := sdk.NewFormulaModel(sdk.Formula{Op: "mul", Args: []sdk.Formula{field, field}}, unknowns, sdk.Sites{Count: 1, X: []float64{0}})
	if err != nil {
		t.Fatal(err)
	}
	target, err := sdk.NewTarget(sdk.Posterior{Unknowns: unknowns, Model: model, Likelihood: sdk.Likelihood{Observed: []float64{4}, Noise: []float64{0.1}}})
	if err != nil {
		t.Fatal(err)
	}
	// The value that is read has the prior N(0.3, 2² + 0.3²), and is ±2.
	want := 1 / (1 + math.Exp(-2*2*0.3/4.09))
	found, err := Run(t.Context(), target, Options{Chains: 2, Seed: 1})
	if err != nil || len(found.Modes) != 2 || math.Abs(found.Modes[0].Weight-want) > 0.02 {
		t.Errorf("%d modes were found (%v), want two of which the first has the weight %.2f", len(found.Modes), err, want)
	}
}
