package grid

import (
	"math"
	"slices"
	"testing"
)

// twins returns one grid of 3 layers, 2 rows and 3 columns, as DIS and as DISV.
func twins() (structured, vertices *Grid) {
	domain := slices.Repeat([]int32{1}, 18)
	domain[6], domain[7] = -1, 0
	l := Layering{Top: slices.Repeat([]float64{3}, 6), Domain: domain}
	for layer := range 3 {
		l.Bottom = append(l.Bottom, slices.Repeat([]float64{float64(2 - layer)}, 6)...)
	}
	plan := &Polygons{}
	for _, y := range []float64{8, 5, 0} {
		for _, x := range []float64{0, 1, 3, 7} {
			plan.Vertices = append(plan.Vertices, Point{x, y})
		}
	}
	for _, v := range []int32{0, 1, 2, 4, 5, 6} {
		a, b := plan.Vertices[v], plan.Vertices[v+5]
		plan.Corners, plan.Centres = append(plan.Corners, []int32{v, v + 1, v + 5, v + 4}), append(plan.Centres, Point{(a.X + b.X) / 2, (a.Y + b.Y) / 2})
	}
	structured, vertices = NewStructured([]float64{1, 2, 4}, []float64{3, 5}, l), NewVertices(plan, l)
	structured.Frame = Frame{Point{5e5, 4e6}, 30}
	vertices.Frame = structured.Frame
	return structured, vertices
}

func TestBothLayeredGridsHaveTheSameFaces(t *testing.T) {
	g, twin := twins()
	if !slices.Equal(g.Faces, twin.Faces) || !slices.Equal(g.Area, twin.Area) || g.Extent() != twin.Extent() {
		t.Errorf("DIS has %v, and DISV %v", g.Faces, twin.Faces)
	}
	for pair, want := range map[[2]int]bool{{0, 12}: true, {0, 6}: false, {1, 13}: false, {6, 9}: false, {8, 2}: true, {2, 3}: false} {
		if _, got := g.Face(pair[0], pair[1]); got != want {
			t.Errorf("cells %v: joined is %v", pair, got)
		}
	}
}

func TestCellsAreFoundByPlaceAndByID(t *testing.T) {
	g, twin := twins()
	if x, y := g.Centre(3); math.Hypot(x-5e5-(0.25*math.Sqrt(3)-1.25), y-4e6-(0.25+1.25*math.Sqrt(3))) > 1e-8 || g.Name(11) != "(2, 2, 3)" {
		t.Errorf("the cell %s lies at %v, %v", g.Name(3), x, y)
	}
	for _, g := range []*Grid{g, twin} {
		for cell := range g.Len() {
			if back, err := g.Cell(g.ID(cell)); err != nil || back != cell || g.Holding(g.Centre(cell))[g.Layer(cell)] != cell {
				t.Errorf("%s: cell %d is not found", g.Kind, cell)
			}
			for _, corner := range g.Outline(cell) {
				if column := g.Holding(corner.X, corner.Y); len(column) != 3 || !slices.Contains(g.Outline(column[0]), corner) {
					t.Errorf("%s: a corner of cell %d lies in %v", g.Kind, cell, column)
				}
			}
		}
		if _, err := g.Cell([]int{1}); err == nil || g.Holding(5e5, 4e6-0.001) != nil || g.Holding(math.NaN(), 0) != nil {
			t.Errorf("%s finds a cell that it does not have", g.Kind)
		}
	}
}
