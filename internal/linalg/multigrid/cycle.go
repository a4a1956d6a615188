package multigrid

import (
	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Cycle is a Hierarchy with the values of one matrix, for one goroutine. Only NewCycle allocates.
type Cycle struct {
	stages   []stage
	coarsest sparse.Factor
}

// stage is a level with its numbers.
type stage struct {
	*level
	smoother smoother
	// The next level's entries, right-hand side and solution, each with a last place for rows without a group.
	coarseValues, coarseB, coarseX []float64
	// The two directions of a level that is solved twice, beyond the first, and their products.
	second, product, secondProduct []float64
}

// NewCycle allocates a cycle, to be filled by Update.
func (h *Hierarchy) NewCycle() *Cycle {
	c := &Cycle{stages: make([]stage, len(h.levels))}
	if h.symmetric {
		c.coarsest = h.coarsest.NewCholesky()
	} else {
		c.coarsest = h.coarsest.NewLU(h.mirror)
	}
	for k, l := range h.levels {
		s := &c.stages[k]
		s.level, s.smoother = l, newSmoother(&l.layout)
		s.coarseValues = kernel.Aligned(l.coarseEntries + 1)
		s.coarseB, s.coarseX = kernel.Aligned(l.coarseSize+1), kernel.Aligned(l.coarseSize+1)
		if k > 0 {
			s.second, s.product, s.secondProduct = kernel.Aligned(l.size), kernel.Aligned(l.size), kernel.Aligned(l.size)
		}
	}
	return c
}

// Update takes the values of a matrix with the pattern given to Build. fixed lists, in order, the diagonal
// entries of rows that are otherwise zero. It fails on a zero diagonal, or if the coarsest level is singular.
func (c *Cycle) Update(values []float64, fixed []int32) error {
	// A fixed row would be a leak in its group's balance. A trace of it remains, for a group of only such rows.
	const trace = 1e-40
	for k := range c.stages {
		s := &c.stages[k]
		if !s.smoother.set(values) {
			return sparse.ErrSingular
		}
		clear(s.coarseValues)
		from := int32(0)
		for _, p := range fixed {
			addAt(s.coarseValues, s.target[from:p], values[from:])
			s.coarseValues[s.target[p]] += trace * values[p]
			from = p + 1
		}
		addAt(s.coarseValues, s.target[from:], values[from:])
		values, fixed = s.coarseValues, nil
	}
	return c.coarsest.Factor(values)
}

// addAt adds each value to its place among the sums.
func addAt(sums []float64, places []int32, values []float64) {
	values = values[:len(places)]
	for k, place := range places {
		sums[place] += values[k]
	}
}

// Apply sets x near A⁻¹b, and ax to Ax. The vectors are ordered as
// Hierarchy.Positions says. x is not quite linear in b, so the Krylov method around it must be flexible.
func (c *Cycle) Apply(x, ax, b []float64) { c.cycle(0, x, ax, b) }

// InverseDiagonal returns the inverse of the matrix's diagonal, ordered as for Apply. It lasts until the next Update.
func (c *Cycle) InverseDiagonal() []float64 { return c.stages[0].smoother.inverse }

func (c *Cycle) cycle(k int, x, ax, b []float64) {
	s := &c.stages[k]
	s.smoother.forward(x, b)
	s.smoother.restrict(s.coarseB, s.parent, x, ax)
	c.solve(k+1, s.coarseX[:s.coarseSize], s.coarseB[:s.coarseSize])
	s.smoother.backward(x, ax, b, s.coarseX, s.parent)
}

// solve approximates the solution on a coarse level by the best combination of
// one or two cycles: that which leaves a residual orthogonal to both. It overwrites b.
func (c *Cycle) solve(k int, x, b []float64) {
	if k == len(c.stages) {
		copy(x, b)
		c.coarsest.Solve(x, 1)
		return
	}
	s, set := &c.stages[k], kernel.Active
	c.cycle(k, x, s.product, b)
	energy := set.Dot(x, s.product)
	step := set.Dot(x, b) / energy
	if !(energy > 0 && step > 0) { // a matrix far from symmetric, or b = 0
		return
	}
	secondStep := 0.0
	if s.twice {
		set.Axpy(-step, s.product, b)
		c.cycle(k, s.second, s.secondProduct, b)
		overlap := set.Dot(x, s.secondProduct) / energy
		if rest := set.Dot(s.second, s.secondProduct) - overlap*set.Dot(s.second, s.product); rest > 0 {
			secondStep = set.Dot(s.second, b) / rest
			step -= overlap * secondStep
		}
	}
	for i, v := range s.second {
		x[i] = step*x[i] + secondStep*v
	}
}
