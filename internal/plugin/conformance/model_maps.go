package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// checkMaps wants the same quantities at every point, with values that depend on that point alone.
func (m *subject) checkMaps(ctx context.Context) (string, error) {
	if !m.model.Maps {
		return "", skip("it offers none")
	}
	mesh, err := m.model.Mesh(ctx)
	if err != nil {
		return "", err
	}
	if len(mesh.Layer) == 0 {
		return "", skip("the example's cells have no places")
	}
	var all [3][]sdk.Quantity
	for k, point := range [][]float64{m.points[0], m.points[1], m.points[0]} {
		values, err := m.model.CellValues(ctx, point)
		if err != nil {
			return "", err
		}
		if err := checkCellValues(values, len(mesh.Layer)); err != nil {
			return "", err
		}
		all[k] = values.Quantities
	}
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	switch {
	case !slices.EqualFunc(all[0], all[1], func(a, b sdk.Quantity) bool { return a.Name == b.Name && a.Log == b.Log }):
		return "", errors.New("it gives other quantities at another point")
	case !slices.EqualFunc(all[0], all[2], func(a, b sdk.Quantity) bool { return slices.EqualFunc(a.Values, b.Values, sameBits) }):
		return "", errors.New("the values differ when a point is mapped again")
	default:
		return fmt.Sprintf("%d in %d cells", len(all[0]), len(mesh.Layer)), repeats(ctx, m.model, m.points, m.values, "after it was mapped")
	}
}

func checkCellValues(values sdk.CellValues, cells int) error {
	if values.Failure != "" {
		return fmt.Errorf("it failed where the model does not: %s", values.Failure)
	}
	for _, q := range values.Quantities {
		if q.Name == "" || len(q.Values) != cells {
			return fmt.Errorf("the quantity %q needs a name, and a value for each of the %d cells", q.Name, cells)
		}
		if q.Log && slices.ContainsFunc(q.Values, func(v float64) bool { return v < 0 }) {
			return fmt.Errorf("the quantity %q is logarithmic, but has negative values", q.Name)
		}
	}
	return nil
}
