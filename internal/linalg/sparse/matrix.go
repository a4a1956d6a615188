// Package sparse holds compressed sparse row matrices and their Cholesky
// factorisation.
//
// Results are bit-identical whatever the thread count. Each column of a Solve
// with two or more right-hand sides is also bit-identical whatever its
// position, the other columns and their number.
package sparse

import "slices"

// Matrix is a compressed sparse row matrix. Row i holds the columns
// Index[Start[i]:Start[i+1]], without repeats, with their entries at the same
// places in Value. A symmetric matrix stores both triangles.
type Matrix struct {
	Rows, Cols int
	Start      []int32
	Index      []int32
	Value      []float64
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

// Mul computes Y = A·X for row-major blocks of nrhs vectors: X is Cols × nrhs
// and Y is Rows × nrhs. They must not overlap.
func (a *Matrix) Mul(y, x []float64, nrhs int) {
	clear(y[:a.Rows*nrhs])
	a.MulAdd(y, 1, x, nrhs)
}

// MulAdd computes Y += alpha·A·X, with blocks as in Mul.
func (a *Matrix) MulAdd(y []float64, alpha float64, x []float64, nrhs int) {
	for i := range a.Rows {
		for p := a.Start[i]; p < a.Start[i+1]; p++ {
			for r := range nrhs {
				y[i*nrhs+r] += alpha * a.Value[p] * x[int(a.Index[p])*nrhs+r]
			}
		}
	}
}
