package modes

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// The modes lie a fifth of a standard deviation apart in each coefficient, and ten apart in all.
func TestModesOfAFieldAreToldApartByAllCoefficients(t *testing.T) {
	const n, shift, draws = 2500, 0.1, 20
	all := func(v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	unknowns := sdk.Unknowns{}.Add("z", sdk.Prior{Family: sdk.Normal, Size: n, Location: all(0), Scale: all(1)})
	first := sdk.Formula{Op: "entry", Name: "z", Args: []sdk.Formula{{}}}
	model, err := sdk.NewFormulaModel(sdk.Formula{Op: "mul", Args: []sdk.Formula{first, first}}, unknowns, sdk.Sites{Count: 1})
	if err != nil {
		t.Fatal(err)
	}
	target, err := sdk.NewTarget(sdk.Posterior{Unknowns: unknowns, Model: model, Likelihood: sdk.Likelihood{Observed: []float64{1}, Noise: []float64{1}}})
	if err != nil {
		t.Fatal(err)
	}
	census, stream := NewCensus(target, []sdk.Mode{{Point: all(shift), Weight: 0.8}, {Point: all(-shift), Weight: 0.2}}, nil, nil), rand.New(rand.NewPCG(1, 2))
	around := func(signs ...float64) (points [][]float64) {
		for k := range draws * len(signs) {
			point := all(signs[k/draws] * shift)
			for i := range point {
				point[i] += stream.NormFloat64()
			}
			points = append(points, point)
		}
		return points
	}
	if one := around(1, 1); census.Unvisited(one, draws) != 0.2 || census.Apart(one, 2) {
		t.Errorf("chains in one mode leave %g unvisited, want 0.2", census.Unvisited(one, draws))
	}
	if both := around(1, -1); census.Unvisited(both, draws) != 0 || !census.Apart(both, 2) || math.Abs(census.Shares(both)[1].Drawn-0.5) > 1e-9 {
		t.Error("a chain in each mode is not seen as such")
	}
	if census.Apart(around(1, -1, -1, 1), 2) {
		t.Error("chains that cross are said to keep apart")
	}
}
