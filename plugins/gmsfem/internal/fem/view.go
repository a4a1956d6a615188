package fem

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// View picks some rows and columns of any [Operator] on one grid.
type View struct {
	// Pattern has no values.
	Pattern sparse.Matrix
	from    []int32
}

// View returns the view of the given nodes, each list ascending.
func (g Grid) View(rows, cols []int32) *View {
	room := 9 * min(len(rows), len(cols))
	start, index, from := make([]int32, 1, len(rows)+1), make([]int32, 0, room), make([]int32, 0, room)
	width := int32(len(g.X))
	var cursors [3]int
	for _, p := range rows {
		i := p % width
		for line := range cursors {
			dj := int32(line - 1)
			middle := p + dj*width
			for cursors[line] < len(cols) && cols[cursors[line]] < middle-min(i, 1) {
				cursors[line]++
			}
			for k := cursors[line]; k < len(cols) && cols[k] <= middle+min(width-1-i, 1); k++ {
				// Offsets of 0 to 4 are the stored entries; the others mirror them.
				q := cols[k]
				entry := entries*p + 3*dj + q - middle
				if q < p {
					entry = entries*q - 3*dj - q + middle
				}
				index, from = append(index, int32(k)), append(from, entry)
			}
		}
		start = append(start, int32(len(index)))
	}
	return &View{Pattern: sparse.Matrix{Rows: len(rows), Cols: len(cols), Start: start, Index: index}, from: from}
}

// FullView returns the view of all nodes.
func (g Grid) FullView() *View {
	nodes := g.NodesIn(g.Whole())
	return g.View(nodes, nodes)
}

// Fill writes the entries of op to values, in the order of the pattern.
func (v *View) Fill(values []float64, op Operator) {
	values = values[:len(v.from)]
	for k, entry := range v.from {
		values[k] = op[entry]
	}
}

// Matrix returns the picked part of op.
func (v *View) Matrix(op Operator) *sparse.Matrix {
	m := v.Pattern
	m.Value = make([]float64, len(v.from))
	v.Fill(m.Value, op)
	return &m
}

// Block views the first rows × width values of a block as a dense matrix.
func Block(data []float64, rows, width int) blas64.General {
	return blas64.General{Rows: rows, Cols: width, Stride: max(width, 1), Data: data[:rows*width]}
}
