package white

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func list(values ...float64) []float64 { return values }

func exactPriors() sdk.Unknowns {
	return sdk.Unknowns{}.
		Add("normal", sdk.Prior{Family: sdk.Normal, Size: 2, Location: list(3, -1), Scale: list(2, 0.1)}).
		Add("precision", sdk.Prior{Family: sdk.LogNormal, Size: 1, Location: list(1), Scale: list(0.5)}).
		Add("uniform", sdk.Prior{Family: sdk.Uniform, Size: 1, Lower: list(2), Upper: list(5)}).
		Add("loguniform", sdk.Prior{Family: sdk.LogUniform, Size: 1, Lower: list(0.01), Upper: list(5)}).
		Add("field", sdk.Prior{Family: sdk.Gaussian, Size: 2, Location: list(1, 2), PrecisionFrom: "precision", Structure: sdk.Matrix{Rows: 2, Cols: 2, Data: list(2, -1, -1, 3)}}).
		Add("fixed", sdk.Prior{Family: sdk.Gaussian, Size: 1, Location: list(1), Precision: 9})
}

func randomPlace(t *testing.T, target *sdk.Target, seed uint64) (*Space, *Position) {
	t.Helper()
	space, err := New(t.Context(), target)
	if err != nil {
		t.Fatal(err)
	}
	stream, p := rand.New(rand.NewPCG(seed, 0)), &Position{X: make([]float64, target.Dim())}
	for i := range p.X {
		p.X[i] = stream.NormFloat64()
	}
	if err := space.Evaluate(t.Context(), p); err != nil {
		t.Fatal(err)
	}
	return space, p
}

func TestThePriorIsStandardNormal(t *testing.T) {
	prior, err := marginal.Prior(exactPriors(), "normal", "precision", "uniform", "loguniform", "field", "fixed")
	if err != nil {
		t.Fatal(err)
	}
	var constants []float64
	for seed := range uint64(20) {
		space, p := randomPlace(t, prior, seed)
		constants = append(constants, p.LogDensity+floats.Dot(p.X, p.X)/2)
		point := make([]float64, len(p.X))
		if space.Point(p.X, point); !floats.EqualApprox(space.Whiten(point), p.X, 1e-9) || len(space.Inexact()) > 0 {
			t.Fatalf("%v comes back as %v", p.X, space.Whiten(point))
		}
	}
	if floats.Max(constants)-floats.Min(constants) > 1e-9 {
		t.Errorf("the log density differs from a standard normal's by %v", constants)
	}
}

func TestGradientsAgreeWithDifferences(t *testing.T) {
	unknowns := exactPriors().
		Add("gamma", sdk.Prior{Family: sdk.Gamma, Size: 1, Shape: list(2), Rate: list(3)}).
		Add("mrf", sdk.Prior{Family: sdk.Gaussian, Size: 2, Location: list(1, 2), PrecisionFrom: "gamma", Improper: true, Structure: sdk.Matrix{Rows: 2, Cols: 2, Data: list(1, -1, -1, 1)}})
	var sum sdk.Formula
	for _, u := range unknowns {
		entry := sdk.Formula{Op: "entry", Name: u.Name, Args: []sdk.Formula{{Value: float64(u.Prior.Size - 1)}}}
		sum = sdk.Formula{Op: "add", Args: []sdk.Formula{sum, entry}}
	}
	model, err := sdk.NewFormulaModel(sum, unknowns, sdk.Sites{Count: 1})
	if err != nil {
		t.Fatal(err)
	}
	target, err := sdk.NewTarget(sdk.Posterior{Unknowns: unknowns, Model: model, Likelihood: sdk.Likelihood{Observed: list(4), Noise: list(300)}})
	if err != nil {
		t.Fatal(err)
	}
	space, p := randomPlace(t, target, 1)
	point := make([]float64, len(p.X))
	valuesAt := func(x []float64) []float64 {
		space.Point(x, point)
		predictions, _ := target.Predict(t.Context(), [][]float64{point})
		return predictions[0].Values
	}
	ofResidual, err := space.ResidualGradients(t.Context(), p.X, valuesAt(p.X), [][]float64{{1}})
	if err != nil {
		t.Fatal(err)
	}
	settings := &fd.Settings{Formula: fd.Central}
	if want := fd.Gradient(nil, func(x []float64) float64 { return (4 - valuesAt(x)[0]) / 300 }, p.X, settings); !floats.EqualApprox(ofResidual[0], want, 1e-6) {
		t.Errorf("the residual's gradient is %v, want %v", ofResidual[0], want)
	}
	want := fd.Gradient(nil, func(x []float64) float64 {
		moved := Position{X: x}
		if err := space.Evaluate(t.Context(), &moved); err != nil {
			return math.NaN()
		}
		return moved.LogDensity
	}, p.X, settings)
	if !floats.EqualApprox(p.Gradient, want, 1e-5) {
		t.Errorf("the gradient is %v, want %v", p.Gradient, want)
	}
}
