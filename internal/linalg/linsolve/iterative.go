package linsolve

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/multigrid"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

const (
	// The directions kept for a matrix that is nearly symmetric, and for one that is far from it.
	// A symmetric one needs only the last.
	quickDirections, carefulDirections = 3, 16
	// The most cycles that a solve may take, when no other method is left.
	maxCycles = 600
	// A hierarchy is as good as new while it takes at most this many times the expected cycles.
	leniency = 1.3
)

// multigridPlan splits a system into the cells, which multigrid solves, and the trailing rows.
type multigridPlan struct {
	*system
	cells   block
	typical grouping
	routing *routingPlan // if there are trailing rows
}

// grouping is a hierarchy, with the rows that were fixed when it was built. They have no
// group, so it does not suit a matrix in which one is free.
type grouping struct {
	*multigrid.Hierarchy
	fixed []int32
}

func newMultigridPlan(s *system, typical []float64) *multigridPlan {
	p := &multigridPlan{system: s, cells: newBlock(s.Matrix, span(0, s.leading))}
	p.typical = p.group(p.cells.values(new([]float64), typical))
	if s.leading < s.Rows {
		p.routing = newRoutingPlan(s)
	}
	return p
}

// group builds a hierarchy from the values of the cells' block.
func (p *multigridPlan) group(values []float64) grouping {
	a := *p.cells.pattern
	a.Value = values
	return grouping{multigrid.Build(&a, p.symmetric), appendFixed(nil, &a)}
}

// appendFixed lists the diagonal entries of the rows that are zero elsewhere.
func appendFixed(entries []int32, a *sparse.Matrix) []int32 {
	for i := range int32(a.Rows) {
		p, end, diagonal := a.Start[i], a.Start[i+1], int32(0)
		for ; p < end; p++ {
			if a.Index[p] == i {
				diagonal = p
			} else if a.Value[p] != 0 {
				break
			}
		}
		if p == end {
			entries = append(entries, diagonal)
		}
	}
	return entries
}

// suits reports whether all of g's fixed rows are among these.
func (g grouping) suits(fixed []int32) bool {
	return !slices.ContainsFunc(g.fixed, func(p int32) bool {
		_, found := slices.BinarySearch(fixed, p)
		return !found
	})
}

// iterative solves by a Krylov method around multigrid.
type iterative struct {
	*multigridPlan
	quick, careful *krylov // the second only minimises the residual, and so cannot diverge
	patience       int     // the cycles after which the solver has a better method
	routing        *routing
	typicalCycle   *multigrid.Cycle

	krylov   *krylov
	grouping grouping
	cycle    *multigrid.Cycle
	fresh    bool    // whether the grouping was made for this matrix
	pace     float64 // the cycles for each digit that a fresh grouping takes
	wasted   float64 // the cycles beyond that pace

	values             []float64
	loaded, transposed bool // what the cycle holds

	cellValues, mirrored, x, r []float64
	fixed, cellMirror          []int32
}

func newIterative(p *multigridPlan, patience int) *iterative {
	m := &iterative{multigridPlan: p, typicalCycle: p.typical.NewCycle(), patience: patience}
	if p.symmetric {
		m.quick = newKrylov(1, false)
		m.careful = m.quick
	} else {
		m.quick, m.careful = newKrylov(quickDirections, false), newKrylov(carefulDirections, true)
	}
	if p.routing != nil {
		m.routing = p.routing.newRouting()
	}
	m.reset()
	return m
}

func (m *iterative) reset() {
	m.krylov, m.grouping, m.cycle, m.pace, m.wasted = m.quick, m.typical, m.typicalCycle, cyclesPerDigit, 0
}

func (m *iterative) update(values []float64) { m.values, m.loaded, m.fresh = values, false, false }

// regroup replaces the hierarchy by one made for this matrix.
func (m *iterative) regroup() {
	m.grouping = m.group(m.cells.values(&m.cellValues, m.values))
	m.cycle, m.fresh, m.loaded, m.wasted = m.grouping.NewCycle(), true, false, 0
}

// load gives the matrix, or its transpose, to the cycle.
func (m *iterative) load(transposed bool) error {
	if m.loaded && m.transposed == transposed {
		return nil
	}
	a := *m.cells.pattern
	a.Value = m.cells.values(&m.cellValues, m.values)
	if m.fixed = appendFixed(m.fixed[:0], &a); !m.grouping.suits(m.fixed) {
		m.regroup()
	}
	if transposed {
		if m.cellMirror == nil {
			m.cellMirror = a.Mirror()
		}
		a.Value = gather(&m.mirrored, a.Value, m.cellMirror)
	}
	err := m.cycle.Update(a.Value, m.fixed)
	if err == nil && m.routing != nil {
		err = m.routing.update(m.values, transposed)
	}
	m.loaded, m.transposed = err == nil, transposed
	return err
}

func (m *iterative) solve(x, b []float64, tolerance float64, transposed bool) error {
	transposed = transposed && !m.symmetric
	if !m.fresh && m.wasted > rebuildCycles {
		m.regroup()
	}
	err := m.attempt(x, b, tolerance, transposed)
	if err == nil || m.atBest() {
		return err
	}
	if m.krylov = m.careful; !m.fresh {
		m.regroup()
	}
	return m.attempt(x, b, tolerance, transposed)
}

// atBest reports whether there is nothing left to improve for this matrix.
func (m *iterative) atBest() bool { return m.fresh && m.krylov == m.careful }

// attempt solves with the present hierarchy and method.
func (m *iterative) attempt(x, b []float64, tolerance float64, transposed bool) error {
	if err := m.load(transposed); err != nil {
		return err
	}
	position, size := m.grouping.Positions(), m.grouping.Size()
	y, r := sized(&m.x, size), sized(&m.r, size)
	clear(r)
	for i, k := range position {
		r[k] = b[i]
	}
	if m.routing != nil {
		m.routing.reduce(r, b[m.leading:], position)
	}
	if !slices.ContainsFunc(r, func(v float64) bool { return v != 0 }) {
		clear(y)
	} else if err := m.iterate(y, r, tolerance); err != nil {
		return err
	}
	for i, k := range position {
		x[i] = y[k]
	}
	if m.routing != nil {
		m.routing.route(x[m.leading:], b[m.leading:], y, position)
	}
	return nil
}

// iterate gives up once a new hierarchy, or another method, would be quicker.
func (m *iterative) iterate(x, r []float64, tolerance float64) error {
	g := goal{tolerance, len(x), rebuildCycles}
	if m.atBest() {
		g.steps = m.patience
	}
	digits := g.digits() + 1 // the first cycles gain little
	expected := leniency * m.pace * digits
	g.steps += int(expected)
	m.krylov.weights = m.cycle.InverseDiagonal()
	steps, err := m.krylov.solve(m, x, r, g)
	if err == nil && m.fresh {
		m.pace = max(cyclesPerDigit, float64(steps)/digits)
	} else if err == nil {
		m.wasted = max(0, m.wasted+float64(steps)-expected)
	}
	return err
}

func (m *iterative) direction(z, az, r []float64) { m.cycle.Apply(z, az, r) }

func (m *iterative) product(az, z []float64) {
	if m.routing != nil {
		m.routing.feedBack(az, z, m.grouping.Positions())
	}
}
