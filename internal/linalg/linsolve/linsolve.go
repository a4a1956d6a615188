// Package linsolve solves the sparse systems of finite-volume balances.
package linsolve

import (
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Options describes the matrices of a model.
type Options struct {
	Symmetric bool // every matrix is symmetric positive definite
	Trailing  int  // the last rows are not diffusion, but stream routing
	Solves    int  // about how many right-hand sides are solved for each distinct matrix
}

// Plan is the analysis of a model's matrices. It is immutable, and may be shared.
type Plan struct {
	n  int
	lu *sparse.LUPattern
}

// Analyze plans for matrices with the pattern of typical, which is structurally symmetric.
func Analyze(typical *sparse.Matrix, _ Options) *Plan {
	return &Plan{typical.Rows, sparse.AnalyzeLU(typical)}
}

// Estimate returns the operations of one Update and one Solve, and the memory of a Solver.
func Estimate(pattern *sparse.Matrix, _ Options) (flops, bytes float64) {
	entries := float64(pattern.Start[pattern.Rows])
	return 200 * entries, 100 * entries
}

// Solver solves with one matrix after another, on one goroutine.
type Solver struct {
	lu     *sparse.LU
	err    error
	column []float64
}

// NewSolver returns a solver that awaits its first Update.
func (p *Plan) NewSolver() *Solver { return &Solver{lu: p.lu.NewLU(), column: make([]float64, p.n)} }

// Reset forgets all earlier matrices.
func (s *Solver) Reset() { s.err = nil }

// Update sets the matrix of the next solves.
func (s *Solver) Update(values []float64) { s.err = s.lu.Factor(values) }

// Solve overwrites x with A⁻¹b.
func (s *Solver) Solve(x, b []float64, _ float64) error { return s.solve(x, b, false) }

// SolveTransposed overwrites x with A⁻ᵀb.
func (s *Solver) SolveTransposed(x, b []float64, _ float64) error { return s.solve(x, b, true) }

// SolveManyTransposed is SolveTransposed for row-major blocks of n right-hand sides.
func (s *Solver) SolveManyTransposed(x, b []float64, n int, _ float64) error {
	for j := range n {
		for i := range s.column {
			s.column[i] = b[i*n+j]
		}
		if err := s.solve(s.column, s.column, true); err != nil {
			return err
		}
		for i, v := range s.column {
			x[i*n+j] = v
		}
	}
	return nil
}

func (s *Solver) solve(x, b []float64, transposed bool) error {
	if s.err != nil {
		return s.err
	}
	copy(x, b)
	s.lu.Solve(x, transposed)
	for _, v := range x {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return sparse.ErrSingular
		}
	}
	return nil
}
