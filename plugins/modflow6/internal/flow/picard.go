package flow

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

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
		if n.iterate(ctx, balance.Mode{}, tolerance) == nil {
			return nil
		}
		copy(n.x, reached)
		settled /= 10
	}
	return n.relax(ctx)
}
