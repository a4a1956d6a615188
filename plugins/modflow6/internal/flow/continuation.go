package flow

import (
	"context"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

// drain solves the aquifer as if it were confined, and then lets the conductance of dry cells fall to zero, starting
// each solve from the last. On that path no cell is cut off from its neighbours. Only the last solve has to converge.
func (n *newton) drain(ctx context.Context) error {
	const roughTolerance, stageIterations, lastIterations = 1e-3, 15, 300
	if err := n.iterate(ctx, balance.Mode{MinSaturation: 1}, roughTolerance); err != nil {
		_ = n.damp(ctx, balance.Mode{MinSaturation: 1}, roughTolerance, dampedIterations)
	}
	for _, least := range []float64{0.1, 0.01, 0.001} {
		_ = n.damp(ctx, balance.Mode{MinSaturation: least}, roughTolerance, stageIterations)
	}
	return n.damp(ctx, balance.Mode{}, tolerance, lastIterations)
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
		n.clip(move)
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
