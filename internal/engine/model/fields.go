package model

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/plugin/fallback"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// A model's plugin never sees a matern field. It gets an unknown whose coefficients are the
// field's values, so whatever it caches or claims of them holds for any length or sd. The
// methods of [Model] take points of coefficients, and m.remote takes them as valuesAt returns them.

// pluginUnknowns returns the unknowns as a model's plugin sees them, given those that its forward block mentions.
func pluginUnknowns(unknowns sdk.Unknowns, mentioned []string) sdk.Unknowns {
	if !hasFields(unknowns) {
		return unknowns
	}
	plain := fallback.ByValues(unknowns)
	for i := range plain {
		plain[i].Input = plain[i].Input && slices.Contains(mentioned, plain[i].Name)
	}
	return plain
}

func hasFields(unknowns sdk.Unknowns) bool { return slices.ContainsFunc(unknowns, isField) }

func isField(u sdk.Unknown) bool { return u.Prior.Matern != nil }

// valuesAt returns the points with each matern field's values in place of its coefficients.
func (m *Model) valuesAt(points ...[]float64) [][]float64 {
	if !hasFields(m.Setting.Unknowns) {
		return points
	}
	expanded := make([][]float64, len(points))
	linalg.For(len(points), func(_, i int) {
		expanded[i] = slices.Clone(points[i])
		for _, u := range m.Setting.Unknowns {
			if isField(u) {
				u.Values(points[i], u.Coefficients(expanded[i]))
			}
		}
	})
	return expanded
}

// pullBack turns a gradient by the entries of valuesAt(point) into one by those of the point, in place.
func (m *Model) pullBack(point, gradient []float64) {
	// A field adds to those before it, which must hold derivatives by their coefficients by then.
	for _, u := range m.Setting.Unknowns {
		if isField(u) {
			byValues := slices.Clone(u.Coefficients(gradient))
			clear(u.Coefficients(gradient))
			u.AddGradient(point, byValues, gradient)
		}
	}
}

// outOfRange is the prediction where a field has no values.
var outOfRange = sdk.Prediction{Failure: "the sd or a length of a matern field is not a positive number, or its mean is not finite"}

// defined reports whether all the fields in a point of values have some.
func (m *Model) defined(values []float64) bool {
	return !slices.ContainsFunc(m.Setting.Unknowns, func(u sdk.Unknown) bool { return isField(u) && linalg.FirstNonFinite(u.Coefficients(values)) >= 0 })
}

// direct is a model whose evaluations are neither counted nor kept.
type direct struct{ m *Model }

func (d direct) Info() sdk.ModelInfo { return d.m.Info() }

func (d direct) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	return d.m.remote.Evaluate(ctx, d.m.valuesAt(points...))
}

// mapper maps a model at points of coefficients.
type mapper struct{ m *Model }

func (p mapper) Mesh(ctx context.Context) (sdk.Mesh, error) { return p.m.remote.Mesh(ctx) }

func (p mapper) CellValues(ctx context.Context, point []float64) (sdk.CellValues, error) {
	return p.m.remote.CellValues(ctx, p.m.valuesAt(point)[0])
}

// ByValues returns the model as its reductions call it, with each matern field's values in place of its coefficients.
func (m *Model) ByValues() sdk.Model { return byValues{m} }

type byValues struct{ m *Model }

func (v byValues) Info() sdk.ModelInfo { return v.m.remote.Info() }

func (v byValues) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	if err := v.m.prepare(ctx, points...); err != nil {
		return nil, err
	}
	return v.m.evaluateValues(ctx, points)
}

func (v byValues) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	if err := v.m.prepare(ctx, point); err != nil {
		return sdk.Prediction{}, nil, err
	}
	return v.m.gradientByValues(ctx, point, seed)
}

func (v byValues) Gradients(ctx context.Context, point []float64, seeds [][]float64) (sdk.Prediction, [][]float64, error) {
	if err := v.m.prepare(ctx, point); err != nil {
		return sdk.Prediction{}, nil, err
	}
	return v.m.gradientsByValues(ctx, point, seeds)
}

// samplerID is the one under which samplers call the model. Reductions use its ID.
func (m *Model) samplerID() string {
	if hasFields(m.Setting.Unknowns) {
		return m.ID() + " by coefficients"
	}
	return m.ID()
}
