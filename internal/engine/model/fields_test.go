package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The second field has the first as its mean, and both have the unknown length.
func TestGradientByValuesIsPulledBackThroughNestedFields(t *testing.T) {
	const cells = 6
	length := sdk.Formula{Op: sdk.OpUnknown, Name: "length"}
	field := func(mean sdk.Formula) sdk.Prior {
		return sdk.Prior{
			Size: cells, Axes: []sdk.Axis{{Name: "x", Points: floats.Span(make([]float64, cells), 0, 1)}}, Family: sdk.Gaussian, Precision: 1, Location: make([]float64, cells),
			Matern: &sdk.Matern{Nu: 1.5, Mean: mean, SD: sdk.Formula{Value: 2}, Lengths: []sdk.Formula{length}, TypicalLengths: []float64{0.5}, Neighbours: 16},
		}
	}
	unknowns := sdk.Unknowns{}.Add("length", sdk.Prior{Size: 1, Family: sdk.Uniform, Lower: []float64{0}, Upper: []float64{1}}).
		Add("trend", field(sdk.Formula{})).Add("detail", field(sdk.Formula{Op: sdk.OpUnknown, Name: "trend"}))
	m, stream := &Model{Setting: &problem.Setting{Unknowns: unknowns}}, rand.New(rand.NewPCG(1, 2))
	point, weights := make([]float64, unknowns.Dim()), make([]float64, unknowns.Dim())
	for i := range point {
		point[i], weights[i] = stream.NormFloat64(), stream.NormFloat64()
	}
	point[0] = 0.41
	gradient := slices.Clone(weights)
	m.pullBack(point, gradient)
	for i := range point {
		at := func(step float64) float64 {
			moved := slices.Clone(point)
			moved[i] += step
			return floats.Dot(weights, m.valuesAt(moved)[0])
		}
		if want := (at(1e-6) - at(-1e-6)) / 2e-6; math.Abs(gradient[i]-want) > 1e-6*(1+math.Abs(want)) {
			t.Errorf("derivative %d is %g, and differences give %g", i, gradient[i], want)
		}
	}
}
