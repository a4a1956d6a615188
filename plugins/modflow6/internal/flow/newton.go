package flow

import (
	"context"
	"errors"
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

const (
	// tolerance is the error left in the heads, relative to their range. It keeps a likelihood smooth enough for gradients.
	tolerance = 1e-8
	// noiseTolerance replaces it where rounding keeps the residual from falling.
	noiseTolerance = 1e-6
	// minRange is the least range of the heads, relative to their size, so that a level water table can converge.
	minRange = 1e-4
	// looseSolve and tightSolve bound the relative error of an iteration's linear solve.
	looseSolve, tightSolve = 1e-3, 1e-5
	// safety allows for smooth errors, which leave a smaller residual than rough ones.
	safety = 10
	// halvings bounds the line search, which must bring the residual below its largest of the last few iterations.
	halvings, memory = 4, 3
	// newtonIterations is the patience with a line search, before a sturdier method takes over.
	newtonIterations = 20
	// singularInertia makes a matrix regular where no boundary holds some heads, as in a pond that has yet to overflow.
	singularInertia = 1e-11
)

var errStalled = errors.New("the residual does not fall")

// newton closes the balance of a step by the Newton–Raphson method.
type newton struct {
	system *balance.System
	linear linear
	// x is the state on which the system works. The others belong to the iteration in hand.
	x, before, move, weights []float64
}

func newNewton(system *balance.System, x []float64) newton {
	return newton{system: system, x: x, before: make([]float64, len(x)), move: make([]float64, len(x)), weights: make([]float64, system.Heads)}
}

// direction solves the assembled system, with a share of each node's stiffness added to its diagonal. It returns the largest move.
func (n *newton) direction(accuracy, inertia float64) (float64, error) {
	s := n.system
	for node := range n.weights {
		if inertia > 0 && s.Free(node) {
			s.Matrix[s.Diagonal[node]] += inertia * s.Stiffness[node]
		}
		n.weights[node] = 1 / max(s.Matrix[s.Diagonal[node]], s.Stiffness[node])
	}
	n.linear.use(s.Matrix)
	if err := n.linear.Solve(n.move, s.Residual, accuracy); err != nil && inertia == 0 && !s.Linear() {
		return n.direction(accuracy, singularInertia)
	} else if err != nil {
		return 0, err
	}
	copy(n.before, n.x)
	largest := 0.0
	for node, move := range n.move[:s.Heads] {
		if !s.Free(node) {
			n.move[node] = 0
		} else if move = math.Abs(move); !(move <= largest) {
			largest = move
		}
	}
	if !(largest <= math.MaxFloat64) {
		return 0, errors.New("the equations are singular")
	}
	return largest, nil
}

// clip limits each head's move to the height of the whole model, given the largest, and reports whether it had to.
// A node that is barely connected can be asked to move a million times as far.
func (n *newton) clip(largest float64) bool {
	limit := n.system.Height()
	if largest <= limit {
		return false
	}
	limit = max(limit, n.system.HeadRange(1))
	for node, move := range n.move {
		n.move[node] = min(max(move, -limit), limit)
	}
	return largest > limit
}

// advance goes a share of the way in the last direction.
func (n *newton) advance(share float64) {
	for node, move := range n.move[:n.system.Heads] {
		n.x[node] = n.before[node] + share*move
	}
}

// imbalance is the norm of the residual, in heads, under the weights of the last direction.
func (n *newton) imbalance() float64 {
	sum := 0.0
	for node, weight := range n.weights {
		v := weight * n.system.Residual[node]
		sum += v * v
	}
	return math.Sqrt(sum)
}

// solveAffine closes a balance that is affine in the heads, and whose Jacobian is exact.
func (n *newton) solveAffine() error {
	// The error of a solve is relative to its move, so one from this many ranges of the heads away is refined.
	const far = 10
	for _, accuracy := range [...]float64{tolerance, tightSolve} {
		n.system.Assemble(balance.Mode{})
		if err := n.system.Floating(); err != nil {
			return err
		}
		move, err := n.direction(accuracy, 0)
		if err != nil {
			return err
		}
		if n.advance(1); move <= far*n.system.HeadRange(minRange) {
			break
		}
	}
	return nil
}

// iterate closes the balance to a relative tolerance, with a line search that need not be monotone (Grippo, Lampariello and Lucidi, 1986).
func (n *newton) iterate(ctx context.Context, mode balance.Mode, goal float64) error {
	n.system.Assemble(mode)
	var recent [memory]float64
	accuracy := looseSolve
	for iteration := 0; iteration < newtonIterations && ctx.Err() == nil; iteration++ {
		move, err := n.direction(accuracy, 0)
		if err != nil {
			return err
		}
		start := n.imbalance()
		recent[iteration%memory] = start
		share, whole := 1.0, !n.clip(move)
		for halving := 0; ; halving++ {
			n.advance(share)
			whole = !n.system.Restrain(n.before) && whole
			n.system.Assemble(mode)
			if n.imbalance() < max(recent[0], recent[1], recent[2]) || move <= noiseTolerance*n.system.HeadRange(minRange) {
				break
			} else if halving == halvings {
				copy(n.x, n.before)
				return errStalled
			}
			share, whole = share/2, false
		}
		// The next move would be smaller than this one as the residual is, or as the linear solve's error.
		fall, scale := n.imbalance()/start, n.system.HeadRange(minRange)
		if move <= goal*scale || whole && (move*max(safety*fall, accuracy) <= goal*scale || fall > 0.5 && move <= noiseTolerance*scale) {
			return nil
		}
		accuracy = min(max(fall*fall, tightSolve), looseSolve)
	}
	return errStalled
}
