package sdk

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

const (
	// flopsPerOperation is a mean over arithmetic and elementary functions.
	flopsPerOperation = 10
	// parallelFlops is the work from which a batch is shared among the processors.
	parallelFlops = 1e7
)

// NewFormulaModel returns the model that predicts a formula's value at each site,
// and rejects a point at which one is not finite. Unless it is wrapped, it travels as
// data: the engine and samplers evaluate it in their own processes. Its error is an [*Error] without a path.
func NewFormulaModel(f Formula, unknowns Unknowns, sites Sites) (Model, error) {
	program, err := f.Bind(unknowns, sites.Places())
	if err != nil {
		return nil, err
	}
	nonlinear := f.Nonlinear()
	model := &formulaModel{formula: f, sites: sites, info: ModelInfo{
		Summary:             fmt.Sprintf("a formula at %d sites", sites.Count),
		Linear:              slices.DeleteFunc(f.Unknowns(), func(name string) bool { return slices.Contains(nonlinear, name) }),
		ConditionallyLinear: unknowns.LinearTogether([]Formula{f}, nil),
		Gradient:            f.Differentiable(),
		Cost:                formulaCost(f, unknowns, sites.Count),
	}}
	if sites.T == nil && f.Uses(OpT, unknowns) {
		model.info.Warnings = []Error{{
			Problem: "the formula varies with t, which some or all of the sites lack, so t is 0 at all of them",
			Remedy:  "Give every observations block a t, as in t = row.minutes, or origin and time_unit for its dates.",
		}}
	}
	// Given a field's values, as a plugin is, the claims hold as they stand.
	if slices.ContainsFunc(unknowns, func(u Unknown) bool { return u.Prior.Matern != nil }) {
		model.info = model.info.Under(unknowns)
	}
	model.programs.New = func() any { return program.Clone() }
	return model, nil
}

// formulaCost counts the operations that depend on an unknown, and the expansions of fields.
func formulaCost(f Formula, unknowns Unknowns, sites int) float64 {
	cost := float64(sites)
	f.Walk(func(g Formula) {
		if len(g.Unknowns()) > 0 {
			cost += flopsPerOperation * float64(sites)
		}
	})
	for _, name := range f.Unknowns() {
		basis := unknowns.Find(name).Prior.Basis
		cost += 2 * float64(basis.Rows) * float64(basis.Cols)
	}
	return cost
}

type formulaModel struct {
	formula Formula
	info    ModelInfo
	sites   Sites
	// programs holds a *Program for each goroutine.
	programs sync.Pool
}

func (m *formulaModel) Info() ModelInfo { return m.info }

// InPlace tells the cost model that an evaluation takes no call.
func (m *formulaModel) InPlace() bool { return true }

func (m *formulaModel) Evaluate(ctx context.Context, points [][]float64) ([]Prediction, error) {
	predictions := make([]Prediction, len(points))
	if m.info.Cost*float64(len(points)) < parallelFlops {
		return predictions, m.predictAll(ctx, points, predictions)
	}
	// Each worker takes a run of neighbours, since a program repeats only what differs from its last point.
	parts := min(linalg.Workers(), len(points))
	return predictions, linalg.ForContext(ctx, parts, func(_, k int) error {
		first, end := k*len(points)/parts, (k+1)*len(points)/parts
		return m.predictAll(ctx, points[first:end], predictions[first:end])
	})
}

func (m *formulaModel) predictAll(ctx context.Context, points [][]float64, dst []Prediction) error {
	program := m.programs.Get().(*Program)
	defer m.programs.Put(program)
	for i, point := range points {
		if err := ctx.Err(); err != nil {
			return err
		}
		dst[i] = m.predict(program, point)
	}
	return nil
}

func (m *formulaModel) predict(program *Program, point []float64) Prediction {
	values := make([]float64, m.sites.Count)
	program.Eval(point, 0, values)
	// On a map, NaN marks a pixel outside a raster or a field.
	if failure := nonFinite("the formula's value", values); failure != "" && !m.sites.Map {
		return Prediction{Failure: failure}
	}
	return Prediction{Values: values}
}

func (m *formulaModel) Gradient(ctx context.Context, point []float64, seed AdjointSeed) (Prediction, []float64, error) {
	if err := ctx.Err(); err != nil {
		return Prediction{}, nil, err
	}
	program := m.programs.Get().(*Program)
	defer m.programs.Put(program)
	prediction := m.predict(program, point)
	if prediction.Failure != "" {
		return prediction, nil, nil
	}
	gradient := make([]float64, len(point))
	program.AddGradient(point, 0, seed.At(prediction.Values), gradient)
	if failure := nonFinite("the formula's derivative", gradient); failure != "" {
		return Prediction{Failure: failure}, nil, nil
	}
	return prediction, gradient, nil
}

// nonFinite describes the first value that is not finite, if there is one.
func nonFinite(what string, values []float64) string {
	if i := linalg.FirstNonFinite(values); i >= 0 {
		return fmt.Sprintf("%s %d of %d is %v", what, i+1, len(values), values[i])
	}
	return ""
}
