package cover

import (
	"math"
	"slices"
)

// leastFill is the share of a lattice's points that must be nodes for a mesh to count as a tensor grid.
const leastFill = 0.2

// Lattice is nodes that lie on the lines of a tensor grid.
type Lattice struct {
	nodes []int32
	// lines[axis][k] numbers the line of nodes[k].
	lines [3][]int
	// Spans counts the intervals between the lines of each axis.
	Spans [3]int
}

// FindLattice returns nil if the nodes lie on none. An axis may have no coordinates.
func FindLattice(nodes []int32, axes [3][]float64) *Lattice {
	l, points := &Lattice{nodes: nodes}, 1.0
	for a, axis := range axes {
		if l.lines[a] = make([]int, len(nodes)); len(axis) == 0 {
			continue
		}
		distinct := make([]float64, len(nodes))
		for k, node := range nodes {
			distinct[k] = axis[node]
		}
		slices.Sort(distinct)
		distinct = slices.Compact(distinct)
		for k, node := range nodes {
			l.lines[a][k], _ = slices.BinarySearch(distinct, axis[node])
		}
		l.Spans[a], points = len(distinct)-1, points*float64(len(distinct))
	}
	if count := float64(len(nodes)); count < leastFill*points || count > points {
		return nil
	}
	return l
}

// CellsOf returns the coarse cells along each axis that are about so many intervals wide.
// There are none along an axis that is much shorter, as the depth of an aquifer often is.
func (l *Lattice) CellsOf(width float64) (cells [3]int) {
	for a, span := range l.Spans {
		cells[a] = min(int(math.Round(float64(span)/width)), span)
	}
	return cells
}

// CellsFor returns the smallest coarse cells, alike along all axes, that give at most so many neighbourhoods.
func (l *Lattice) CellsFor(count int) [3]int {
	const leastWidth, growth = 4, 1.02
	for width := float64(leastWidth); ; width *= growth {
		if cells := l.CellsOf(width); (cells[0]+1)*(cells[1]+1)*(cells[2]+1) <= max(count, 1) {
			return cells
		}
	}
}

// Cover returns a neighbourhood for each coarse node that has any fine ones, with its multilinear hat.
// The hats are linear in the lines' numbers, so a graded grid gets graded neighbourhoods.
func (l *Lattice) Cover(cells [3]int) []Neighbourhood {
	var lower [3][]int
	var shares [3][]float64
	for a := range cells {
		lower[a], shares[a] = hats(l.Spans[a], cells[a])
	}
	all := make([]Neighbourhood, (cells[0]+1)*(cells[1]+1)*(cells[2]+1))
	for k, node := range l.nodes {
		for corner := range 1 << len(cells) {
			index, unity := 0, 1.0
			for a := len(cells) - 1; a >= 0; a-- {
				line, upper := l.lines[a][k], corner>>a&1
				index = index*(cells[a]+1) + lower[a][line] + upper
				unity *= [2]float64{1 - shares[a][line], shares[a][line]}[upper]
			}
			if unity > 0 {
				all[index].add(node, unity)
			}
		}
	}
	return slices.DeleteFunc(all, func(n Neighbourhood) bool { return n.Nodes == nil })
}

// hats returns the coarse cell of each line of an axis, and how far across that it lies.
func hats(span, cells int) (lower []int, shares []float64) {
	lower, shares = make([]int, span+1), make([]float64, span+1)
	for cell := range cells {
		from, to := (cell*span+cells/2)/cells, ((cell+1)*span+cells/2)/cells
		for line := from; line <= to; line++ {
			lower[line], shares[line] = cell, float64(line-from)/float64(to-from)
		}
	}
	return lower, shares
}
