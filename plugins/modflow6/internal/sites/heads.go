package sites

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
)

func (l *locator) head(cell int) (flow.Site, *fault) {
	if g := l.sim.Grid; !g.Active[cell] {
		return outside("Choose a cell whose IDOMAIN is positive, or leave the reading out with where.", "cell %s is inactive", g.Name(cell))
	}
	return flow.Site{Gauges: []balance.Gauge{{Quantity: balance.Head, ID: cell}}, Weights: []float64{1}}, nil
}

func outside(remedy, format string, args ...any) (flow.Site, *fault) {
	f := faultf(remedy, format, args...)
	f.outside = true
	return flow.Site{}, f
}

func (l *locator) cellOf(numbers []float64) (flow.Site, *fault) {
	const remedy = "Write the cell's ID as the model's files do, counting from 1. FloPy counts from 0."
	id := make([]int, len(numbers))
	for k, v := range numbers {
		if id[k] = int(v); float64(id[k]) != v {
			return flow.Site{}, faultf(remedy, "%g is not a whole number", v)
		}
	}
	cell, err := l.sim.Grid.Cell(id)
	if err != nil {
		return flow.Site{}, faultf(remedy, "%v", err)
	}
	return l.head(cell)
}

// pointOf returns the head at a point of the world, at the depth that the site gives.
func (l *locator) pointOf(site int, x, y float64) (flow.Site, *fault) {
	g := l.sim.Grid
	if !g.HasCoordinates() {
		return flow.Site{}, faultf("Give the site a cell, as in cell = [row.node].", "the grid's cells have no positions")
	}
	layer := l.layer.At(site)
	if layer != nil && (layer[0] != math.Floor(layer[0]) || layer[0] < 1 || layer[0] > float64(g.Layers)) {
		return flow.Site{}, faultf("Layers count from 1. A DISU grid has only one, so use z there.", "there is no layer %g among %d", layer[0], g.Layers)
	}
	column := g.Holding(x, y)
	if len(column) == 0 {
		box := g.Extent()
		return outside(fmt.Sprintf("x and y are world coordinates, after the grid's origin and rotation. It lies within x from %.8g to %.8g, and y from %.8g to %.8g.", box.Min.X, box.Max.X, box.Min.Y, box.Max.Y),
			"(%.8g, %.8g) is outside the grid", x, y)
	}
	active := slices.DeleteFunc(slices.Clone(column), func(cell int) bool { return !g.Active[cell] })
	switch z, screen := l.z.At(site), l.screen.At(site); {
	case layer != nil && g.Kind != grid.Unstructured:
		return l.head(column[int(layer[0])-1])
	case len(active) == 0:
		return l.head(column[0])
	case z != nil:
		return l.between(active, z[0], z[0])
	case screen != nil:
		return l.between(active, screen[0], screen[1])
	case len(active) > 1:
		return flow.Site{}, faultf("Add layer, z or screen, as in layer = row.layer. On a DISU grid, use z or screen.", "%d cells lie at (%.8g, %.8g)", len(active), x, y)
	default:
		return l.head(active[0])
	}
}

// between returns the mean head of a column of active cells over some elevations. A point on a face is in the upper cell.
func (l *locator) between(column []int, bottom, top float64) (site flow.Site, _ *fault) {
	g, total := l.sim.Grid, 0.0
	var parts []balance.Part
	for _, cell := range column {
		overlap := min(top, g.Top[cell]) - max(bottom, g.Bottom[cell])
		if top == bottom && overlap == 0 {
			return l.head(cell)
		} else if overlap > 0 {
			parts = append(parts, balance.Part{Cell: cell, Bottom: max(bottom, g.Bottom[cell]), Length: overlap, Drains: l.sim.Flow.Converts(cell)})
			total += overlap
		}
	}
	if total == 0 {
		return outside("z and screen are elevations in the model's datum, and not depths.",
			"no active cell is at the elevation %g, where they reach from %g to %g", top, g.Bottom[column[len(column)-1]], g.Top[column[0]])
	}
	if len(parts) > 1 && slices.ContainsFunc(parts, func(p balance.Part) bool { return p.Drains }) {
		longest := slices.MaxFunc(parts, func(a, b balance.Part) int { return cmp.Compare(a.Length, b.Length) })
		site, f := l.head(longest.Cell)
		site.Gauges[0].Interval = &balance.Interval{Parts: parts}
		return site, f
	}
	// Fixed weights keep the site linear in the heads.
	for _, part := range parts {
		site.Gauges, site.Weights = append(site.Gauges, balance.Gauge{Quantity: balance.Head, ID: part.Cell}), append(site.Weights, part.Length/total)
	}
	return site, nil
}
