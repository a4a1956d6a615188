package input

import (
	"maps"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// gridOptions reads the options of DIS, DISV or DISU, with more of one of them.
func (r *reader) gridOptions(file *deck.File, p *simulation.Package, more keywords) (frame grid.Frame) {
	known := keywords{
		"length_units": unit(&r.sim.LengthUnit),
		"xorigin":      number(&frame.Origin.X),
		"yorigin":      number(&frame.Origin.Y),
		"angrot":       number(&frame.Rotation),
	}
	maps.Copy(known, more)
	r.options(file, label(p), known)
	return frame
}

// countCells multiplies dimensions.
func countCells(at deck.Place, counts ...int) int {
	cells := 1.0
	for _, count := range counts {
		cells *= float64(count)
	}
	if cells > maxCells {
		deck.Fail(at, "check the dimensions", "the grid has %.0f cells, and the limit is %d", cells, maxCells)
	}
	return int(cells)
}

// gridArrays is arrays for those without which there is no grid.
func (r *reader) gridArrays(block *deck.Block, known map[string]array) map[string]deck.Place {
	places := r.arrays(block, known)
	for _, name := range slices.Sorted(maps.Keys(places)) {
		if a := known[name]; a.ints != nil && *a.ints == nil || a.floats != nil && *a.floats == nil {
			deck.Fail(places[name], "give the grid's arrays as text or binary files", "cannot read %s from %s", strings.ToUpper(name), netCDFInput)
		}
	}
	return places
}

func (r *reader) readDIS(file *deck.File, p simulation.Package) {
	frame := r.gridOptions(file, &p, nil)
	var layers, rows, columns int
	at := dimensions(file, map[string]dimension{"nlay": {&layers, 1, maxCells}, "nrow": {&rows, 1, maxCells}, "ncol": {&columns, 1, maxCells}})
	cells := deck.Shape{Len: countCells(at, layers, rows, columns), Layer: rows * columns, LayerRow: columns}
	var delr, delc []float64
	var l grid.Layering
	places := r.gridArrays(file.Need("griddata"), map[string]array{
		"delr":    {shape: deck.Shape{Len: columns}, floats: &delr},
		"delc":    {shape: deck.Shape{Len: rows}, floats: &delc},
		"top":     {shape: deck.Shape{Len: rows * columns, Row: columns}, floats: &l.Top},
		"botm":    {shape: cells, floats: &l.Bottom},
		"idomain": {shape: cells, ints: &l.Domain, optional: true},
	})
	for i, name := range []string{"delr", "delc"} {
		if least := slices.Min([][]float64{delr, delc}[i]); least <= 0 {
			deck.Fail(places[name], "make all widths positive", "%s has the value %g", strings.ToUpper(name), least)
		}
	}
	r.setGrid(grid.NewStructured(delr, delc, l), frame, p, l.Top, places["botm"])
}

// setGrid checks a grid, and makes it the simulation's.
func (r *reader) setGrid(g *grid.Grid, frame grid.Frame, p simulation.Package, top []float64, bottoms deck.Place) {
	g.Frame, r.sim.Grid = frame, g
	if !slices.Contains(g.Active, true) {
		deck.Fail(deck.Place{File: p.File}, "make IDOMAIN positive in the cells of the aquifer", "no cell is active")
	}
	for cell, active := range g.Active {
		if active && g.Top[cell] <= g.Bottom[cell] {
			deck.Fail(bottoms, "lower its bottom, or take it out with IDOMAIN", "the cell %s has no thickness: its top is %g and its bottom %g", g.Name(cell), g.Top[cell], g.Bottom[cell])
		}
	}
	for _, face := range g.Faces {
		if face.Direction != grid.Vertical && face.ReachN+face.ReachM <= 0 {
			deck.Fail(deck.Place{File: p.File}, "check the cells' centres, or CL12", "there is no distance between the cells %s and %s", g.Name(int(face.N)), g.Name(int(face.M)))
		}
	}
	e := &r.sim.Elevations
	e.Package = p
	e.Top = gridVariable(&e.Package, top, "top")
	if g.Kind == grid.Unstructured {
		e.Bottom = gridVariable(&e.Package, g.Bottom, "bot", "botm")
	} else {
		e.Bottom = gridVariable(&e.Package, g.Bottom, "botm", "bot")
	}
	r.add(&e.Package)
}
