package samplers

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A trajectory lasts from shortestFlight to longestFlight, in units in which a Gaussian of the
	// metric's covariance turns once in 2π. A quarter turn gives an independent draw.
	shortestFlight, longestFlight = 0.9, 2.1
	// mostLeaps bounds its steps where the metric is poor.
	mostLeaps = 48
)

// leapStepSize starts a leapfrog step, whose error grows with the fourth root of the dimension (Neal 2011).
func leapStepSize(dim int) stepSize {
	return stepSize{Size: 1 / math.Pow(float64(dim), 0.25), Goal: 0.75, Max: shortestFlight}
}

// leap follows Hamilton's equations for a random time, with the covariance of s as the inverse mass
// (Duane et al. 1987; Neal 2011). The density must integrate nothing out. Unlike a
// transition of NUTS, this is plainly reversible, as a subchain of delayed acceptance must be.
func (m *mover) leap(ctx context.Context, state *sdk.State, current *marginal.Value, s *gaussian, step *stepSize) (float64, error) {
	n := len(current.Free)
	flight := shortestFlight + (longestFlight-shortestFlight)*state.Rand.Float64()
	leaps := int(math.Ceil(flight / step.Size))
	size := flight / float64(leaps)
	leaps = min(leaps, mostLeaps)
	m.flight = slices.Grow(m.flight[:0], 4*n)[:4*n]
	position, momentum, point, gradient := m.flight[:n], m.flight[n:2*n], m.flight[2*n:3*n], m.flight[3*n:]
	copy(position, current.Free)
	for i := range momentum {
		momentum[i] = state.Rand.NormFloat64()
	}
	kinetic := linalg.Dot(momentum, momentum) / 2
	for k := 0; k <= leaps; k++ {
		kick := size
		if k == 0 || k == leaps {
			kick /= 2
		}
		if k > 0 {
			s.add(size, momentum, position)
		}
		logDensity, err := m.Target.FreeGradient(ctx, position, point, gradient)
		if err != nil || !linalg.Finite(logDensity) {
			step.learn(state, 0)
			return 0, err
		}
		s.whitenGradient(gradient, m.z)
		linalg.Axpy(kick, m.z, momentum)
	}
	copy(m.trial.Free, position)
	return m.tryProposal(ctx, state, current, kinetic-linalg.Dot(momentum, momentum)/2, step)
}
