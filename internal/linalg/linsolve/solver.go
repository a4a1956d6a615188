package linsolve

import (
	"errors"
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

const (
	epsilon = 0x1p-52
	// negligible is so near underflow that it counts as zero.
	negligible = 1e-290
	// Tolerances are kept within what iteration can judge.
	loosest, tightest = 0.1, 1e-14
)

var (
	errNoMatrix  = errors.New("linsolve: Solve needs an Update first")
	errNotFinite = errors.New("the linear system holds a number that is not finite")
)

// Solver solves with one matrix after another, on one goroutine. When repeated,
// it allocates only for a matrix that the typical one does not prepare it for.
type Solver struct {
	plan      *Plan
	direct    *direct    // made when first needed
	iterative *iterative // if the plan has multigrid

	all, values []float64 // of the matrix, and of its coupled rows
	err         error     // of every solve with this matrix
	abandoned   bool      // whether a factor has solved what multigrid could not
	factoring   bool      // whether this matrix is solved by a factor
	columns     int       // that SolveManyTransposed has been given for this matrix

	buffer, diagonal, x, b, work []float64
	column                       []float64
}

// NewSolver returns a solver that awaits its first Update.
func (p *Plan) NewSolver() *Solver {
	n := p.system.Rows
	s := &Solver{plan: p, x: kernel.Aligned(n), b: kernel.Aligned(n), err: errNoMatrix}
	if p.multigrid != nil {
		s.iterative = newIterative(p.multigrid, p.costs.patience())
	}
	return s
}

// Reset forgets all earlier matrices. Results then depend, bit for bit, only on the Plan and the calls since.
func (s *Solver) Reset() {
	s.err, s.abandoned = errNoMatrix, false
	if s.direct != nil {
		s.direct.reset()
	}
	if s.iterative != nil {
		s.iterative.reset()
	}
}

// Update sets the matrix of the next solves, by its values in the analysed
// pattern. The solver reads them, and they must not change, until the next Update.
func (s *Solver) Update(values []float64) {
	s.all, s.values = values, s.plan.coupled.values(&s.buffer, values)
	gather(&s.diagonal, s.values, s.plan.system.diagonal)
	s.err, s.factoring, s.columns = nil, s.iterative == nil || s.abandoned, 0
	if !finite(kernel.Active.Dot(s.values, s.values)) {
		s.err = errNotFinite
	}
	for k, p := range s.plan.diagonal {
		if v := values[p]; v == 0 || !finite(v) {
			s.err = fmt.Errorf("%w: row %d holds only %g", sparse.ErrSingular, s.plan.isolated[k], v)
		}
	}
	if !s.factoring {
		s.iterative.update(s.values)
		if s.plan.costs.factorBytes > maxIdleBytes {
			s.direct = nil
		}
	}
	if s.direct != nil {
		s.direct.update(s.values)
	}
}

// Solve overwrites x, which may be b, with A⁻¹b. The error of x is about the
// tolerance times its length, or what rounding leaves. Trailing unknowns may
// instead satisfy their rows exactly, given the others. A matrix that is singular,
// or so near it that x would be rounding alone, gives an error that wraps
// sparse.ErrSingular, or ErrNoConvergence.
func (s *Solver) Solve(x, b []float64, tolerance float64) error {
	return s.solve(x, b, tolerance, false)
}

// SolveTransposed is Solve for Aᵀ.
func (s *Solver) SolveTransposed(x, b []float64, tolerance float64) error {
	return s.solve(x, b, tolerance, true)
}

func (s *Solver) solve(x, b []float64, tolerance float64, transposed bool) error {
	if s.err != nil {
		return s.err
	}
	p, size := s.plan, 0.0
	for _, i := range p.coupled.rows {
		size += math.Abs(b[i])
	}
	for k, i := range p.isolated {
		if x[i] = b[i] / s.all[p.diagonal[k]]; !finite(x[i]) {
			return errNotFinite
		}
	}
	if !finite(size) {
		return errNotFinite
	}
	if size < negligible {
		for _, i := range p.coupled.rows {
			x[i] = 0
		}
		return nil
	}
	// The methods see a right-hand side of size near 1, so that no square overflows or vanishes.
	scale := math.Ldexp(1, math.Ilogb(size))
	inverse := 1 / scale
	for k, i := range p.coupled.rows {
		s.b[k] = b[i] * inverse
	}
	if err := s.solveCoupled(max(tightest, min(tolerance, loosest)), transposed); err != nil {
		return err
	}
	terms := 0.0
	for k, i := range p.coupled.rows {
		terms += math.Abs(s.x[k] * s.diagonal[k])
		x[i] = s.x[k] * scale
	}
	if !(epsilon*terms < size*inverse) {
		return fmt.Errorf("%w: rounding outweighs the right-hand side", sparse.ErrSingular)
	}
	return nil
}

// solveCoupled sets s.x from s.b. If multigrid fails, a factor that fits in memory takes over until Reset.
func (s *Solver) solveCoupled(tolerance float64, transposed bool) error {
	failed := false
	if !s.factoring {
		err := s.iterative.solve(s.x, s.b, tolerance, transposed)
		if failed = err != nil; !failed || s.plan.costs.factorBytes > maxFactorBytes {
			return err
		}
	}
	err := s.factor().solve(s.x, s.b, sized(&s.work, len(s.x)), tolerance, transposed)
	s.abandoned = s.abandoned || failed && err == nil
	return err
}

// factor turns to the direct method for this matrix.
func (s *Solver) factor() *direct {
	if s.direct == nil {
		s.direct = newDirect(s.plan)
		s.direct.update(s.values)
	}
	s.factoring = true
	return s.direct
}

// SolveManyTransposed is SolveTransposed for row-major blocks of n right-hand
// sides, which must not overlap. It factors the matrix once that pays.
func (s *Solver) SolveManyTransposed(x, b []float64, n int, tolerance float64) error {
	if s.err != nil {
		return s.err
	}
	if s.columns += n; s.factoring || s.plan.costs.favourFactor(s.columns) {
		if err := s.factor().renew(); err != nil {
			return err
		}
	}
	column := sized(&s.column, len(s.plan.coupled.rows)+len(s.plan.isolated))
	for j := range n {
		for i := range column {
			column[i] = b[i*n+j]
		}
		if err := s.SolveTransposed(column, column, tolerance); err != nil {
			return err
		}
		// The first columns have put the factor to the test.
		if s.factoring && s.direct.state == trusted && j < n-1 {
			return s.solveBlock(x, b, n)
		}
		for i, v := range column {
			x[i*n+j] = v
		}
	}
	return nil
}

// solveBlock gathers the coupled rows at the start of x, solves there, and spreads them again.
func (s *Solver) solveBlock(x, b []float64, n int) error {
	p := s.plan
	row := func(block []float64, i int32) []float64 { return block[int(i)*n:][:n] }
	for k, i := range p.coupled.rows {
		copy(row(x, int32(k)), row(b, i))
	}
	s.direct.transposed = true
	s.direct.substitute(x, n)
	for k := int32(p.system.Rows) - 1; k >= 0 && p.coupled.rows[k] != k; k-- {
		copy(row(x, p.coupled.rows[k]), row(x, k))
	}
	for k, i := range p.isolated {
		to, diagonal := row(x, i), s.all[p.diagonal[k]]
		for j, v := range row(b, i) {
			to[j] = v / diagonal
		}
	}
	if x = x[:len(s.column)*n]; !finite(kernel.Active.Dot(x, x)) {
		return errNotFinite
	}
	return nil
}
