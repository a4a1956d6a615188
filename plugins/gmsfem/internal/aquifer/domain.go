package aquifer

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func (r *reader) readGrid() bool {
	block, _ := r.config.Block("grid")
	before := len(r.errs)
	r.Grid = fem.Grid{X: r.readAxis(block, "x"), Y: r.readAxis(block, "y")}
	if len(r.errs) == before && r.Grid.Cells() > MaxCells {
		r.fail(block.Errorf("", "the grid has %d x %d cells, above the limit of %d", len(r.Grid.X)-1, len(r.Grid.Y)-1, MaxCells).
			Fix("Use fewer cells, and grade them towards the wells with geomspace."))
	}
	return len(r.errs) == before
}

func (r *reader) readAxis(block sdk.Config, name string) []float64 {
	edges := block.Numbers(name)
	if len(edges) < 2 {
		r.fail(block.Errorf(name, "an axis needs at least two edges").Fix("List the edges of the cells, as in linspace(0, 1, 41)."))
	}
	r.checkAscending(block, name, edges)
	return edges
}

func (r *reader) checkAscending(block sdk.Config, name string, list []float64) bool {
	for i := 1; i < len(list); i++ {
		if gap := list[i] - list[i-1]; !(gap > 0) || math.IsInf(gap, 0) {
			r.fail(block.Errorf(name, "%s does not ascend: %g follows %g", name, list[i], list[i-1]).
				Fix("List finite numbers in ascending order, without repeats."))
			return false
		}
	}
	return true
}

func (r *reader) readActive() bool {
	r.Active = slices.Repeat([]bool{true}, r.Grid.Cells())
	if r.config.Has("active") {
		if r.Active = r.readMask(r.config, "active"); r.Active == nil {
			return false
		}
	}
	r.Free, r.anchored = r.cornersOf(r.Active), make([]bool, r.Grid.Nodes())
	r.live = fem.Marked(r.Free)
	return true
}

// readMask returns the active cells that a formula picks, or nil after an error.
func (r *reader) readMask(block sdk.Config, name string) []bool {
	f := block.Formula(name)
	if unknowns := f.Unknowns(); len(unknowns) > 0 {
		r.fail(block.Errorf(name, "%s depends on the unknown %q", name, unknowns[0]).
			Fix("Pick the cells without unknowns. To infer a shape, let conductivity or a leakage depend on them."))
		return nil
	}
	program := r.bind(block, name, f, r.elementPlaces(fem.Mass, f))
	if program == nil {
		return nil
	}
	values, mask := make([]float64, r.Grid.Cells()), make([]bool, r.Grid.Cells())
	program.Eval(nil, 0, values)
	for cell, v := range values {
		mask[cell] = r.Active[cell] && v != 0 && !math.IsNaN(v)
	}
	if !slices.Contains(mask, true) {
		r.fail(block.Errorf(name, "%s picks no cell of the aquifer", name).Fix("Make it true, or not zero, at the centre of at least one cell."))
		return nil
	}
	return mask
}

// cornersOf marks the nodes of the marked cells.
func (r *reader) cornersOf(cells []bool) []bool {
	nodes := make([]bool, r.Grid.Nodes())
	for cell, marked := range cells {
		if marked {
			for _, node := range r.Grid.Corners(cell) {
				nodes[node] = true
			}
		}
	}
	return nodes
}

// checkAnchors refuses a steady problem whose heads are free to shift in some
// connected part of the aquifer.
func (r *reader) checkAnchors() {
	if !r.Time.Steady() || len(r.errs) > 0 && slices.Contains(r.anchored, true) {
		return
	}
	parent := r.Grid.NodesIn(r.Grid.Whole())
	root := func(node int32) int32 {
		for parent[node] != node {
			node, parent[node] = parent[node], parent[parent[node]]
		}
		return node
	}
	for cell, active := range r.Active {
		if corners := r.Grid.Corners(cell); active {
			for _, node := range corners[1:] {
				parent[root(node)] = root(corners[0])
			}
		}
	}
	held := make([]bool, len(parent))
	for _, node := range fem.Marked(r.anchored) {
		held[root(node)] = true
	}
	if !slices.Contains(held, true) {
		r.fail(r.config.Errorf("", "a steady model with no fixed head has no unique solution").
			Fix(`Fix a head, as in boundary "east" { head = 0 }, or add a leakage or time block.`))
		return
	}
	for cell, active := range r.Active {
		if active && !held[root(r.Grid.Corners(cell)[0])] {
			x, y := r.Grid.Centre(cell)
			r.fail(r.config.Errorf("active", "the part of the steady aquifer around (%g, %g) is cut off from every fixed head", x, y).
				Fix("Make that part inactive, connect it, or give it a fixed_head or leakage block."))
			return
		}
	}
}

// checkRasters warns of a raster with detail that the grid misses.
func (r *reader) checkRasters(block sdk.Config, name string, f sdk.Formula) {
	warned := false
	f.Walk(func(g sdk.Formula) {
		if g.Raster == nil || warned {
			return
		}
		extent := g.Raster.Extent
		if extent == nil {
			extent = r.Grid.Extent()
		}
		dx, dy := (extent[1]-extent[0])/float64(g.Raster.Values.Cols), (extent[3]-extent[2])/float64(g.Raster.Values.Rows)
		hx, hy := widestCell(r.Grid.X, extent[0], extent[1]), widestCell(r.Grid.Y, extent[2], extent[3])
		const slack = 1.001
		if warned = hx > slack*dx && g.Raster.Values.Cols > 1 || hy > slack*dy && g.Raster.Values.Rows > 1; warned {
			r.warn(block.Errorf(name, "the grid is coarser than the raster %q: cells of up to %.4g x %.4g against %.4g x %.4g", g.Raster.Name, hx, hy, dx, dy).
				Fix("The raster is sampled, not averaged. Refine the grid, or average the raster first."))
		}
	})
}

// widestCell returns the longest interval of an axis with its middle between low and high.
func widestCell(axis []float64, low, high float64) (widest float64) {
	for i := 1; i < len(axis); i++ {
		if middle := (axis[i-1] + axis[i]) / 2; middle >= low && middle <= high {
			widest = max(widest, axis[i]-axis[i-1])
		}
	}
	return widest
}
