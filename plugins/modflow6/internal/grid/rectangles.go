package grid

import (
	"math"
	"sort"
)

// Rectangles is the plan of a DIS grid.
type Rectangles struct {
	// X and Y are the edges of the columns and the rows, rising from 0. The first row has the highest y.
	X, Y []float64
}

// NewStructured returns the DIS grid whose columns are delr wide, and whose rows are delc wide.
func NewStructured(delr, delc []float64, layering Layering) *Grid {
	rows, columns := len(delc), len(delr)
	plan := &Rectangles{X: make([]float64, columns+1), Y: make([]float64, rows+1)}
	for j, width := range delr {
		plan.X[j+1] = plan.X[j] + width
	}
	for i := range delc {
		plan.Y[i+1] = plan.Y[i] + delc[rows-1-i]
	}
	areas, sides := make([]float64, 0, rows*columns), make([]Face, 0, 2*rows*columns)
	for i, height := range delc {
		for j, width := range delr {
			cell := int32(len(areas))
			areas = append(areas, width*height)
			if j+1 < columns {
				sides = append(sides, Face{N: cell, M: cell + 1, Direction: Horizontal, ReachN: width / 2, ReachM: delr[j+1] / 2, Width: height})
			}
			if i+1 < rows {
				sides = append(sides, Face{N: cell, M: cell + int32(columns), Direction: Horizontal, ReachN: height / 2, ReachM: delc[i+1] / 2, Width: width, Angle: 1.5 * math.Pi})
			}
		}
	}
	g := &Grid{Kind: Structured, Rows: rows, Columns: columns, Plan: plan}
	g.stack(layering, areas, sides)
	return g
}

func (r *Rectangles) box(cell int) Box {
	columns := len(r.X) - 1
	i, j := len(r.Y)-2-cell/columns, cell%columns
	return Box{Point{r.X[j], r.Y[i]}, Point{r.X[j+1], r.Y[i+1]}}
}

func (b Box) corners() []Point {
	return []Point{{b.Min.X, b.Max.Y}, b.Max, {b.Max.X, b.Min.Y}, b.Min}
}

func (r *Rectangles) centre(cell int) Point {
	b := r.box(cell)
	return Point{(b.Min.X + b.Max.X) / 2, (b.Min.Y + b.Max.Y) / 2}
}

func (r *Rectangles) outline(cell int) []Point { return r.box(cell).corners() }

func (r *Rectangles) hull() []Point {
	return Box{Max: Point{r.X[len(r.X)-1], r.Y[len(r.Y)-1]}}.corners()
}

func (r *Rectangles) holding(p Point, slack float64) []int {
	j, across := interval(r.X, p.X, slack)
	i, along := interval(r.Y, p.Y, slack)
	if !across || !along {
		return nil
	}
	return []int{(len(r.Y)-2-i)*(len(r.X)-1) + j}
}

// interval returns the interval between edges that holds x, if one does.
func interval(edges []float64, x, slack float64) (int, bool) {
	last := len(edges) - 1
	return sort.Search(last-1, func(i int) bool { return x < edges[i+1] }), edges[0]-slack <= x && x <= edges[last]+slack
}
