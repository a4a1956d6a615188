// Package sparse holds compressed sparse row matrices and their Cholesky
// and LU factorisations.
//
// The factor is a tree of supernodes, each a dense trapezoid of square tiles as
// wide as a vector register. Nested dissection makes every supernode a whole
// number of tiles, and a banded factor is one supernode with short rows, so the
// same few kernels factor and solve both.
//
// Results are bit-identical whatever the thread count. Each column of a Solve
// with two or more right-hand sides is also bit-identical whatever its
// position, the other columns and their number.
package sparse

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// Matrix is a compressed sparse row matrix. Row i holds the columns
// Index[Start[i]:Start[i+1]], without repeats, with their entries at the same
// places in Value. A symmetric matrix stores both triangles.
type Matrix struct {
	Rows, Cols int
	Start      []int32
	Index      []int32
	Value      []float64
}

// Place returns where entry (i, j) of the pattern is stored. The columns of row i must ascend.
func (a *Matrix) Place(i, j int) int32 {
	offset, _ := slices.BinarySearch(a.row(int32(i)), int32(j))
	return a.Start[i] + int32(offset)
}

// Transpose returns Aᵀ, with the columns of each row in increasing order.
func (a *Matrix) Transpose() *Matrix {
	return byColumn(a.Rows, a.Cols, a.Index[:a.Start[a.Rows]], func(put func(i, j int32, v float64)) {
		for i := range a.Rows {
			for p := a.Start[i]; p < a.Start[i+1]; p++ {
				put(int32(i), a.Index[p], a.Value[p])
			}
		}
	})
}

// Mirror returns, for each entry (i, j), the place of entry (j, i). The pattern
// must be symmetric, with the columns of each row in increasing order.
func (a *Matrix) Mirror() []int32 {
	mirror, next := make([]int32, a.Start[a.Rows]), slices.Clone(a.Start)
	for p, j := range a.Index[:len(mirror)] {
		mirror[p] = next[j]
		next[j]++
	}
	return mirror
}

// byColumn returns the transpose of the matrix whose entries, in the listed
// columns, are produced by each. It is a stable counting sort.
func byColumn(rows, cols int, columns []int32, each func(put func(i, j int32, v float64))) *Matrix {
	t := &Matrix{
		Rows: cols, Cols: rows,
		Start: make([]int32, cols+1),
		Index: make([]int32, len(columns)),
		Value: make([]float64, len(columns)),
	}
	for _, j := range columns {
		t.Start[j+1]++
	}
	for j := range cols {
		t.Start[j+1] += t.Start[j]
	}
	next := slices.Clone(t.Start)
	each(func(i, j int32, v float64) {
		t.Index[next[j]], t.Value[next[j]] = i, v
		next[j]++
	})
	return t
}

// Sum returns a + alpha·b.
func Sum(a *Matrix, alpha float64, b *Matrix) *Matrix {
	if slices.Equal(a.Start, b.Start) && slices.Equal(a.Index, b.Index) {
		total := *a
		total.Value = slices.Clone(a.Value)
		kernel.Active.Axpy(alpha, b.Value, total.Value)
		return &total
	}
	builder := NewBuilder(a.Rows, a.Cols)
	for i := range a.Rows {
		for term, m := range [2]*Matrix{a, b} {
			for k := m.Start[i]; k < m.Start[i+1]; k++ {
				builder.Add(i, int(m.Index[k]), [2]float64{1, alpha}[term]*m.Value[k])
			}
		}
	}
	return builder.Build()
}

// Mul computes Y = A·X for row-major blocks of nrhs vectors: X is Cols × nrhs
// and Y is Rows × nrhs. They must not overlap.
func (a *Matrix) Mul(y, x []float64, nrhs int) { a.product(1, x, 0, y, nrhs) }

// MulAdd computes Y += alpha·A·X, with blocks as in Mul.
func (a *Matrix) MulAdd(y []float64, alpha float64, x []float64, nrhs int) {
	a.product(alpha, x, 1, y, nrhs)
}

func (a *Matrix) product(alpha float64, x []float64, beta float64, y []float64, nrhs int) {
	if len(x) < a.Cols*nrhs || len(y) < a.Rows*nrhs {
		panic("sparse: a block is too short for the product")
	}
	if a.Rows > 0 {
		kernel.Active.SparseRows(alpha, a.Start[:a.Rows+1], a.Index, a.Value, x, beta, y, nrhs)
	}
}

// row returns the columns of row i.
func (a *Matrix) row(i int32) []int32 { return a.Index[a.Start[i]:a.Start[i+1]] }
