package flow

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

const (
	// newtonIterations is the patience with Newton's method, before a sturdier one takes over.
	newtonIterations = 25
	// typicalSaturation is the least with which the matrix is analysed.
	typicalSaturation = 0.1
	// roughTolerance suffices for a solution on the way to another.
	roughTolerance = 1e-4
)

// close finds the heads of the step that the system has begun. It tries the quick methods first.
func (s *Solver) close(ctx context.Context, step int) error {
	l, n := s.Layout, &s.newton
	if l.Linear() && l.Len == l.Cells {
		return n.solveAffine()
	}
	if l.CanDry() {
		s.system.DryOut()
	}
	s.start = append(s.start[:0], s.x...)
	// Which cells go dry depends on the path, so where any do in the reference, the path is MODFLOW's.
	if guessed := s.guess(step); guessed || !l.CanDry() {
		if n.iterate(ctx, balance.Mode{}, tolerance, newtonIterations) == nil {
			return nil
		}
		copy(s.x, s.start)
	}
	switch {
	case l.CanDry():
		return n.picard(ctx)
	case l.Simulation.Newton && n.drain(ctx) == nil:
		return nil
	}
	copy(s.x, s.start)
	return n.relax(ctx)
}

// guess moves the heads as those of the reference moved in a step, and reports whether it could.
func (s *Solver) guess(step int) bool {
	if step+1 >= len(s.reference) {
		return false
	}
	before, after := s.reference[step], s.reference[step+1]
	if s.Layout.CanDry() && s.system.DriesIn(after) {
		return false
	}
	fromStart := step == 0 && !s.Layout.Simulation.Steps[0].Transient
	for node := range s.Layout.Heads {
		switch {
		case !s.system.Free(node):
		case fromStart:
			s.x[node] = after[node]
		default:
			s.x[node] += after[node] - before[node]
		}
	}
	if !fromStart {
		s.system.Restrain(s.start)
	}
	return true
}

// The limits of Picard's iteration.
const (
	picardIterations = 500
	// picardSettled is the relative move below which no more cells are expected to dry, so that Newton's method can finish.
	picardSettled = 1e-3
	minDamping    = 0.1
)

// picard is MODFLOW's standard iteration: it solves with the conductances of the last heads, and takes out the cells that run dry.
func (n *newton) picard(ctx context.Context) error {
	damping, last, settled := 1.0, math.Inf(1), picardSettled
	for range picardIterations {
		n.system.Assemble(balance.Mode{Lagged: true})
		move, err := n.direction(tightSolve, 0)
		if err != nil {
			// No boundary holds the heads where they now are.
			move, err = n.direction(tightSolve, firstInertia)
		}
		if err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		n.advance(damping)
		if n.system.DryOut() > 0 {
			last = math.Inf(1)
			continue
		}
		if move >= last {
			damping = max(damping/2, minDamping)
		}
		if last = move; move > settled*n.system.HeadRange(minRange) {
			continue
		}
		reached := slices.Clone(n.x)
		if n.iterate(ctx, balance.Mode{}, tolerance, newtonIterations) == nil {
			return nil
		}
		copy(n.x, reached)
		settled /= 10
	}
	return n.relax(ctx)
}

// The continuation of drain, in decades of the least saturation.
const (
	lastDecade           = 8
	firstStride          = 1
	minStride, maxStride = 0.05, 2
)

// drain solves the aquifer as if it were confined, and then lets the conductance of dry cells fall to zero,
// starting each solve from the last. On that path no cell is ever cut off from its neighbours.
func (n *newton) drain(ctx context.Context) error {
	if err := n.iterate(ctx, balance.Mode{MinSaturation: 1}, roughTolerance, newtonIterations); err != nil {
		return err
	}
	reached := slices.Clone(n.x)
	for decade, stride := 0.0, float64(firstStride); stride >= minStride; {
		mode, goal := balance.Mode{MinSaturation: math.Pow(10, -decade-stride)}, roughTolerance
		if decade+stride > lastDecade {
			mode, goal = balance.Mode{}, tolerance
		}
		switch err := n.iterate(ctx, mode, goal, newtonIterations); {
		case err != nil:
			copy(n.x, reached)
			stride /= 3
		case mode.MinSaturation == 0:
			return nil
		default:
			copy(reached, n.x)
			decade, stride = decade+stride, min(stride*1.5, maxStride)
		}
	}
	return errStalled
}

// The limits of relax. An inertia is the storage that each node is given, as a share of its stiffness.
const (
	relaxIterations            = 400
	firstInertia, leastInertia = 1e-3, 1e-13
	// setback is how much the residual may grow in one iteration.
	setback = 3
)

// relax lets the heads settle in a made-up time, whose steps lengthen as the residual
// falls. That is pseudo-transient continuation (Kelley and Keyes, 1998).
func (n *newton) relax(ctx context.Context) error {
	inertia := firstInertia
	for range relaxIterations {
		n.system.Assemble(balance.Mode{})
		move, err := n.direction(looseSolve, inertia)
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			inertia *= 10
			continue
		}
		start := n.imbalance()
		n.advance(1)
		n.system.Restrain(n.before)
		n.system.Assemble(balance.Mode{})
		switch growth := n.imbalance() / start; {
		case inertia == leastInertia && move <= tolerance*n.system.HeadRange(minRange):
			return nil
		case start > 0 && !(growth <= setback) && move > noiseTolerance*n.system.HeadRange(minRange):
			copy(n.x, n.before)
			inertia *= 5
		case growth < 0.1 || start == 0:
			inertia = max(inertia/10, leastInertia)
		default:
			inertia = max(inertia/2, leastInertia)
		}
	}
	return errStalled
}
