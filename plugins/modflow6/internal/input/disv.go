package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readDISV(file *deck.File, p simulation.Package) {
	frame := r.gridOptions(file, &p, nil)
	var layers, perLayer, vertices int
	at := dimensions(file, map[string]dimension{"nlay": {&layers, 1, maxCells}, "ncpl": {&perLayer, 1, maxCells}, "nvert": {&vertices, 1, maxEntries}})
	cells := deck.Shape{Len: countCells(at, layers, perLayer), Row: perLayer, Layer: perLayer}
	var l grid.Layering
	places := r.gridArrays(file.Need("griddata"), map[string]array{
		"top":     {shape: deck.Shape{Len: perLayer}, floats: &l.Top},
		"botm":    {shape: cells, floats: &l.Bottom},
		"idomain": {shape: cells, ints: &l.Domain, optional: true},
	})
	plan, lines := readPolygons(file, vertices, perLayer)
	for cell := range perLayer {
		if area := plan.Area(cell); !(area > 0) {
			lines[cell].Fail("list its vertices clockwise", "the cell has the area %g", area)
		}
	}
	r.setGrid(grid.NewVertices(plan, l), frame, p, l.Top, places["botm"])
}

// readPolygons reads the blocks VERTICES and CELL2D, and returns the line of each cell too.
func readPolygons(file *deck.File, vertices, cells int) (*grid.Polygons, []deck.Line) {
	plan := &grid.Polygons{}
	// MODFLOW numbers the vertices by their order, whatever IV says.
	for _, line := range rows(file.Need("vertices").Unpack(deck.Whole, deck.Real, deck.Real), vertices) {
		line.Int("iv")
		plan.Vertices = append(plan.Vertices, grid.Point{X: line.Float("xv"), Y: line.Float("yv")})
	}
	lines := rows(file.Need("cell2d").Unpack(deck.Whole, deck.Real, deck.Real, deck.Counted), cells)
	for cell := range lines {
		line := &lines[cell]
		if number := line.Int("icell2d"); number != cell+1 {
			line.Fail("list the cells in order, from 1", "found the cell %d in place of %d", number, cell+1)
		}
		plan.Centres = append(plan.Centres, grid.Point{X: line.Float("xc"), Y: line.Float("yc")})
		var corners []int32
		for range line.Index("ncvert", maxEntries) + 1 {
			corners = append(corners, int32(line.Index("icvert", vertices)))
		}
		if last := len(corners) - 1; last > 0 && corners[last] == corners[0] {
			corners = corners[:last]
		}
		plan.Corners = append(plan.Corners, corners)
	}
	return plan, lines
}
