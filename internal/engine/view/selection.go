package view

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Value is one value of an unknown that is chosen for plots.
type Value struct {
	unknown *sdk.Unknown
	index   int
}

// Choose picks scalars and short lists first, model inputs before others,
// and then the corners and the centre of each field.
func Choose(unknowns sdk.Unknowns, most int) []Value {
	var inputs, others, fields []Value
	for i := range unknowns {
		u, n := &unknowns[i], unknowns[i].Prior.Len()
		list, indices := &fields, []int{0, n / 3, 2 * n / 3, n - 1}
		switch axes := u.Prior.Axes; {
		case n <= 6:
			if list, indices = &others, []int{0, 1, 2, 3, 4, 5}[:n]; u.Input {
				list = &inputs
			}
		case len(axes) > 1:
			row := axes[0].Len()
			indices = []int{n/row/2*row + row/2, 0, row - 1, n - 1, n - row}
		}
		for _, index := range indices {
			if shown := (Value{u, index}); !slices.Contains(*list, shown) {
				*list = append(*list, shown)
			}
		}
	}
	all := slices.Concat(inputs, others, fields)
	return all[:min(len(all), most)]
}

// Label names the value, by its index or its place.
func (v Value) Label() string {
	p := &v.unknown.Prior
	if len(p.Axes) == 0 {
		return result.EntryName(v.unknown.Name, v.index, p.Len())
	}
	var place []string
	rest := v.index
	for _, axis := range p.Axes {
		place = append(place, fmt.Sprintf("%s=%.4g", axis.Name, axis.Coordinates()[rest%axis.Len()]))
		rest /= axis.Len()
	}
	return v.unknown.Name + "(" + strings.Join(place, ", ") + ")"
}

// At returns the value at each of some points.
func (v Value) At(points [][]float64) []float64 {
	values := make([]float64, len(points))
	var field []float64
	for k, point := range points {
		coefficients, p := v.unknown.Coefficients(point), &v.unknown.Prior
		switch {
		case p.Matern != nil:
			field = slices.Grow(field[:0], p.Size)[:p.Size]
			v.unknown.Values(point, field)
			values[k] = field[v.index]
		case p.Basis.Empty():
			values[k] = coefficients[v.index]
		default:
			values[k] = p.Mean[v.index] + linalg.Dot(p.Basis.Row(v.index), coefficients)
		}
	}
	return values
}
