package flow

import (
	"cmp"
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

const (
	// A head whose move turns back keeps turnedShare of its damping factor, and any other regains regainedShare.
	turnedShare, regainedShare = 0.6, 0.15
	// dampedIterations is the patience from heads that should be near.
	dampedIterations = 80
)

// damp gives each head a damping factor of its own, which falls when the head swings to and fro (Jacobs, 1988).
// Unlike a line search, it does not let the few cells at a wetting front hold up all the others.
func (n *newton) damp(ctx context.Context, mode balance.Mode, goal float64, iterations int) error {
	factors, last := slices.Repeat([]float64{1}, n.system.Heads), make([]float64, n.system.Heads)
	for range iterations {
		n.system.Assemble(mode)
		move, err := n.direction(looseSolve, 0)
		if err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		if move <= goal*n.system.HeadRange(minRange) {
			return nil
		}
		n.clip(move)
		for node, move := range n.move[:len(last)] {
			if move*last[node] < 0 {
				factors[node] *= turnedShare
			} else {
				factors[node] = min(factors[node]+regainedShare, 1)
			}
			last[node] = move
			n.x[node] += factors[node] * move
		}
		n.system.Creep(n.before)
		if err := n.system.Sunk(); err != nil {
			return err
		}
	}
	return errStalled
}
