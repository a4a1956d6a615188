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
	guided := step+1 < len(s.reference) && (!l.CanDry() || !s.system.DriesIn(s.reference[step+1]))
	if guided || !l.CanDry() {
		if s.restart(step, guided); n.iterate(ctx, balance.Mode{}, tolerance) == nil {
			return nil
		}
	}
	if l.CanDry() {
		s.restart(step, false)
		return n.picard(ctx)
	}
	// The starting heads of a steady water table say little, so they are no start for damping.
	if guided || step > 0 || l.Simulation.Steps[0].Transient || !l.Simulation.Newton {
		if s.restart(step, guided); n.damp(ctx, balance.Mode{}, tolerance, dampedIterations) == nil {
			return nil
		}
	}
	if l.Simulation.Newton {
		s.restart(step, false)
		if err := n.drain(ctx); err == nil || errors.As(err, new(*balance.Overdrawn)) {
			return err
		}
	}
	s.restart(step, false)
	return n.relax(ctx)
}

// restart returns to the heads with which a step began. If guided, they then move as those of the reference did, as far as the system lets them.
func (s *Solver) restart(step int, guided bool) {
	if copy(s.x, s.start); !guided {
		return
	}
	before, after := s.reference[step], s.reference[step+1]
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
}
