package grid

import "slices"

// Layering is the arrays TOP, BOTM and IDOMAIN of a grid of layers. Domain may be nil.
type Layering struct {
	Top, Bottom []float64
	Domain      []int32
}

// stack repeats the areas and the faces of one layer, and joins the layers.
func (g *Grid) stack(l Layering, areas []float64, sides []Face) {
	n, perLayer := len(l.Bottom), len(areas)
	g.Layers, g.Angled = n/perLayer, true
	g.Area = slices.Repeat(areas, g.Layers)
	g.Top, g.Bottom = slices.Concat(l.Top, l.Bottom[:n-perLayer]), l.Bottom
	g.Active = Activity(l.Domain, n)
	g.Faces = make([]Face, 0, g.Layers*len(sides)+n-perLayer)
	for first := 0; first < n; first += perLayer {
		next := 0
		for cell := first; cell < first+perLayer; cell++ {
			for ; next < len(sides) && first+int(sides[next].N) == cell; next++ {
				face := sides[next]
				face.N, face.M = int32(cell), face.M+int32(first)
				if g.Active[face.N] && g.Active[face.M] {
					g.Faces = append(g.Faces, face)
				}
			}
			if g.Active[cell] {
				g.joinBelow(cell, l.Domain)
			}
		}
	}
}

// joinBelow adds the face under a cell, through any pass-through cells.
func (g *Grid) joinBelow(cell int, domain []int32) {
	step := g.PerLayer()
	below := cell + step
	for below < len(domain) && domain[below] < 0 {
		below += step
	}
	if below < g.Len() && g.Active[below] {
		g.Faces = append(g.Faces, Face{
			N: int32(cell), M: int32(below), Direction: Vertical, Width: g.Area[cell],
			ReachN: (g.Top[cell] - g.Bottom[cell]) / 2, ReachM: (g.Top[below] - g.Bottom[below]) / 2,
		})
	}
}

// Activity says which of n cells are active by IDOMAIN, which may be nil.
func Activity(domain []int32, n int) []bool {
	active := make([]bool, n)
	for cell := range active {
		active[cell] = domain == nil || domain[cell] > 0
	}
	return active
}
