package input

import (
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readDISU(file *deck.File, p simulation.Package) {
	var tolerance float64
	frame := r.gridOptions(file, &p, keywords{"vertical_offset_tolerance": number(&tolerance)})
	var nodes, entries, vertices int
	dimensions(file, map[string]dimension{"nodes": {&nodes, 1, maxCells}, "nja": {&entries, 1, maxEntries}, "nvert": {&vertices, 0, maxEntries}})
	g := &grid.Grid{Kind: grid.Unstructured, Layers: 1}
	var domain []int32
	cells, links := deck.Shape{Len: nodes}, deck.Shape{Len: entries}
	places := r.gridArrays(file.Need("griddata"), map[string]array{
		"top":     {shape: cells, floats: &g.Top},
		"bot":     {shape: cells, floats: &g.Bottom},
		"area":    {shape: cells, floats: &g.Area},
		"idomain": {shape: cells, ints: &domain, optional: true},
	})
	if cell := slices.IndexFunc(domain, func(d int32) bool { return d != 0 && d != 1 }); cell >= 0 {
		deck.Fail(places["idomain"], "write 0 or 1: DISU has no pass-through cells", "IDOMAIN is %d in node %d", domain[cell], cell+1)
	}
	g.Active = grid.Activity(domain, nodes)

	c := connections{tolerance: tolerance}
	c.places = r.gridArrays(file.Need("connectiondata"), map[string]array{
		"iac":      {shape: cells, ints: &c.counts},
		"ja":       {shape: links, ints: &c.neighbours},
		"ihc":      {shape: links, ints: &c.directions},
		"cl12":     {shape: links, floats: &c.reaches},
		"hwva":     {shape: links, floats: &c.widths},
		"angldegx": {shape: links, floats: &c.angles, optional: true},
	})
	c.join(g)
	if vertices > 0 {
		g.Plan, _ = readPolygons(file, vertices, nodes)
	}
	r.setGrid(g, frame, p, g.Top, places["bot"])
	r.checkCells(g.Area, "area", positive, places["area"])
}

// connections is the block CONNECTIONDATA: a sparse matrix by rows, each of which starts with its own node.
type connections struct {
	counts, neighbours, directions []int32
	reaches, widths, angles        []float64
	tolerance                      float64
	places                         map[string]deck.Place
	// starts has the first entry of each row, and then the number of entries.
	starts []int
}

// index finds and checks the rows.
func (c *connections) index() {
	c.starts = make([]int, len(c.counts)+1)
	for n, count := range c.counts {
		if count < 1 {
			deck.Fail(c.places["iac"], "count the node itself and its neighbours", "IAC is %d for node %d", count, n+1)
		}
		c.starts[n+1] = c.starts[n] + int(count)
	}
	if sum := c.starts[len(c.counts)]; sum != len(c.neighbours) {
		deck.Fail(c.places["iac"], "make them agree", "IAC sums to %d, but NJA is %d", sum, len(c.neighbours))
	}
	for n := range c.counts {
		row := c.neighbours[c.starts[n]:c.starts[n+1]]
		if own := int(row[0]); own != n+1 && own != -n-1 {
			deck.Fail(c.places["ja"], "start each node's list with itself, and check IAC", "the list of node %d starts with %d", n+1, own)
		}
		for i, m := range row[1:] {
			if m < 1 || int(m) > len(c.counts) || int(m) == n+1 || i > 0 && m <= row[i] {
				deck.Fail(c.places["ja"], "list other nodes of the grid, in rising order", "node %d has the neighbour %d", n+1, m)
			}
		}
	}
}

// join gives a grid its faces.
func (c *connections) join(g *grid.Grid) {
	c.index()
	g.Angled = c.angles != nil
	for n := range c.counts {
		for entry := c.starts[n] + 1; entry < c.starts[n+1]; entry++ {
			m := int(c.neighbours[entry]) - 1
			if !g.Active[n] || !g.Active[m] {
				continue
			}
			offset, found := slices.BinarySearch(c.neighbours[c.starts[m]+1:c.starts[m+1]], int32(n+1))
			if !found {
				deck.Fail(c.places["ja"], "list each connection from both ends", "node %d lists node %d, which does not list it", n+1, m+1)
			}
			if n < m {
				g.Faces = append(g.Faces, c.face(g, n, m, entry, c.starts[m]+1+offset))
			}
		}
	}
}

// face returns that between n and m, from its entries in their two rows.
func (c *connections) face(g *grid.Grid, n, m, out, back int) grid.Face {
	fail := func(array, remedy string) {
		deck.Fail(c.places[array], remedy, "%s is not valid between the nodes %d and %d", strings.ToUpper(array), n+1, m+1)
	}
	direction := c.directions[out]
	switch {
	case direction != c.directions[back] || direction < 0 || direction > int32(grid.Staggered):
		fail("ihc", "write 0, 1 or 2, and the same from both ends")
	case c.widths[out] != c.widths[back] || c.widths[out] < 0:
		fail("hwva", "write 0 or more, and the same from both ends")
	case direction != int32(grid.Vertical) && min(c.reaches[out], c.reaches[back]) < 0:
		fail("cl12", "write distances of 0 or more")
	case direction == int32(grid.Vertical) && g.Top[m]-g.Bottom[n] > c.tolerance:
		deck.Fail(c.places["ihc"], "number the nodes from the top down, or raise VERTICAL_OFFSET_TOLERANCE",
			"node %d lies under node %d, but its top, %g, is above that one's bottom, %g", m+1, n+1, g.Top[m], g.Bottom[n])
	}
	face := grid.Face{N: int32(n), M: int32(m), Direction: grid.Direction(direction), ReachN: c.reaches[out], ReachM: c.reaches[back], Width: c.widths[out]}
	if c.angles != nil {
		face.Angle = c.angles[out] * math.Pi / 180
	}
	return face
}
