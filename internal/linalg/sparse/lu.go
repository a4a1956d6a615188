package sparse

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// ErrSingular reports a pivot that is zero or not finite.
var ErrSingular = errors.New("the matrix is singular")

// LUPattern is the analysis of a structurally symmetric pattern for A = LU. It is immutable.
type LUPattern struct {
	a              *Matrix
	rows, position []int32
	lower, upper   [][]int32
	start          []int
}

// AnalyzeLU plans the factorisation, without pivoting, of matrices with the pattern of a.
func AnalyzeLU(a *Matrix) *LUPattern {
	n := a.Rows
	p := &LUPattern{a: a, rows: dissect(a, Options{}, 1).rows, lower: make([][]int32, n), upper: make([][]int32, n), start: make([]int, n+1)}
	p.position = positions(p.rows, n)
	seen := make([]int32, n)
	for k := range int32(n) {
		for _, j := range a.row(p.rows[k]) {
			for j = p.position[j]; j < k && seen[j] != k; j = p.upper[j][0] {
				seen[j], p.lower[k], p.upper[j] = k, append(p.lower[k], j), append(p.upper[j], k)
			}
		}
		slices.Sort(p.lower[k])
	}
	for k := range n {
		p.start[k+1] = p.start[k] + len(p.lower[k]) + 1 + len(p.upper[k])
	}
	return p
}

// LU is a numerical factor, for one goroutine.
type LU struct {
	*LUPattern
	values, x []float64
}

// NewLU allocates a factor, to be filled by Factor.
func (p *LUPattern) NewLU() *LU {
	return &LU{p, make([]float64, p.start[p.a.Rows]), make([]float64, p.a.Rows)}
}

func (f *LU) row(k int) (l []float64, pivot *float64, u []float64) {
	v, m := f.values[f.start[k]:f.start[k+1]], len(f.lower[k])
	return v[:m], &v[m], v[m+1:]
}

// Factor factors the matrix with these values.
func (f *LU) Factor(values []float64) error {
	x := f.x
	clear(x)
	for k, i := range f.rows {
		for p := f.a.Start[i]; p < f.a.Start[i+1]; p++ {
			x[f.position[f.a.Index[p]]] = values[p]
		}
		l, pivot, u := f.row(k)
		for q, j := range f.lower[k] {
			_, d, above := f.row(int(j))
			m := x[j] / *d
			l[q], x[j] = m, 0
			for r, c := range f.upper[j] {
				x[c] -= m * above[r]
			}
		}
		*pivot, x[k] = x[k], 0
		for q, j := range f.upper[k] {
			u[q], x[j] = x[j], 0
		}
		if size := math.Abs(*pivot); !(size > 0 && size <= math.MaxFloat64) {
			return fmt.Errorf("%w: row %d has pivot %g", ErrSingular, i, *pivot)
		}
	}
	return nil
}

// Solve overwrites b with A⁻¹b, or with A⁻ᵀb.
func (f *LU) Solve(b []float64, transposed bool) {
	x := f.x
	for k, i := range f.rows {
		x[k] = b[i]
	}
	for k := range x {
		l, pivot, u := f.row(k)
		if transposed {
			x[k] /= *pivot
			for q, j := range f.upper[k] {
				x[j] -= u[q] * x[k]
			}
			continue
		}
		for q, j := range f.lower[k] {
			x[k] -= l[q] * x[j]
		}
	}
	for k := len(x) - 1; k >= 0; k-- {
		l, pivot, u := f.row(k)
		if transposed {
			for q, j := range f.lower[k] {
				x[j] -= l[q] * x[k]
			}
			continue
		}
		for q, j := range f.upper[k] {
			x[k] -= u[q] * x[j]
		}
		x[k] /= *pivot
	}
	for k, i := range f.rows {
		b[i] = x[k]
	}
}
