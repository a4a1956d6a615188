package flow

import (
	"context"
	"errors"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

// typicalSaturation is the least with which the matrix is analysed.
const typicalSaturation = 0.1

// close finds the heads of the step that the system has begun. It tries the quick methods first.
func (s *Solver) close(ctx context.Context, step int) error {
	l, n := s.Layout, &s.newton
	if s.span != nil {
		return s.closeInSpan(ctx, step)
	}
	if l.Linear() && l.Len == l.Cells {
		return n.solveAffine()
	}
	if l.CanDry() {
		s.system.DryOut()
	}
	s.start = append(s.start[:0], s.x...)
	// Which cells go dry depends on the path, so where any do in the reference, the path is MODFLOW's.
	if guessed := s.guess(step); guessed || !l.CanDry() {
		if n.iterate(ctx, balance.Mode{}, tolerance) == nil {
			return nil
		}
		copy(s.x, s.start)
	}
	if l.CanDry() {
		return n.picard(ctx)
	}
	// The starting heads of a steady water table say little, so they are no start for damping.
	if guessed := s.guess(step); guessed || step > 0 || l.Simulation.Steps[0].Transient || !l.Simulation.Newton {
		if n.damp(ctx, balance.Mode{}, tolerance, dampedIterations) == nil {
			return nil
		}
		copy(s.x, s.start)
	}
	if l.Simulation.Newton {
		if err := n.drain(ctx); err == nil || errors.As(err, new(*balance.Overdrawn)) {
			return err
		}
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
