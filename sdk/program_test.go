package sdk

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

func op(name string, args ...Formula) Formula { return Formula{Op: name, Args: args} }

func number(v float64) Formula { return Formula{Value: v} }

func unknown(name string) Formula { return Formula{Op: OpUnknown, Name: name} }

func normalPrior(size int, axes ...Axis) Prior {
	return Prior{Size: size, Axes: axes, Family: Normal, Location: make([]float64, size), Scale: slices.Repeat([]float64{1}, size)}
}

func randomValues(stream *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = stream.NormFloat64()
	}
	return values
}

func evaluate(t *testing.T, f Formula, unknowns Unknowns, at Places, point []float64, time float64) []float64 {
	t.Helper()
	program, err := f.Bind(unknowns, at)
	if err != nil {
		t.Fatal(err)
	}
	values := make([]float64, at.Count)
	program.Clone().Eval(point, time, values)
	return values
}

func TestNodalFieldReproducesAMultilinearFunction(t *testing.T) {
	exact := func(x, y, t float64) float64 { return (1 + 2*x) * (3 - y) * (1 + t) }
	xs, ys, ts := []float64{0, 0.3, 1}, []float64{-1, 2}, []float64{0, 1, 4}
	var point []float64
	for _, time := range ts {
		for _, y := range ys {
			for _, x := range xs {
				point = append(point, exact(x, y, time))
			}
		}
	}
	unknowns := Unknowns{}.Add("f", normalPrior(len(point), Axis{Name: "x", Points: xs}, Axis{Name: "y", Points: ys}, Axis{Name: "t", Points: ts}))
	at := Places{Count: 4, X: []float64{0, 0.2, 0.9, 1}, Y: []float64{2, 0, 1.5, -1}}
	shared := evaluate(t, unknown("f"), unknowns, at, point, 2.5)
	at.T = []float64{0, 0.5, 4, 9}
	own := evaluate(t, unknown("f"), unknowns, at, point, 0)
	for i := range at.Count {
		if math.Abs(shared[i]-exact(at.X[i], at.Y[i], 2.5)) > 1e-12 || math.Abs(own[i]-exact(at.X[i], at.Y[i], min(at.T[i], 4))) > 1e-12 {
			t.Errorf("place %d has %g and %g", i, shared[i], own[i])
		}
	}
}

func TestCellsAndRastersArePiecewiseConstantAndEndAtTheirEdges(t *testing.T) {
	values := []float64{1, 2, 3, 4}
	unknowns := Unknowns{}.Add("k", normalPrior(4, Axis{Name: "x", Points: []float64{0, 1, 2}, Cells: true}, Axis{Name: "y", Points: []float64{0, 5, 10}, Cells: true}))
	at := Places{Count: 6, X: []float64{0, 1, 0.5, 2, 2.1, 1}, Y: []float64{0, 1, 7, 10, 1, -1}, Extent: []float64{0, 2, 0, 10}}
	for _, f := range []Formula{unknown("k"), {Op: OpRaster, Raster: &Raster{Values: Matrix{2, 2, values}}}} {
		if got := evaluate(t, f, unknowns, at, values, 0); !floats.Same(got, []float64{1, 2, 3, 4, math.NaN(), math.NaN()}) {
			t.Errorf("%s gives %v", f.Op, got)
		}
	}
}

func randomFormula(stream *rand.Rand, depth int) Formula {
	if depth == 0 {
		zone := op("floor", op("mul", number(1.99), op(OpX)))
		leaves := []Formula{number(stream.Float64()), op(OpX), op(OpT), unknown("a"), unknown("field"), {Op: OpEntry, Name: "list", Args: []Formula{zone}}}
		return leaves[stream.IntN(len(leaves))]
	}
	a, b := randomFormula(stream, depth-1), randomFormula(stream, depth-1)
	choices := []Formula{
		op("add", a, b), op("sub", a, b), op("mul", a, b), op("div", a, op("cosh", op("sin", b))), op("neg", a), op("tanh", a),
		op(OpIf, op("lt", op(OpX), number(0.5)), a, b), op(OpSelect, op("round", op(OpX)), a, b),
	}
	return choices[stream.IntN(len(choices))]
}

func TestRandomFormulasHaveRightGradientsAndLinearParts(t *testing.T) {
	stream := rand.New(rand.NewPCG(1, 1))
	field := normalPrior(3, Axis{Name: "x", Points: []float64{0, 0.4, 1}}, Axis{Name: "t", Points: []float64{0, 1}})
	field.Mean, field.Basis = randomValues(stream, 6), Matrix{6, 3, randomValues(stream, 18)}
	unknowns := Unknowns{}.Add("a", normalPrior(1)).Add("list", normalPrior(2)).Add("field", field)
	at := Places{Count: 3, X: []float64{0.1, 0.45, 0.9}}
	for trial := range 300 {
		f := randomFormula(stream, 1+trial%3)
		program, err := f.Bind(unknowns, at)
		if err != nil {
			t.Fatal(err)
		}
		weights, values := randomValues(stream, 3), make([]float64, 3)
		var gradients [2][]float64
		for k := range gradients {
			point := randomValues(stream, unknowns.Dim())
			gradients[k] = make([]float64, len(point))
			program.AddGradient(point, 0.3, weights, gradients[k])
			want := fd.Gradient(nil, func(p []float64) float64 {
				program.Eval(p, 0.3, values)
				return floats.Dot(weights, values)
			}, point, &fd.Settings{Formula: fd.Central})
			if !floats.EqualApprox(gradients[k], want, 1e-5) {
				t.Fatalf("%v has the gradient %v, and differences give %v", f, gradients[k], want)
			}
		}
		for _, u := range unknowns {
			if !slices.Contains(f.Nonlinear(), u.Name) && !floats.EqualApprox(u.Coefficients(gradients[0]), u.Coefficients(gradients[1]), 1e-12) {
				t.Fatalf("%s is called linear in %v, but its slope varies", u.Name, f)
			}
		}
	}
}

func TestStructureOfAFormula(t *testing.T) {
	f := op("add", op("mul", op("exp", op(OpX)), unknown("a")), op("mul", unknown("b"), unknown("c")))
	if got := f.Nonlinear(); !slices.Equal(got, []string{"b", "c"}) {
		t.Errorf("the nonlinear unknowns are %v", got)
	}
	if !f.Differentiable() || op(OpIf, op("lt", op(OpX), unknown("a")), number(1), number(2)).Differentiable() {
		t.Error("only an unknown in a condition makes a formula jump")
	}
}
