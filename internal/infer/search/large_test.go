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
