package sdk

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// maternUnknowns has a field whose mean, sd and lengths all depend on the list "p", with the values p.
func maternUnknowns(p ...float64) Unknowns {
	entry := func(i float64) Formula { return Formula{Op: OpEntry, Name: "p", Args: []Formula{{Value: i}}} }
	axes := []Axis{{Name: OpX, Points: floats.Span(make([]float64, 31), 0, 3), Cells: true}, {Name: OpY, Points: floats.LogSpan(make([]float64, 20), 1, 4)}}
	return Unknowns{}.
		Add("p", Prior{Size: 4, Family: Normal, Location: p, Scale: []float64{1, 1, 1, 1}}).
		Add("k", Prior{Size: 600, Axes: axes, Family: Gaussian, Precision: 1, Location: make([]float64, 600), Matern: &Matern{
			Nu: 1.5, Mean: Formula{Op: "mul", Args: []Formula{entry(0), {Op: OpX}}}, SD: entry(1),
			Lengths: []Formula{entry(2), entry(3)}, TypicalLengths: p[2:], Neighbours: 16,
		}})
}

func randomMaternPoint() (Unknowns, []float64) {
	unknowns, stream := maternUnknowns(0.3, 1.2, 0.8, 0.5), rand.New(rand.NewPCG(1, 2))
	point := []float64{0.4, 1.1, 0.9, 0.43}
	for range 600 {
		point = append(point, stream.NormFloat64())
	}
	return unknowns, point
}

func TestFormulaOfAMaternFieldHasItsGradient(t *testing.T) {
	unknowns, point := randomMaternPoint()
	f := Formula{Op: "exp", Args: []Formula{{Op: OpUnknown, Name: "k"}}}
	program, err := f.Bind(unknowns, Places{Count: 2, X: []float64{0.52, 2.9}, Y: []float64{1.3, 3.7}})
	if err != nil {
		t.Fatal(err)
	}
	weights, values, gradient := []float64{1, -2}, make([]float64, 2), make([]float64, len(point))
	program.AddGradient(point, 0, weights, gradient)
	for _, i := range []int{0, 1, 2, 3, 4, 4 + 29, 4 + 125, 603} {
		at := func(step float64) float64 {
			moved := slices.Clone(point)
			moved[i] += step
			program.Eval(moved, 0, values)
			return floats.Dot(weights, values)
		}
		if want := (at(1e-6) - at(-1e-6)) / 2e-6; math.Abs(gradient[i]-want) > 1e-6*(1+math.Abs(want)) {
			t.Errorf("derivative %d is %g, and differences give %g", i, gradient[i], want)
		}
	}
}

func TestMaternValuesLeadBackToTheirCoefficients(t *testing.T) {
	unknowns, point := randomMaternPoint()
	k, values, again := unknowns.Find("k"), make([]float64, 600), slices.Clone(point)
	k.Values(point, values)
	clear(k.Coefficients(again))
	if err := k.SetValues(again, values); err != nil || !floats.EqualApprox(again, point, 1e-8) {
		t.Errorf("the coefficients differ by %g, with the error %v", floats.Distance(again, point, math.Inf(1)), err)
	}
	point[2] = -1
	if k.Values(point, values); !math.IsNaN(values[7]) {
		t.Errorf("a negative length gives the value %g", values[7])
	}
}

func TestFieldWithUnknownSpreadIsNotLinearInItsCoefficients(t *testing.T) {
	unknowns, _ := randomMaternPoint()
	both := []string{"k", "p"}
	info := ModelInfo{Linear: both, ConditionallyLinear: both}.Under(unknowns)
	if len(info.Linear)+len(info.ConditionallyLinear) > 0 {
		t.Errorf("got %+v", info)
	}
}
