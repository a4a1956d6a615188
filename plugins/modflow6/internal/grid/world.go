package grid

import (
	"cmp"
	"math"
	"slices"
)

// Point is a position in plan.
type Point struct{ X, Y float64 }

// Box is a rectangle along the axes.
type Box struct{ Min, Max Point }

func emptyBox() Box {
	return Box{Point{math.Inf(1), math.Inf(1)}, Point{math.Inf(-1), math.Inf(-1)}}
}

func (b *Box) add(p Point) {
	b.Min, b.Max = Point{min(b.Min.X, p.X), min(b.Min.Y, p.Y)}, Point{max(b.Max.X, p.X), max(b.Max.Y, p.Y)}
}

// Frame is XORIGIN, YORIGIN and ANGROT, which is in degrees anticlockwise about the origin.
type Frame struct {
	Origin   Point
	Rotation float64
}

func (f Frame) toWorld(p Point) Point {
	sin, cos := math.Sincos(f.Rotation * math.Pi / 180)
	return Point{f.Origin.X + p.X*cos - p.Y*sin, f.Origin.Y + p.X*sin + p.Y*cos}
}

func (f Frame) toModel(p Point) Point {
	sin, cos := math.Sincos(f.Rotation * math.Pi / 180)
	x, y := p.X-f.Origin.X, p.Y-f.Origin.Y
	return Point{x*cos + y*sin, y*cos - x*sin}
}

// Plan is the shapes of the cells of one layer, in the model's coordinates: [*Rectangles] or [*Polygons].
type Plan interface {
	centre(cell int) Point
	outline(cell int) []Point
	// hull returns points whose convex hull is that of the cells.
	hull() []Point
	// holding returns the cells that hold a point or, if none does, those within slack of it.
	holding(p Point, slack float64) []int
}

// rounding is the error, relative to its world coordinates, within which a point on the grid's edge is still inside.
const rounding = 1e-12

// HasCoordinates reports whether the cells have positions. Centre, Outline and Extent need them.
func (g *Grid) HasCoordinates() bool { return g.Plan != nil }

// Centre returns the world coordinates of a cell's centre.
func (g *Grid) Centre(cell int) (x, y float64) {
	p := g.Frame.toWorld(g.Plan.centre(cell % g.PerLayer()))
	return p.X, p.Y
}

// Outline returns the world coordinates of a cell's corners, clockwise, and without the first again at the end.
func (g *Grid) Outline(cell int) []Point {
	corners := g.Plan.outline(cell % g.PerLayer())
	for i, p := range corners {
		corners[i] = g.Frame.toWorld(p)
	}
	return corners
}

// Extent returns the box around all cells, in world coordinates.
func (g *Grid) Extent() Box {
	box := emptyBox()
	for _, p := range g.Plan.hull() {
		box.add(g.Frame.toWorld(p))
	}
	return box
}

// Holding returns the cells that hold a world point, from top to bottom, inactive ones included.
// A point on a face belongs to one side of it. It is safe for concurrent use.
func (g *Grid) Holding(x, y float64) []int {
	if g.Plan == nil || math.IsNaN(x+y) || math.IsInf(x+y, 0) {
		return nil
	}
	slack := rounding * (math.Abs(x) + math.Abs(y) + math.Abs(g.Frame.Origin.X) + math.Abs(g.Frame.Origin.Y))
	cells := g.Plan.holding(g.Frame.toModel(Point{x, y}), slack)
	if g.Kind == Unstructured {
		slices.SortStableFunc(cells, func(a, b int) int { return cmp.Compare(g.Top[b], g.Top[a]) })
		return cells
	}
	if len(cells) == 0 {
		return nil
	}
	column := make([]int, g.Layers)
	for layer := range column {
		column[layer] = cells[0] + layer*g.PerLayer()
	}
	return column
}
