package view

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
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
		list, indices := &fields, draws.Landmarks(&u.Prior)
		if n <= 6 {
			if list, indices = &others, linalg.Indices(n); u.Input {
				list = &inputs
			}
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
func (v Value) At(points [][]float64) []float64 { return valuesAt([]Value{v}, points)[0] }

// valuesAt returns each value at each point. Neighbours in the list share the expansion of a matern field.
func valuesAt(values []Value, points [][]float64) [][]float64 {
	all, fields := sdk.NewMatrix(len(values), len(points)), make([][]float64, linalg.Workers())
	linalg.For(len(points), func(worker, k int) {
		for j, v := range values {
			switch coefficients, p := v.unknown.Coefficients(points[k]), &v.unknown.Prior; {
			case p.Matern != nil:
				if j == 0 || values[j-1].unknown != v.unknown {
					fields[worker] = slices.Grow(fields[worker][:0], p.Size)[:p.Size]
					v.unknown.Values(points[k], fields[worker])
				}
				all.Row(j)[k] = fields[worker][v.index]
			case p.Basis.Empty():
				all.Row(j)[k] = coefficients[v.index]
			default:
				all.Row(j)[k] = p.Mean[v.index] + linalg.Dot(p.Basis.Row(v.index), coefficients)
			}
		}
	})
	return all.RowViews()
}

// in returns the same value among other unknowns.
func (v Value) in(unknowns sdk.Unknowns) Value { return Value{unknowns.Find(v.unknown.Name), v.index} }
