package galerkin

import (
	"context"
	"iter"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// system is the matrices of a network or of its projection, at one point.
type system interface {
	// solve overwrites x with (K + rate·B)⁻¹x, where K has some further leaks.
	solve(rate float64, leaks []leak, x []float64) error
	// store adds rate·B·heads to dst.
	store(dst []float64, rate float64, heads []float64)
}

// rows carries heads from a system to some nodes, and loads back.
type rows interface {
	Lift(nodal, heads []float64, width int)
	Restrict(load, nodal []float64, width int)
}

// schedule is what happens in each step, for a system of some dimension.
type schedule struct {
	dim, tests, sites int
	rates             []float64
	// loads and readings have a list for each step of each test, the tests running fastest.
	loads    [][][]Inflow
	readings [][]Reading
	// The readings' nodes are places among the rows of sensors, of which there are sensed.
	sensors  rows
	sensed   int
	switches *switchboard
}

// stepsOf yields the index of each step of each test in which a load acts.
func (n *network) stepsOf(load Load) iter.Seq[int] {
	return func(yield func(int) bool) {
		for k := load.First * n.Tests; k < (load.Last+1)*n.Tests; k++ {
			if (len(load.Tests) == 0 || slices.Contains(load.Tests, k%n.Tests)) && !yield(k) {
				return
			}
		}
	}
}

// newSchedule takes loads on the system's own unknowns, and readings at the network's nodes.
func (n *network) newSchedule(dim int, loads []Load, readings []Reading, expand func(coefficient int, weight float64) []share, rowsAt func(nodes []int32) rows) *schedule {
	count := len(n.rates) * n.Tests
	s := &schedule{dim: dim, tests: n.Tests, sites: n.sites, rates: n.rates, loads: make([][][]Inflow, count), readings: make([][]Reading, count)}
	s.switches = n.newSwitchboard(expand, rowsAt)
	for _, load := range loads {
		for k := range n.stepsOf(load) {
			s.loads[k] = append(s.loads[k], load.Inflows)
		}
	}
	var nodes []int32
	for _, r := range readings {
		if r.Node != Outside {
			nodes = append(nodes, int32(r.Node))
		}
	}
	slices.Sort(nodes)
	nodes = slices.Compact(nodes)
	s.sensors, s.sensed = rowsAt(nodes), len(nodes)
	for _, r := range readings {
		// Outside comes after the sensed nodes.
		place, found := slices.BinarySearch(nodes, int32(r.Node))
		if r.Node = place; !found {
			r.Node = len(nodes)
		}
		s.readings[r.Step*n.Tests+r.Test] = append(s.readings[r.Step*n.Tests+r.Test], r)
	}
	return s
}

// march steps a system through a schedule. Its visitors get the index of a step of a test, and heads that they must copy to keep.
type march struct {
	*schedule
	system  system
	factors factors
	// switching is what the switches did in the latest march forward.
	switching *switching
	// previous holds each test's heads after the step before.
	previous, present, nodal []float64
}

func (m *march) reset() {
	if m.previous == nil {
		m.previous, m.present, m.nodal = make([]float64, m.tests*m.dim), make([]float64, m.dim), make([]float64, m.sensed+1)
		m.switching = newSwitching(m.switches, m.factors)
	}
	clear(m.previous)
}

// sense returns the heads at the sensed nodes, and then the 1 of [Outside].
func (m *march) sense(heads []float64) []float64 {
	m.sensors.Lift(m.nodal, heads, 1)
	m.nodal[m.sensed] = 1
	return m.nodal
}

// forward returns the values at the sites.
func (m *march) forward(ctx context.Context, visit func(k int, heads []float64)) ([]float64, error) {
	m.reset()
	values := make([]float64, m.sites)
	for k := range m.loads {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		rate, previous := m.rates[k/m.tests], m.previous[k%m.tests*m.dim:][:m.dim]
		clear(m.present)
		for _, inflows := range m.loads[k] {
			for _, in := range inflows {
				m.present[in.Node] += in.Weight * m.factors.of(in.Coefficient)
			}
		}
		if rate > 0 && k >= m.tests {
			m.system.store(m.present, rate, previous)
		}
		before := previous
		if k < m.tests {
			before = nil
		}
		if err := m.switching.settle(m.system, k, rate, before, m.present); err != nil {
			return nil, err
		}
		if copy(previous, m.present); visit != nil {
			visit(k, m.present)
		}
		if m.switching.addReadings(values, k, m.present); len(m.readings[k]) > 0 {
			heads := m.sense(m.present)
			for _, r := range m.readings[k] {
				values[r.Site] += r.Weight * m.factors.of(r.Coefficient) * heads[r.Node]
			}
		}
	}
	return values, nil
}

// backward solves for the adjoint heads of Σ weights·values, from the last step to the first.
func (m *march) backward(ctx context.Context, weights []float64, visit func(k int, adjoint []float64)) error {
	m.reset()
	for k := len(m.loads) - 1; k >= 0; k-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		later := m.previous[k%m.tests*m.dim:][:m.dim]
		clear(m.present)
		if next := k/m.tests + 1; next < len(m.rates) && m.rates[next] > 0 {
			m.system.store(m.present, m.rates[next], later)
		}
		if len(m.readings[k]) > 0 {
			clear(m.nodal)
			for _, r := range m.readings[k] {
				m.nodal[r.Node] += r.Weight * m.factors.of(r.Coefficient) * weights[r.Site]
			}
			m.sensors.Restrict(m.present, m.nodal, 1)
		}
		if err := m.switching.solveAdjoint(m.system, k, m.rates[k/m.tests], weights, m.present); err != nil {
			return err
		}
		copy(later, m.present)
		visit(k, m.present)
	}
	return nil
}

// takeSnapshots marches each point. withMarch does not call back where the point is not valid.
func takeSnapshots(ctx context.Context, request sdk.SnapshotRequest, withMarch func(point []float64, use func(*march))) (sdk.Snapshots, error) {
	heads, adjoints := make([][][]float64, len(request.Points)), make([][][]float64, len(request.Points))
	err := linalg.ForContext(ctx, len(request.Points), func(_, i int) error {
		var weights sdk.Matrix
		if len(request.Weights) > 0 {
			weights = request.Weights[i]
		}
		withMarch(request.Points[i], func(m *march) { heads[i], adjoints[i] = m.snapshots(ctx, request.Levels, weights) })
		return ctx.Err()
	})
	return sdk.Snapshots{Heads: slices.Concat(heads...), Adjoints: slices.Concat(adjoints...)}, err
}

// snapshots returns none if a solve fails.
func (m *march) snapshots(ctx context.Context, levels int, weights sdk.Matrix) (heads, adjoints [][]float64) {
	kept := subspace.KeptSteps(len(m.rates), levels)
	values, err := m.forward(ctx, func(k int, present []float64) {
		if kept[k/m.tests] {
			heads = append(heads, slices.Clone(present))
		}
	})
	sums := sdk.NewMatrix(m.tests, m.dim)
	for row := 0; row < weights.Rows && err == nil; row++ {
		err = m.backward(ctx, weights.Row(row), func(k int, adjoint []float64) {
			sum := sums.Row(k % m.tests)
			if linalg.Axpy(1, adjoint, sum); k < m.tests || kept[k/m.tests-1] {
				adjoints = append(adjoints, slices.Clone(sum))
				clear(sum)
			}
		})
	}
	if err != nil || linalg.FirstNonFinite(values) >= 0 {
		return nil, nil
	}
	return heads, adjoints
}
