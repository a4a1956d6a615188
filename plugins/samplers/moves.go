package samplers

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// mover makes Metropolis–Hastings moves on a density. Each is reversible, changes
// the current value in place, and returns the probability of acceptance.
type mover struct {
	*marginal.Density
	trial   *marginal.Value
	z, part []float64
	// flight is memory for a Hamiltonian step.
	flight []float64
}

func newMover(split *marginal.Split, target *sdk.Target) *mover {
	density, n := split.Density(target), len(split.Kept)
	return &mover{Density: density, trial: density.NewValue(nil), z: make([]float64, n), part: make([]float64, n)}
}

var errBadStart = errors.New("the chain's starting point has no finite density")

// begin evaluates the chain's starting point, unless it has a value already.
func (m *mover) begin(ctx context.Context, current **marginal.Value, state *sdk.State) error {
	m.Stream = state.Rand
	if *current != nil {
		return nil
	}
	*current = m.NewValue(state.Point)
	if err := m.Evaluate(ctx, *current); err != nil || (*current).Finite() {
		return err
	}
	return errBadStart
}

// publish completes the current value to a whole point, if that will be stored.
func (m *mover) publish(current *marginal.Value, state *sdk.State) {
	if state.Keep {
		state.LogDensity = m.Draw(current, state.Rand, state.Point)
	}
}

// accept decides on a proposal. A ratio that is not a number rejects it.
func accept(stream *rand.Rand, logRatio float64) (probability float64, accepted bool) {
	if logRatio >= 0 {
		return 1, true
	}
	if !(logRatio > -700) {
		return 0, false
	}
	probability = math.Exp(logRatio)
	return probability, stream.Float64() < probability
}

// tryProposal evaluates m.trial and accepts it or not, given the log ratio of the
// reverse proposal's density to the forward one's. The step size learns from it.
func (m *mover) tryProposal(ctx context.Context, state *sdk.State, current *marginal.Value, correction float64, step *stepSize) (float64, error) {
	if err := m.Evaluate(ctx, m.trial); err != nil {
		return 0, err
	}
	return m.acceptOrReject(state, current, m.trial.LogDensity()-current.LogDensity()+correction, step), nil
}

// acceptOrReject accepts the evaluated m.trial with the given log ratio.
func (m *mover) acceptOrReject(state *sdk.State, current *marginal.Value, logRatio float64, step *stepSize) float64 {
	probability, accepted := accept(state.Rand, logRatio)
	if accepted {
		*current, *m.trial = *m.trial, *current
	}
	step.learn(state, probability)
	return probability
}

// walk takes a normal step with the covariance of s, scaled by the step size.
func (m *mover) walk(ctx context.Context, state *sdk.State, current *marginal.Value, s *gaussian, step *stepSize) (float64, error) {
	copy(m.trial.Free, current.Free)
	s.perturb(state.Rand, step.Size, m.z, m.trial.Free)
	return m.tryProposal(ctx, state, current, 0, step)
}

// componentWalk takes a normal step with the covariance of a component, which it picks
// by its share of the mixture's density at the current value. That share enters the
// ratio at both ends, so the walk can turn with a ridge.
func (m *mover) componentWalk(ctx context.Context, state *sdk.State, current *marginal.Value, along *mixture, step *stepSize) (float64, error) {
	k := along.pickAt(state.Rand, current.Free, m.z)
	copy(m.trial.Free, current.Free)
	along.Components[k].perturb(state.Rand, step.Size, m.z, m.trial.Free)
	return m.tryProposal(ctx, state, current, math.Log(along.share(k, m.trial.Free, m.z)/along.share(k, current.Free, m.z)), step)
}

// pcnStepSize starts a Crank–Nicolson step, whose size β is at most 1.
func pcnStepSize() stepSize { return stepSize{Size: 0.5, Goal: 0.3, Max: 1} }

// pcnStep takes a Crank–Nicolson step that leaves a Student distribution with the
// gaussian's mean and scale invariant. It draws that distribution's mixing scale s given
// x, as Nishihara, Murray and Adams (2014) do for slice sampling, and proposes
// μ + √(1−β²)(x−μ) + β·s·R·z. The heavy tails keep the chain from sticking where
// the posterior is wider than the gaussian.
func (m *mover) pcnStep(ctx context.Context, state *sdk.State, current *marginal.Value, s *gaussian, step *stepSize) (float64, error) {
	d := float64(len(m.z))
	freedom := max(d, 8)
	before := freedom + s.whiten(current.Free, m.z)
	scale, keep := math.Sqrt(before/2/drawGamma(state.Rand, (freedom+d)/2)), math.Sqrt(1-step.Size*step.Size)
	for i, mean := range s.Mean {
		m.trial.Free[i] = mean + keep*(current.Free[i]-mean)
	}
	s.perturb(state.Rand, step.Size*scale, m.z, m.trial.Free)
	after := freedom + s.whiten(m.trial.Free, m.z)
	return m.tryProposal(ctx, state, current, (freedom+d)/2*math.Log(after/before), step)
}

// jump proposes an independent draw from a mixture.
func (m *mover) jump(ctx context.Context, state *sdk.State, current *marginal.Value, proposal *mixture) (float64, error) {
	proposal.draw(state.Rand, m.z, m.trial.Free)
	correction := proposal.logDensity(current.Free, m.z) - proposal.logDensity(m.trial.Free, m.z)
	return m.tryProposal(ctx, state, current, correction, &stepSize{})
}
