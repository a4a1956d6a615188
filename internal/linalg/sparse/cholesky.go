package sparse

import (
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Options guides Analyze and the factorisations made from its result.
type Options struct {
	// I and J, if set, give the lattice point of each row. Several rows may share
	// a point. A negative I marks a dense row with no position, which goes last.
	// They affect only speed.
	I, J []int32
	// Threads bounds the goroutines of Factor: 0 is all, 1 the calling one only.
	Threads int
	// DropTolerance, if positive, admits semidefinite matrices: a pivot at or below
	// DropTolerance times its original diagonal is dropped, and its unknown solves to zero.
	DropTolerance float64
}

// Symbolic is the analysis of a pattern. It is immutable, and may be shared.
type Symbolic struct {
	n            int
	start, index []int32
	first, at    []int
	drop         float64
}

// Analyze plans the factorisation of symmetric matrices with the pattern of a.
// It does not read a.Value.
func Analyze(a *Matrix, opts Options) *Symbolic {
	s := &Symbolic{n: a.Rows, start: a.Start, index: a.Index, first: make([]int, a.Rows), at: make([]int, a.Rows+1), drop: opts.DropTolerance}
	for i := range s.n {
		s.first[i] = i
		for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
			s.first[i] = min(s.first[i], int(j))
		}
		s.at[i+1] = s.at[i] + i - s.first[i] + 1
	}
	return s
}

// Bytes returns the memory that one factor holds.
func (s *Symbolic) Bytes() int64 { return 8 * int64(s.at[s.n]) }

// Flops returns the floating-point operations of one factorisation.
func (s *Symbolic) Flops() float64 {
	return float64(s.at[s.n]) * float64(s.at[s.n]) / float64(max(s.n, 1))
}

// Cholesky is a numerical factor.
type Cholesky struct {
	s       *Symbolic
	l       []float64
	dropped int
}

// NewCholesky allocates a factor, to be filled by Factor.
func (s *Symbolic) NewCholesky() *Cholesky { return &Cholesky{s: s, l: make([]float64, s.at[s.n])} }

// Dropped returns the number of pivots that the last Factor dropped.
func (c *Cholesky) Dropped() int { return c.dropped }

// Factor factors the matrix with the analysed pattern and these values. Its
// error wraps linalg.ErrNotPositiveDefinite.
func (c *Cholesky) Factor(values []float64) error {
	s := c.s
	clear(c.l)
	c.dropped = 0
	for i := range s.n {
		row, f := c.l[s.at[i]:s.at[i+1]], s.first[i]
		for p := s.start[i]; p < s.start[i+1]; p++ {
			if j := int(s.index[p]); j <= i {
				row[j-f] = values[p]
			}
		}
		for j := f; j < i; j++ {
			k := max(f, s.first[j])
			row[j-f] = (row[j-f] - linalg.Dot(row[k-f:j-f], c.l[s.at[j]+k-s.first[j]:])) * c.l[s.at[j+1]-1]
		}
		d := row[i-f] - linalg.Dot(row[:i-f], row)
		switch {
		case d > s.drop*row[i-f] && d > 0:
			row[i-f] = 1 / math.Sqrt(d)
		case s.drop > 0 && !math.IsNaN(d):
			row[i-f] = 0
			c.dropped++
		default:
			return fmt.Errorf("%w: row %d has pivot %g", linalg.ErrNotPositiveDefinite, i, d)
		}
	}
	return nil
}

// Solve overwrites the row-major n × nrhs block b with A⁻¹b. It is safe for concurrent calls.
func (c *Cholesky) Solve(b []float64, nrhs int) {
	s := c.s
	for r := range nrhs {
		for i := range s.n {
			x := b[i*nrhs+r]
			for j := s.first[i]; j < i; j++ {
				x -= c.l[s.at[i]+j-s.first[i]] * b[j*nrhs+r]
			}
			b[i*nrhs+r] = x * c.l[s.at[i+1]-1]
		}
		for i := s.n - 1; i >= 0; i-- {
			b[i*nrhs+r] *= c.l[s.at[i+1]-1]
			for j := s.first[i]; j < i; j++ {
				b[j*nrhs+r] -= c.l[s.at[i]+j-s.first[i]] * b[i*nrhs+r]
			}
		}
	}
}
