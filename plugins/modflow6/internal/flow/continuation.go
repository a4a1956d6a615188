package flow

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

// The continuation of drain, in decades of the least saturation.
const (
	lastDecade           = 8
	firstStride          = 1
	minStride, maxStride = 0.1, 2
)

// drain solves the aquifer as if it were confined, and then lets the conductance of dry cells fall to zero,
// starting each solve from the last. On that path no cell is ever cut off from its neighbours.
func (n *newton) drain(ctx context.Context) error {
	if err := n.settle(ctx, balance.Mode{MinSaturation: 1}, roughTolerance); err != nil {
		return err
	}
	reached := slices.Clone(n.x)
	for decade, stride := 0.0, float64(firstStride); stride >= minStride; {
		mode, goal := balance.Mode{MinSaturation: math.Pow(10, -decade-stride)}, roughTolerance
		if decade+stride > lastDecade {
			mode, goal = balance.Mode{}, tolerance
		}
		switch err := n.settle(ctx, mode, goal); {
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
		n.clip(move)
		n.advance(1)
		n.system.Restrain(n.before, false)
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
