// Package multigrid is a preconditioner for diffusion on any grid: algebraic
// multigrid with plain aggregation, Gauss–Seidel smoothing and the K-cycle of
// Notay (2010).
//
// A coarse cell is a group of finer ones, and its balance is the sum of theirs.
// So a Hierarchy, built once from typical values, takes new values in one pass
// over the entries, and serves nonsymmetric matrices and their transposes alike.
package multigrid

import (
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

const (
	// The coarsest level is factored. With this many times √rows, that costs less than a few cycles.
	coarsestPerRoot = 6.0
	// A level is solved by two cycles if the work on it then stays below this share of the work on the last.
	workDecay = 0.8
	// Coarsening ends at a level that keeps this share of the rows.
	stalled = 0.9
)

// Hierarchy is the choice of coarse cells on every level. It is immutable, and may be shared.
type Hierarchy struct {
	symmetric bool
	levels    []*level
	coarsest  *sparse.Symbolic
	mirror    []int32 // of the coarsest pattern
}

// level is a matrix that is smoothed, and its link to the next.
type level struct {
	layout
	twice  bool    // whether the level above solves it by two cycles
	parent []int32 // for each position, that of its group on the next level, or one past the last
	target []int32 // for each entry, the one that it adds to on the next level, or one past the last

	coarseSize, coarseEntries int
}

// Build chooses coarse cells for matrices like a, whose pattern is symmetric, with
// sorted rows and a diagonal. With symmetric, all of them are positive definite. It does not keep a.
func Build(a *sparse.Matrix, symmetric bool) *Hierarchy {
	h := &Hierarchy{symmetric: symmetric}
	if !symmetric {
		a = symmetricPart(a)
	}
	enough := int(coarsestPerRoot * math.Sqrt(float64(a.Rows)))
	visits, allowed := 1.0, float64(len(a.Index))
	l := &level{layout: newLayout(a)}
	for {
		c := coarsen(a)
		h.levels = append(h.levels, l)
		if c.matrix.Rows <= enough || float64(c.matrix.Rows) > stalled*float64(a.Rows) {
			c = c.sorted()
			l.link(c, nil, c.matrix.Rows)
			h.coarsest, h.mirror = sparse.Analyze(c.matrix, sparse.Options{Threads: 1}), c.matrix.Mirror()
			return h
		}
		a, allowed = c.matrix, workDecay*allowed
		next := &level{layout: newLayout(a), twice: 2*visits*float64(len(a.Index)) <= allowed}
		if next.twice {
			visits *= 2
		}
		l.link(c, next.position, next.size)
		l = next
	}
}

// link joins l to a level of this size, whose rows lie at these positions, or in order if there are none.
func (l *level) link(c coarsening, position []int32, size int) {
	l.coarseSize, l.coarseEntries = size, len(c.matrix.Index)
	l.parent, l.target = make([]int32, l.size), c.target
	for k := range l.parent {
		l.parent[k] = int32(size)
	}
	for i, group := range c.group {
		if group == none {
			continue
		}
		if position != nil {
			group = position[group]
		}
		l.parent[l.position[i]] = group
	}
	for p, q := range l.target {
		if q == none {
			l.target[p] = int32(l.coarseEntries)
		}
	}
}

// Size returns the length of a Cycle's vectors, a little more than the matrix has rows.
func (h *Hierarchy) Size() int { return h.levels[0].size }

// Positions returns the place of each row in a Cycle's vectors. The other places hold zeros.
func (h *Hierarchy) Positions() []int32 { return h.levels[0].position }

// symmetricPart returns (A + Aᵀ)/2.
func symmetricPart(a *sparse.Matrix) *sparse.Matrix {
	s := *a
	s.Value = make([]float64, len(a.Index))
	for p, q := range a.Mirror() {
		s.Value[p] = (a.Value[p] + a.Value[q]) / 2
	}
	return &s
}
