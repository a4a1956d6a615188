package laplace

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

const (
	// A climb ends once a Newton step promises under closeEnough nats, or after mostJacobians.
	// Differences between climbs, which fit the hypers, need closeForHypers.
	closeEnough, closeForHypers, mostJacobians = 1e-3, 1e-4, 40
	// Between two Jacobians a climb takes as many gradients as half their rank, but from leastGradients to mostGradients.
	leastGradients, mostGradients = 8, 60
	// secants is the number of steps that L-BFGS remembers.
	secants = 10
	// A step must gain sufficientGain of what its slope promises, and is tried mostTrials times.
	sufficientGain, mostTrials = 0.05, 14
	// longestStep bounds the change in a coordinate, unless the step bears its promise out.
	longestStep = 5
)

// Climb returns the Gaussian at the mode above x, with the hypers held where x has them.
// A Gaussian of somewhere nearby, which may be nil, saves a Jacobian.
func (f *Fitter) Climb(ctx context.Context, x []float64, nearby *Gaussian) (g *Gaussian, err error) {
	here := &white.Position{X: slices.Clone(x)}
	if err := f.Space.Evaluate(ctx, here); err != nil {
		return nil, err
	}
	if !here.Finite() {
		return nil, ErrNoDensity
	}
	if nearby != nil && here.Gradient != nil {
		if here, _, err = f.ascend(ctx, here, nearby); err != nil {
			return nil, err
		}
	}
	for jacobians, gain := 1, math.Inf(1); ; jacobians++ {
		if g, err = f.linearise(ctx, here); errors.Is(err, errFailure) {
			return nil, ErrNoDensity
		} else if err != nil {
			return nil, err
		}
		step := slices.Clone(here.Gradient)
		if g.timesCovariance(step); linalg.Dot(step, here.Gradient)/2 < f.tolerance() || gain < f.tolerance() || jacobians == mostJacobians {
			return g, nil
		}
		var arrived bool
		if here, arrived, err = f.ascend(ctx, here, g); err != nil {
			return nil, err
		}
		if gain = here.LogDensity - g.LogDensity; gain == 0 || arrived && f.Hasty && len(f.Hypers) == 0 {
			g.Mean, g.LogDensity, g.LogMass = here.X, here.LogDensity, g.LogMass+gain
			return g, nil
		}
	}
}

func (f *Fitter) tolerance() float64 {
	if len(f.Hypers) > 0 {
		return closeForHypers
	}
	return closeEnough
}

// ascend makes a Newton step, cut short if need be, under a Gaussian's Hessian. If the model has a gradient it goes
// on by L-BFGS (Nocedal and Wright 2006) from that Hessian, since a step costs far less than a Jacobian.
// It reports whether it has arrived, by its own Hessian.
func (f *Fitter) ascend(ctx context.Context, here *white.Position, g *Gaussian) (_ *white.Position, arrived bool, _ error) {
	memory, budget := &quasiNewton{gaussian: g}, 1
	if f.Space.Target.HasGradient() {
		budget = min(max(Rank(f.Space.Target)/2, leastGradients), mostGradients)
	}
	for failures := 0; budget > 0 && failures < mostTrials; {
		step := memory.direction(here.Gradient)
		slope := linalg.Dot(step, here.Gradient)
		if failures == 0 && slope/2 < f.tolerance()/10 {
			return here, true, nil
		}
		length := math.Pow(4, -float64(failures))
		if failures > 0 {
			length = min(length, longestStep/floats.Norm(step, math.Inf(1)))
		}
		next := &white.Position{X: floats.AddScaledTo(step, here.X, length, step)}
		if err := errors.Join(f.Space.Evaluate(ctx, next), ctx.Err()); err != nil {
			return nil, false, err
		}
		if !(next.LogDensity-here.LogDensity > sufficientGain*length*slope) {
			failures++
			continue
		}
		if next.Gradient != nil {
			memory.remember(here, next)
		}
		here, budget, failures = next, budget-1, 0
	}
	return here, false, nil
}

// quasiNewton is an inverse Hessian: a Gaussian's covariance, corrected by the latest steps.
type quasiNewton struct {
	gaussian *Gaussian
	// steps[k] lowered the gradient by falls[k].
	steps, falls [][]float64
}

func (q *quasiNewton) remember(from, to *white.Position) {
	n := len(from.X)
	step, fall := floats.SubTo(make([]float64, n), to.X, from.X), floats.SubTo(make([]float64, n), from.Gradient, to.Gradient)
	// A secant of negative curvature would spoil the memory.
	if linalg.Dot(step, fall) > 0 {
		old := max(len(q.steps)+1-secants, 0)
		q.steps, q.falls = append(slices.Delete(q.steps, 0, old), step), append(slices.Delete(q.falls, 0, old), fall)
	}
}

// direction returns the inverse Hessian times a gradient, by the two-loop recursion.
func (q *quasiNewton) direction(gradient []float64) []float64 {
	v, shares := slices.Clone(gradient), make([]float64, len(q.steps))
	for k, step := range slices.Backward(q.steps) {
		shares[k] = linalg.Dot(step, v) / linalg.Dot(step, q.falls[k])
		linalg.Axpy(-shares[k], q.falls[k], v)
	}
	q.gaussian.timesCovariance(v)
	for k, step := range q.steps {
		linalg.Axpy(shares[k]-linalg.Dot(q.falls[k], v)/linalg.Dot(step, q.falls[k]), step, v)
	}
	return v
}
