package flow

import (
	"cmp"
	"context"
	"errors"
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
	// runaway is the size of the heads, in heights of the model, beyond which they are rising without end.
	runaway = 1e6
)

var errRunaway = errors.New("they rise without end, as the boundaries cannot take away the water that enters")

// picard is MODFLOW's standard iteration: it solves with the conductances of the last heads, and takes out the cells that run dry.
func (n *newton) picard(ctx context.Context) error {
	damping, last, settled := 1.0, math.Inf(1), picardSettled
	for range picardIterations {
		move, err := n.laggedDirection()
		if err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		// Heads that no boundary holds yet must not go so high that the error of the way back dries cells.
		n.clip(move)
		if n.advance(damping); n.system.HeadRange(1) > runaway*n.system.Height() && move > n.system.Height() {
			return errRunaway
		}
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

// laggedDirection solves with the conductances of the present heads. While the heads are below every drain, say, the
// matrix is singular. Rounding must not decide whether they then rise or fall, as a fall dries cells for good.
func (n *newton) laggedDirection() (float64, error) {
	n.system.Assemble(balance.Mode{Lagged: true})
	move, err := n.direction(tightSolve, singularInertia)
	if err != nil || move <= n.system.Height() {
		return move, err
	}
	// Iteration around the factor of an earlier matrix can get even the sign of such a move wrong.
	n.linear.forget()
	return n.direction(tightSolve, 0)
}
