// Package balance holds MODFLOW 6's discrete equations: the water balance of each cell, multi-aquifer
// well and stream reach over one time step, with its derivatives. They are those of Langevin and
// others (2017), and one file holds each package.
//
// A state has the head of each cell, then that of each multi-aquifer well, and then the routed
// numbers, such as a reach's inflow, which follow from the heads without iteration.
package balance

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// outside stands for a node where water enters or leaves the model.
const outside = -1

// Layout is what the equations of a simulation have in common at all points. Goroutines may share it.
type Layout struct {
	Simulation *simulation.Simulation
	// Cells, Heads and Len are where the cells, the wells and the routed numbers end in a state.
	Cells, Heads, Len int
	// Pattern is that of the Jacobian, without values.
	Pattern *sparse.Matrix
	// Diagonal has the place of each row's diagonal in the pattern.
	Diagonal []int32

	linear bool
	height float64
	links  []link
	// bodies has, for a linear model, the first cell of the connected body that holds each cell.
	bodies []int32
	// below has the active cell under each, or outside.
	below []int32
	// convertible lists the cells whose saturation follows the head.
	convertible []int32
	// normals has the direction of each face, if the conductivity depends on it.
	normals [][2]float64
	// firstWell and firstMemory are where each MAW package starts in a state, and firstReach each SFR package.
	firstWell, firstMemory, firstReach []int
}

// link is a face, with the places of its two entries in the pattern.
type link struct{ n, m, nm, mn int32 }

// NewLayout numbers the unknowns of a simulation, and finds which depend on which.
func NewLayout(sim *simulation.Simulation) *Layout {
	g := sim.Grid
	l := &Layout{Simulation: sim, Cells: g.Len(), Len: g.Len(), below: slices.Repeat([]int32{outside}, g.Len())}
	for _, face := range g.Faces {
		if face.Direction == grid.Vertical && l.below[face.N] == outside {
			l.below[face.N] = face.M
		}
	}
	low, high := math.Inf(1), math.Inf(-1)
	for cell, active := range g.Active {
		if !active {
			continue
		}
		low, high = min(low, g.Bottom[cell]), max(high, g.Top[cell])
		if sim.Flow.Converts(cell) {
			l.convertible = append(l.convertible, int32(cell))
		}
	}
	l.height, l.linear = high-low, len(l.convertible) == 0 && stressesAreLinear(sim)
	if sim.Flow.K22 != nil {
		l.normals = faceNormals(g)
	}
	take := func(n int) int { l.Len += n; return l.Len - n }
	for _, p := range sim.Multiaquifer {
		l.firstWell = append(l.firstWell, take(len(p.Equations)))
	}
	l.Heads = l.Len
	for _, p := range sim.Multiaquifer {
		l.firstMemory = append(l.firstMemory, take(len(p.Equations)))
	}
	for _, p := range sim.Streams {
		l.firstReach = append(l.firstReach, take(routedPerReach(p)*len(p.Downstream)))
	}
	if l.connect(); l.linear && l.Len == l.Cells {
		l.bodies = connectedBodies(l.Cells, l.links)
	}
	return l
}

// connect makes the pattern.
func (l *Layout) connect() {
	var further [][2]int32
	join := func(a, b int) { further = append(further, [2]int32{int32(a), int32(b)}) }
	for k, p := range l.Simulation.Multiaquifer {
		joinWells(p, l.firstWell[k], l.firstMemory[k], join)
	}
	for k, p := range l.Simulation.Streams {
		l.joinReaches(p, l.firstReach[k], join)
	}
	faces := l.Simulation.Grid.Faces
	l.Pattern = symmetricPattern(l.Len, func(yield func(a, b int32)) {
		for i := range faces {
			yield(faces[i].N, faces[i].M)
		}
		for _, pair := range further {
			yield(pair[0], pair[1])
		}
	})
	l.Diagonal = make([]int32, l.Len)
	for row := range l.Diagonal {
		l.Diagonal[row] = l.Pattern.Place(row, row)
	}
	l.links = make([]link, len(faces))
	for i := range faces {
		n, m := faces[i].N, faces[i].M
		l.links[i] = link{n, m, l.Pattern.Place(int(n), int(m)), l.Pattern.Place(int(m), int(n))}
	}
}

// symmetricPattern returns the pattern with a diagonal and both entries of each pair.
func symmetricPattern(n int, pairs func(yield func(a, b int32))) *sparse.Matrix {
	end := make([]int32, n+1)
	pairs(func(a, b int32) { end[a+1]++; end[b+1]++ })
	for row := range n {
		end[row+1] += end[row] + 1
	}
	index := make([]int32, end[n])
	put := func(a, b int32) { index[end[a]] = b; end[a]++ }
	for row := range int32(n) {
		put(row, row)
	}
	pairs(func(a, b int32) { put(a, b); put(b, a) })
	pattern := &sparse.Matrix{Rows: n, Cols: n, Start: make([]int32, n+1), Index: index[:0]}
	start := int32(0)
	for row := range n {
		columns := index[start:end[row]]
		slices.Sort(columns)
		pattern.Index = append(pattern.Index, slices.Compact(columns)...)
		pattern.Start[row+1], start = int32(len(pattern.Index)), end[row]
	}
	return pattern
}

// facesOf calls visit with the index of each face of a cell.
func (l *Layout) facesOf(cell int, visit func(face int)) {
	for _, other := range l.Pattern.Index[l.Pattern.Start[cell]:l.Pattern.Start[cell+1]] {
		if face, ok := l.Simulation.Grid.Face(cell, int(other)); ok {
			visit(face)
		}
	}
}

// CanDry reports whether cells leave the model when their heads fall to their bottoms, as they do without NEWTON.
func (l *Layout) CanDry() bool { return !l.Simulation.Newton && len(l.convertible) > 0 }

// Symmetric reports whether the Jacobian is.
func (l *Layout) Symmetric() bool { return len(l.convertible) == 0 && l.Len == l.Cells }

// Linear reports whether the balance is affine in the heads.
func (l *Layout) Linear() bool { return l.linear }

func stressesAreLinear(sim *simulation.Simulation) bool {
	return len(sim.Drains)+len(sim.Rivers)+len(sim.Evaporations)+len(sim.Streams) == 0 &&
		!storageConverts(sim) && !slices.ContainsFunc(sim.Multiaquifer, wellsAreControlled)
}

// Sources returns the variables in which the heads of a linear model are affine, all at once.
func (l *Layout) Sources() []*simulation.Variable {
	sim := l.Simulation
	var sources []*simulation.Variable
	if !sim.Flow.ThickStart {
		sources = append(sources, sim.Initial.Head)
	}
	for _, p := range sim.FixedHeads {
		sources = append(sources, p.Head)
	}
	for _, p := range sim.Wells {
		sources = append(sources, p.Rate)
	}
	for _, p := range sim.GeneralHeads {
		sources = append(sources, p.Head)
	}
	for _, p := range sim.Recharges {
		sources = append(sources, p.Rate)
	}
	for _, p := range sim.Multiaquifer {
		sources = append(sources, p.Rate, p.Head, p.Start)
	}
	return sources
}
