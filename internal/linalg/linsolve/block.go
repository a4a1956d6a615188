package linsolve

import "github.com/bayesflow-go/bayesflow/internal/linalg/sparse"

// block is the part of a matrix in some of its rows and the same columns.
type block struct {
	pattern *sparse.Matrix
	rows    []int32
	source  []int32 // the matrix's entry for each of its own, or nil if it is the whole
}

// newBlock takes rows in increasing order.
func newBlock(a *sparse.Matrix, rows []int32) block {
	n, entries := len(rows), a.Start[a.Rows]
	if n == a.Rows {
		return block{pattern: &sparse.Matrix{Rows: n, Cols: n, Start: a.Start, Index: a.Index[:entries]}, rows: rows}
	}
	number, most := make([]int32, a.Rows), 0 // from 1
	for k, i := range rows {
		number[i] = int32(k + 1)
		most += int(a.Start[i+1] - a.Start[i])
	}
	start, index, source := make([]int32, 1, n+1), make([]int32, 0, most), make([]int32, 0, most)
	for _, i := range rows {
		for p := a.Start[i]; p < a.Start[i+1]; p++ {
			if k := number[a.Index[p]]; k > 0 {
				index, source = append(index, k-1), append(source, p)
			}
		}
		start = append(start, int32(len(index)))
	}
	return block{&sparse.Matrix{Rows: n, Cols: n, Start: start, Index: index}, rows, source}
}

// values returns the block's part of all. It uses the buffer, which it allocates once, unless the block is the whole.
func (b *block) values(buffer *[]float64, all []float64) []float64 {
	if b.source == nil {
		return all[:len(b.pattern.Index)]
	}
	return gather(buffer, all, b.source)
}

// gather returns from[places[k]] for each k, in a buffer that it allocates once.
func gather(buffer *[]float64, from []float64, places []int32) []float64 {
	to := sized(buffer, len(places))
	for k, p := range places {
		to[k] = from[p]
	}
	return to
}

// sized returns n values of a buffer, which it replaces if that is too short.
func sized(buffer *[]float64, n int) []float64 {
	if len(*buffer) < n {
		*buffer = make([]float64, n)
	}
	return (*buffer)[:n]
}

// span returns from, from + 1, … up to but without to.
func span(from, to int) []int32 {
	rows := make([]int32, to-from)
	for k := range rows {
		rows[k] = int32(from + k)
	}
	return rows
}
