// Package linsolve solves the sparse systems of finite-volume balances: matrices
// of one pattern, with a positive diagonal that nearly dominates its column.
//
// Analyze chooses between a direct factor and multigrid, by their estimated
// cost. A Solver then keeps its factor, or its choice of coarse cells, as a
// preconditioner for later matrices until the iterations that this wastes would
// have paid for a new one. No decision depends on the clock or on threads.
package linsolve

import (
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Options describes the matrices of a model.
type Options struct {
	// Symmetric promises that every matrix is symmetric positive definite.
	Symmetric bool
	// Trailing counts the last rows, which are not diffusion but, say, the routing of
	// a stream. They may be in other units. Their own block must be regular, and cheap to factor.
	Trailing int
	// Solves is about how many right-hand sides are solved for each distinct matrix.
	Solves int
}

// Plan is the analysis of a model's matrices. It is immutable, and may be shared.
type Plan struct {
	options  Options
	isolated []int32 // the rows that hold only a diagonal
	diagonal []int32 // the entry of each of those
	coupled  block   // the other rows, which the methods see
	system   system
	costs    costs

	// One of the two methods is chosen. A factor also stands behind multigrid, and is analysed when first needed.
	multigrid *multigridPlan
	symbolic  func() *sparse.Symbolic
}

// system is the pattern of the coupled rows.
type system struct {
	*sparse.Matrix
	symmetric bool
	leading   int     // the rows before the trailing ones
	diagonal  []int32 // the entry of each row
	mirror    []int32 // unless symmetric
}

// Analyze plans for matrices with the pattern of typical, and values like its own. The pattern
// is symmetric, with sorted rows and a diagonal. The plan keeps the pattern, but not the values.
func Analyze(typical *sparse.Matrix, o Options) *Plan {
	p := newPlan(typical, o)
	if !p.costs.favourFactor(o.Solves) {
		p.useMultigrid(typical.Value)
	} else {
		p.costs.measure(p.symbolic())
	}
	return p
}

func newPlan(a *sparse.Matrix, o Options) *Plan {
	p := &Plan{options: o}
	rows, leading := make([]int32, 0, a.Rows), 0
	for i := range int32(a.Rows) {
		if a.Start[i+1]-a.Start[i] == 1 {
			p.isolated, p.diagonal = append(p.isolated, i), append(p.diagonal, a.Start[i])
			continue
		}
		if rows = append(rows, i); int(i) < a.Rows-o.Trailing {
			leading++
		}
	}
	p.coupled = newBlock(a, rows)
	p.system = newSystem(p.coupled.pattern, leading, o.Symmetric)
	p.costs = estimateCosts(&p.system)
	p.symbolic = sync.OnceValue(func() *sparse.Symbolic { return analyzeFactor(p.system.Matrix) })
	return p
}

func (p *Plan) useMultigrid(typical []float64) {
	p.multigrid = newMultigridPlan(&p.system, p.coupled.values(new([]float64), typical))
}

func newSystem(a *sparse.Matrix, leading int, symmetric bool) system {
	s := system{Matrix: a, symmetric: symmetric, leading: leading, diagonal: make([]int32, a.Rows)}
	for i := range int32(a.Rows) {
		p := a.Start[i]
		for a.Index[p] != i {
			p++
		}
		s.diagonal[i] = p
	}
	if !symmetric {
		s.mirror = a.Mirror()
	}
	return s
}

// Estimate returns the work of one Update and one Solve, and the memory of a Plan
// and a Solver. It takes a few passes over the pattern. The work of a factor is
// shared among o.Solves, and an operation counts as one of plain scalar code.
func Estimate(pattern *sparse.Matrix, o Options) (flops, bytes float64) {
	c := newPlan(pattern, o).costs
	if c.favourFactor(o.Solves) {
		return flopsPerNanosecond * (c.factor/float64(max(o.Solves, 1)) + c.substitution), c.factorBytes
	}
	return flopsPerNanosecond * c.multigridSolve(), c.multigridBytes
}
