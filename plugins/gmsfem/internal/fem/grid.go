// Package fem holds bilinear finite elements on a tensor grid. Nodes and cells
// are numbered x fastest. A block of vectors is row-major: width values for
// each node.
package fem

import "sort"

// edgeSlack is the share of a cell by which a place may miss its edge through rounding.
const edgeSlack = 1e-9

// Grid is a tensor grid, given by the ascending coordinates of its nodes.
type Grid struct{ X, Y []float64 }

// Box is the cells [I0, I1) × [J0, J1), with the nodes on and inside its edges.
type Box struct{ I0, I1, J0, J1 int }

// Shape returns the cells along x and along y.
func (b Box) Shape() [2]int { return [2]int{b.I1 - b.I0, b.J1 - b.J0} }

// Nodes returns the number of nodes.
func (b Box) Nodes() int { return (b.I1 - b.I0 + 1) * (b.J1 - b.J0 + 1) }

// Node returns the number, within the box, of the grid's node (i, j).
func (b Box) Node(i, j int) int { return (j-b.J0)*(b.I1-b.I0+1) + i - b.I0 }

// Whole returns the box of all cells.
func (g Grid) Whole() Box { return Box{I1: len(g.X) - 1, J1: len(g.Y) - 1} }

// Cells returns the number of cells.
func (g Grid) Cells() int { return (len(g.X) - 1) * (len(g.Y) - 1) }

// Nodes returns the number of nodes.
func (g Grid) Nodes() int { return len(g.X) * len(g.Y) }

// Sub returns a box as a grid of its own.
func (g Grid) Sub(b Box) Grid { return Grid{X: g.X[b.I0 : b.I1+1], Y: g.Y[b.J0 : b.J1+1]} }

// Extent returns x min, x max, y min and y max.
func (g Grid) Extent() []float64 { return []float64{g.X[0], g.X[len(g.X)-1], g.Y[0], g.Y[len(g.Y)-1]} }

// Position returns the coordinates of a node.
func (g Grid) Position(node int32) (x, y float64) {
	return g.X[int(node)%len(g.X)], g.Y[int(node)/len(g.X)]
}

// Positions returns the coordinates of all nodes.
func (g Grid) Positions() (x, y []float64) {
	x, y = make([]float64, g.Nodes()), make([]float64, g.Nodes())
	for node := range x {
		x[node], y[node] = g.Position(int32(node))
	}
	return x, y
}

// Centre returns the coordinates of the middle of a cell.
func (g Grid) Centre(cell int) (x, y float64) {
	i, j := cell%(len(g.X)-1), cell/(len(g.X)-1)
	return (g.X[i] + g.X[i+1]) / 2, (g.Y[j] + g.Y[j+1]) / 2
}

// Corners returns the nodes of a cell, ascending.
func (g Grid) Corners(cell int) [4]int32 {
	first, row := int32(cell+cell/(len(g.X)-1)), int32(len(g.X))
	return [4]int32{first, first + 1, first + row, first + row + 1}
}

// NodesIn returns the nodes of a box, ascending.
func (g Grid) NodesIn(b Box) []int32 {
	nodes := make([]int32, 0, b.Nodes())
	for j := b.J0; j <= b.J1; j++ {
		for i := b.I0; i <= b.I1; i++ {
			nodes = append(nodes, int32(j*len(g.X)+i))
		}
	}
	return nodes
}

// CellValues returns the part of a cell field that lies in a box.
func (g Grid) CellValues(field []float64, b Box) []float64 {
	part := make([]float64, 0, (b.I1-b.I0)*(b.J1-b.J0))
	for j := b.J0; j < b.J1; j++ {
		part = append(part, field[j*(len(g.X)-1):][b.I0:b.I1]...)
	}
	return part
}

// Around returns the given nodes and their neighbours, ascending.
func (g Grid) Around(nodes []int32) []int32 {
	marked := make([]bool, g.Nodes())
	for _, node := range nodes {
		i, j := int(node)%len(g.X), int(node)/len(g.X)
		for b := max(j-1, 0); b <= min(j+1, len(g.Y)-1); b++ {
			for a := max(i-1, 0); a <= min(i+1, len(g.X)-1); a++ {
				marked[b*len(g.X)+a] = true
			}
		}
	}
	return Marked(marked)
}

// Marked returns the indices at which a mask is true.
func Marked(mask []bool) []int32 {
	count := 0
	for _, marked := range mask {
		if marked {
			count++
		}
	}
	indices := make([]int32, 0, count)
	for i, marked := range mask {
		if marked {
			indices = append(indices, int32(i))
		}
	}
	return indices
}

// Lattice returns the column and the row of each node, for ordering a factorisation.
func (g Grid) Lattice(nodes []int32) (i, j []int32) {
	i, j = make([]int32, len(nodes)), make([]int32, len(nodes))
	for k, node := range nodes {
		i[k], j[k] = node%int32(len(g.X)), node/int32(len(g.X))
	}
	return i, j
}

// Locate returns an active cell that holds a place, its edges included. If
// there is none, cell is −1, and inside says whether the place is on the grid.
func (g Grid) Locate(x, y float64, active []bool) (cell int, inside bool) {
	i0, i1 := intervals(g.X, x)
	j0, j1 := intervals(g.Y, y)
	for j := j1 - 1; j >= j0; j-- {
		for i := i1 - 1; i >= i0; i-- {
			if cell, inside = j*(len(g.X)-1)+i, true; active[cell] {
				return cell, true
			}
		}
	}
	return -1, inside
}

// intervals returns the range of intervals of an axis that hold v: none, one or two.
func intervals(axis []float64, v float64) (first, end int) {
	near := sort.SearchFloat64s(axis, v)
	for i := max(near-2, 0); i <= min(near, len(axis)-2); i++ {
		if slack := edgeSlack * (axis[i+1] - axis[i]); v >= axis[i]-slack && v <= axis[i+1]+slack {
			if end == 0 {
				first = i
			}
			end = i + 1
		}
	}
	return first, end
}

// Share returns how far across interval i of an axis v lies, from 0 to 1.
func Share(axis []float64, i int, v float64) float64 {
	return min(max((v-axis[i])/(axis[i+1]-axis[i]), 0), 1)
}

// Weights returns the bilinear weights of a place on the corners of its cell.
func (g Grid) Weights(cell int, x, y float64) [4]float64 {
	a, b := Share(g.X, cell%(len(g.X)-1), x), Share(g.Y, cell/(len(g.X)-1), y)
	return [4]float64{(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b}
}
