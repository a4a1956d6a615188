package galerkin

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// With switches a step is linear once it is known which of them flow. So it is solved with a guess of
// those, which its heads then correct. That is the active-set form of Newton's method (Hintermüller, Ito and Kunisch 2002).

const (
	// After fullPasses the guesses may be going round in a circle, so each moves only as far as helps, up to mostPasses.
	fullPasses, mostPasses = 6, 100
	// Heads that move by this share have settled, although one that lies on its level may still change sides.
	settledShare = 1e-10
)

var errUnsettled = errors.New("the rivers and drains of the projected flow equations do not settle")

// flowing is a ramp whose head lies past its level, by some excess.
type flowing struct {
	*ramp
	conductance, level, excess float64
}

// leak is a conductance that is added to the diagonal of a network at a node. It may be negative.
type leak struct {
	node        int
	conductance float64
}

// state is the heads at the nodes of a switchboard, and the outflows there that would give those heads.
type state struct{ heads, outflows []float64 }

func newState(nodes int) state { return state{make([]float64, nodes), make([]float64, nodes)} }

// switching is what the switches do in one march.
type switching struct {
	*switchboard
	factors factors
	// acted and shown hold the ramps that flowed in each step of each test, of those that act and of those that are read.
	acted, shown [][]flowing
	// solved is the outcome of the latest pass, and guess what the next one starts from.
	solved, guess state
	// nodal has a value for each node of the switchboard.
	nodal []float64
	load  []float64
	leaks []leak
	// passes and leaked count the solves with switches, and the leaks in them.
	passes, leaked int
}

func newSwitching(b *switchboard, f factors) *switching {
	nodes, steps := len(b.nodes), len(b.acting)
	return &switching{
		switchboard: b, factors: f, acted: make([][]flowing, steps), shown: make([][]flowing, steps),
		solved: newState(nodes), guess: newState(nodes), nodal: make([]float64, nodes),
	}
}

// appendFlowing appends the ramps that flow at some heads.
func (s *switching) appendFlowing(dst []flowing, lists [][]ramp, heads []float64) []flowing {
	for _, ramps := range lists {
		for i := range ramps {
			r := &ramps[i]
			level := s.factors.sum(r.level)
			if excess := r.side * (heads[r.place] - level); excess > 0 {
				dst = append(dst, flowing{r, s.factors.sum(r.conductance), level, excess})
			}
		}
	}
	return dst
}

// leaksOf returns those of some ramps, in memory that the next call reuses.
func (s *switching) leaksOf(ramps []flowing) []leak {
	s.leaks = s.leaks[:0]
	for _, r := range ramps {
		s.leaks = append(s.leaks, leak{int(s.nodes[r.place]), r.side * r.conductance})
	}
	return s.leaks
}

// addLoad adds an inflow for each of some ramps to the load of a system.
func (s *switching) addLoad(load []float64, ramps []flowing, inflow func(flowing) float64) {
	if len(ramps) == 0 {
		return
	}
	clear(s.nodal)
	for _, r := range ramps {
		s.nodal[r.place] += inflow(r)
	}
	s.rows.Restrict(load, s.nodal, 1)
}

// settle overwrites the load of step k with its heads. Its first guess is the heads of the step before or, if they are nil, that no switch flows.
func (s *switching) settle(equations system, k int, rate float64, before, x []float64) error {
	if s.acted[k] = s.acted[k][:0]; len(s.acting[k]) == 0 {
		return equations.solve(rate, nil, x)
	}
	if s.load = append(s.load[:0], x...); before != nil {
		s.rows.Lift(s.guess.heads, before, 1)
		s.acted[k] = s.appendFlowing(s.acted[k], s.acting[k], s.guess.heads)
	}
	var found []flowing
	for pass := range mostPasses {
		if err := s.solveWith(equations, rate, s.acted[k], x); err != nil {
			return err
		}
		heads := s.solved.heads
		found = s.appendFlowing(found[:0], s.acting[k], heads)
		if slices.EqualFunc(found, s.acted[k], func(a, b flowing) bool { return a.ramp == b.ramp }) ||
			pass > 0 && floats.Distance(heads, s.guess.heads, math.Inf(1)) <= settledShare*floats.Norm(heads, math.Inf(1)) {
			s.acted[k] = append(s.acted[k][:0], found...)
			return nil
		}
		if pass < fullPasses {
			s.guess, s.solved = s.solved, s.guess
		} else {
			share := s.bestShare(s.acting[k])
			between(s.guess.heads, s.guess.heads, heads, share)
			between(s.guess.outflows, s.guess.outflows, s.solved.outflows, share)
		}
		s.acted[k] = s.appendFlowing(s.acted[k][:0], s.acting[k], s.guess.heads)
	}
	return errUnsettled
}

// solveWith writes the heads to x that follow if some ramps flow, whatever their heads.
func (s *switching) solveWith(equations system, rate float64, ramps []flowing, x []float64) error {
	copy(x, s.load)
	s.addLoad(x, ramps, func(r flowing) float64 { return r.side * r.conductance * r.level })
	s.passes, s.leaked = s.passes+1, s.leaked+len(ramps)
	err := equations.solve(rate, s.leaksOf(ramps), x)
	s.rows.Lift(s.solved.heads, x, 1)
	clear(s.solved.outflows)
	for _, r := range ramps {
		s.solved.outflows[r.place] += r.side * r.conductance * (s.solved.heads[r.place] - r.level)
	}
	return err
}

// bestShare returns how far to go from the guess to the solved state. The step minimises a convex
// energy, whose slope along that way is the move times the true outflows less the assumed ones.
func (s *switching) bestShare(lists [][]ramp) float64 {
	const halvings = 30
	move := floats.SubTo(make([]float64, len(s.nodal)), s.solved.heads, s.guess.heads)
	first, last := floats.Dot(move, s.guess.outflows), floats.Dot(move, s.solved.outflows)
	var found []flowing
	low, high := 0.0, 1.0
	for range halvings {
		share := (low + high) / 2
		between(s.nodal, s.guess.heads, s.solved.heads, share)
		slope := -first - share*(last-first)
		found = s.appendFlowing(found[:0], lists, s.nodal)
		for _, r := range found {
			slope += move[r.place] * r.conductance * r.excess
		}
		if slope > 0 {
			high = share
		} else {
			low = share
		}
	}
	return high
}

func between(dst, from, to []float64, share float64) {
	for i := range dst {
		dst[i] = from[i] + share*(to[i]-from[i])
	}
}

// addReadings adds the flows that are read in step k to their sites.
func (s *switching) addReadings(values []float64, k int, heads []float64) {
	if len(s.read[k]) == 0 {
		return
	}
	s.rows.Lift(s.nodal, heads, 1)
	s.shown[k] = s.appendFlowing(s.shown[k][:0], s.read[k], s.nodal)
	for _, r := range s.shown[k] {
		values[r.site] += r.conductance * r.excess
	}
}

// solveAdjoint overwrites the adjoint load of step k with its heads, after adding the part of the flows that are read.
func (s *switching) solveAdjoint(equations system, k int, rate float64, weights, x []float64) error {
	s.addLoad(x, s.shown[k], func(r flowing) float64 { return weights[r.site] * r.side * r.conductance })
	return equations.solve(rate, s.leaksOf(s.acted[k]), x)
}

// addSlopes adds the derivatives by the factors that come through the switches of step k.
func (s *switching) addSlopes(slopes []float64, k int, weights, adjoint []float64) {
	add := func(r flowing, weight float64) {
		for _, term := range r.ramp.conductance {
			slopes[term.anchor-Known] += weight * term.weight * r.excess
		}
		for _, term := range r.ramp.level {
			slopes[term.anchor-Known] -= weight * term.weight * r.side * r.conductance
		}
	}
	if len(s.acted[k]) > 0 {
		s.rows.Lift(s.nodal, adjoint, 1)
	}
	for _, r := range s.acted[k] {
		add(r, -s.nodal[r.place])
	}
	for _, r := range s.shown[k] {
		add(r, weights[r.site])
	}
}
