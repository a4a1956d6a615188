package grid

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"sync"
)

// Polygons is the plan of a DISV or DISU grid: its blocks VERTICES and CELL2D.
type Polygons struct {
	Vertices, Centres []Point
	// Corners has each cell's vertices, clockwise, and without the first again at the end.
	Corners [][]int32

	indexed sync.Once
	bins    bins
}

// NewVertices returns a DISV grid.
func NewVertices(plan *Polygons, layering Layering) *Grid {
	areas := make([]float64, len(plan.Corners))
	for cell := range areas {
		areas[cell] = plan.Area(cell)
	}
	g := &Grid{Kind: Vertices, Plan: plan}
	g.stack(layering, areas, plan.sides())
	return g
}

// edges yields the vertices at the ends of each of a cell's edges.
func (p *Polygons) edges(cell int) iter.Seq2[int32, int32] {
	return func(yield func(int32, int32) bool) {
		corners := p.Corners[cell]
		for i, from := range corners {
			if !yield(from, corners[(i+1)%len(corners)]) {
				return
			}
		}
	}
}

// Area returns that of a cell, which is negative if its corners run anticlockwise.
func (p *Polygons) Area(cell int) (area float64) {
	o := p.Vertices[p.Corners[cell][0]]
	for from, to := range p.edges(cell) {
		a, b := p.Vertices[from], p.Vertices[to]
		area += (b.X-o.X)*(a.Y-o.Y) - (a.X-o.X)*(b.Y-o.Y)
	}
	return area / 2
}

// sides returns the faces of one layer. Two cells are joined if one has an edge that the other has
// in reverse, by the numbers of the vertices. As in MODFLOW, only the first such edge counts.
func (p *Polygons) sides() (faces []Face) {
	type departure struct{ cell, to int32 }
	leaving := make([][]departure, len(p.Vertices))
	for cell := range p.Corners {
		for from, to := range p.edges(cell) {
			leaving[from] = append(leaving[from], departure{int32(cell), to})
		}
	}
	for cell := range p.Corners {
		first := len(faces)
		for from, to := range p.edges(cell) {
			for _, other := range leaving[to] {
				if other.to == from && int(other.cell) > cell && p.Vertices[from] != p.Vertices[to] &&
					!slices.ContainsFunc(faces[first:], func(f Face) bool { return f.M == other.cell }) {
					faces = append(faces, p.face(int32(cell), other.cell, p.Vertices[from], p.Vertices[to]))
				}
			}
		}
		slices.SortFunc(faces[first:], func(a, b Face) int { return cmp.Compare(a.M, b.M) })
	}
	return faces
}

// face returns the face along the edge of n from a to b.
func (p *Polygons) face(n, m int32, a, b Point) Face {
	dx, dy := b.X-a.X, b.Y-a.Y
	width := math.Hypot(dx, dy)
	reach := func(c Point) float64 { return math.Abs(dx*(a.Y-c.Y)-(a.X-c.X)*dy) / width }
	angle := math.Atan2(dx, -dy)
	if angle < 0 {
		angle += 2 * math.Pi
	}
	return Face{N: n, M: m, Direction: Horizontal, ReachN: reach(p.Centres[n]), ReachM: reach(p.Centres[m]), Width: width, Angle: angle}
}

func (p *Polygons) centre(cell int) Point { return p.Centres[cell] }

func (p *Polygons) outline(cell int) []Point {
	points := make([]Point, len(p.Corners[cell]))
	for i, vertex := range p.Corners[cell] {
		points[i] = p.Vertices[vertex]
	}
	return points
}

func (p *Polygons) hull() (points []Point) {
	used := make([]bool, len(p.Vertices))
	for _, corners := range p.Corners {
		for _, vertex := range corners {
			if !used[vertex] {
				used[vertex], points = true, append(points, p.Vertices[vertex])
			}
		}
	}
	return points
}

func (p *Polygons) holding(at Point, slack float64) (cells []int) {
	p.indexed.Do(func() { p.bins = newBins(p) })
	// A point that rounding has put just outside is moved back in.
	for _, shift := range []Point{{}, {1, 0.5}, {-1, -0.5}, {-0.5, 1}, {0.5, -1}, {1, 1}, {-1, -1}, {-1, 1}, {1, -1}} {
		reach := max(slack, rounding*p.bins.side)
		moved := Point{at.X + reach*shift.X, at.Y + reach*shift.Y}
		for _, cell := range p.bins.near(moved) {
			if p.holds(int(cell), moved) {
				cells = append(cells, int(cell))
			}
		}
		if cells != nil {
			break
		}
	}
	return cells
}

// holds counts the edges that a ray crosses. Each is taken upwards, so that the cells on its two sides agree on it.
func (p *Polygons) holds(cell int, at Point) (inside bool) {
	for from, to := range p.edges(cell) {
		a, b := p.Vertices[from], p.Vertices[to]
		if a.Y > b.Y {
			a, b = b, a
		}
		if a.Y <= at.Y && at.Y < b.Y && (at.X-a.X)*(b.Y-a.Y) < (b.X-a.X)*(at.Y-a.Y) {
			inside = !inside
		}
	}
	return inside
}
