package flow

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/linsolve"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// projectedIterations bounds those of a step in a basis.
	projectedIterations = 40
	// manySolves make the linear solver choose a factor, since a projected matrix is no diffusion for multigrid.
	manySolves = 1 << 30
)

// Span is a basis R for the heads of the cells. Wells and reaches keep their own unknowns. Goroutines may share it.
type Span struct {
	*subspace.Space
	projector *subspace.Projector
	rows      *subspace.Rows
	ridge     []float64
	plan      *linsolve.Plan
	// start has the cells' heads from which the first step begins, and any in which other cells are held. They lie in the span.
	start []float64
}

// NewSpan prepares a basis around the solution at the edits' point.
func (s *Solver) NewSpan(ctx context.Context, basis []sdk.LocalBasis) (*Span, error) {
	l := s.Layout
	if _, err := subspace.New(l.Cells, basis); err != nil {
		return nil, err
	}
	basis, all := slices.Clone(basis), make([]int32, l.Len)
	for node := range all {
		if all[node] = int32(node); node >= l.Cells {
			basis = append(basis, sdk.LocalBasis{Nodes: all[node : node+1], Functions: sdk.Matrix{Rows: 1, Cols: 1, Data: []float64{1}}})
		}
	}
	space, err := subspace.New(l.Len, basis)
	if err == nil {
		err = s.march(ctx, 1, func(int) {})
	}
	if err != nil {
		return nil, err
	}
	span := &Span{Space: space, projector: space.Projector(l.Pattern), rows: space.Rows(all), ridge: space.Ridge()}
	// The start is the projection of that solution in the norm of its own matrix.
	s.system.Assemble(balance.Mode{Lagged: true, MinSaturation: typicalSaturation})
	coarse, a := &coarseSolver{Span: span, fine: s}, *l.Pattern
	a.Value = s.system.Matrix
	coarse.project(a.Value)
	span.plan = linsolve.Analyze(&coarse.matrix, linsolve.Options{Solves: manySolves})
	coarse.Update(a.Value)
	heads, load := slices.Clone(s.x), make([]float64, l.Len)
	s.zeroHeld(heads, 1)
	a.Mul(load, heads, 1)
	// A cell that is held now may be free later, so it too gets its head in the span.
	err = coarse.Solve(heads, load, tolerance)
	span.rows.Lift(heads, coarse.solution, 1)
	span.start = heads[:l.Cells]
	return span, err
}

// Operations estimates those that the basis takes in one Newton step.
func (s *Span) Operations() float64 {
	solving, _ := linsolve.Estimate(&s.projector.Pattern, linsolve.Options{Solves: 1})
	return s.projector.Operations()/subspace.DenseSpeedUp + 4*float64(s.Values()) + solving
}

// Confine makes the solver find the Galerkin solution in a span, at which Rᵀ·residual is zero. Its gradients follow.
func (s *Solver) Confine(span *Span) {
	s.span, s.newton.linear.linearSolver = span, &coarseSolver{Span: span, fine: s}
}

// closeInSpan projects each Newton step. The fine residual does not vanish, so the length of the moves tells its progress.
func (s *Solver) closeInSpan(ctx context.Context, step int) error {
	n := &s.newton
	if step == 0 || s.Layout.HoldsOtherCells(step) {
		for cell, head := range s.span.start {
			if s.system.Free(cell) {
				s.x[cell] = head
			}
		}
	}
	if s.Layout.Linear() && s.Layout.Len == s.Layout.Cells {
		return n.solveAffine()
	}
	share, last := 1.0, math.Inf(1)
	for iteration := 0; iteration < projectedIterations && ctx.Err() == nil; iteration++ {
		if s.Layout.CanDry() {
			s.system.DryOut()
		}
		s.system.Assemble(balance.Mode{})
		move, err := n.direction(tolerance, 0)
		if err != nil {
			return err
		}
		if move >= last {
			share = max(share/2, minDamping)
		} else {
			share = min(1.5*share, 1)
		}
		n.advance(share)
		// The next move would be smaller than this one by as much as this one was.
		if scale := s.system.HeadRange(minRange); move <= tolerance*scale || share == 1 && iteration > 0 && safety*move*move/last <= tolerance*scale {
			s.system.Assemble(balance.Mode{})
			return nil
		}
		last = move
	}
	return errors.New("the projected Newton steps do not settle")
}

// coarseSolver gives R·(RᵀAR)⁻¹·Rᵀb in place of A⁻¹b. The heads that are not free take no part.
type coarseSolver struct {
	*Span
	fine   *Solver
	solver *linsolve.Solver
	matrix sparse.Matrix

	masked, load, solution []float64
}

// Reset has nothing to forget, since each coarse matrix is factored afresh.
func (*coarseSolver) Reset() {}

func (c *coarseSolver) project(values []float64) {
	if c.matrix.Value == nil {
		c.matrix = c.projector.Pattern
		c.matrix.Value = make([]float64, len(c.matrix.Index))
	}
	c.masked = append(c.masked[:0], values...)
	for node, place := range c.fine.Layout.Diagonal[:c.fine.Layout.Heads] {
		if !c.fine.system.Free(node) {
			c.masked[place] = 0
		}
	}
	c.projector.Project(c.matrix.Value, c.masked)
	// Without symmetry the pivots of dependent functions are less sure, so the ridge is higher.
	const boost = 100
	subspace.Raise(&c.matrix, c.matrix.Value, c.ridge, boost)
}

func (c *coarseSolver) Update(values []float64) {
	if c.project(values); c.solver == nil {
		c.solver = c.plan.NewSolver()
	}
	c.solver.Reset()
	c.solver.Update(c.matrix.Value)
}

func (c *coarseSolver) through(x, b []float64, width int, solve func(x, b []float64) error) error {
	size := c.Dim() * width
	c.load, c.solution = slices.Grow(c.load[:0], size)[:size], slices.Grow(c.solution[:0], size)[:size]
	clear(c.load)
	c.rows.Restrict(c.load, b, width)
	err := solve(c.solution, c.load)
	c.rows.Lift(x, c.solution, width)
	c.fine.zeroHeld(x, width)
	return err
}

func (c *coarseSolver) Solve(x, b []float64, accuracy float64) error {
	return c.through(x, b, 1, func(x, b []float64) error { return c.solver.Solve(x, b, accuracy) })
}

func (c *coarseSolver) SolveTransposed(x, b []float64, accuracy float64) error {
	return c.through(x, b, 1, func(x, b []float64) error { return c.solver.SolveTransposed(x, b, accuracy) })
}

func (c *coarseSolver) SolveManyTransposed(x, b []float64, n int, accuracy float64) error {
	return c.through(x, b, n, func(x, b []float64) error { return c.solver.SolveManyTransposed(x, b, n, accuracy) })
}
