package samplers

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Hamiltonian Monte Carlo in the coordinates of a [frame]. A step turns position and momentum as a
// standard normal would, exactly, and only the posterior's difference from that kicks them (Beskos et
// al. 2011). Where the data say nothing it is the prior's own move, so steps do not shorten as a grid is refined.

const (
	// A trajectory turns by about trajectoryAngle. Just past a quarter turn, a normal coordinate
	// and its square have both been forgotten, and a heavier tail has had a little longer.
	trajectoryAngle = 2.2
	// The angle varies evenly by the share angleJitter each way. The logarithm of a step has an exponential lower tail of scale stepJitter.
	angleJitter, stepJitter = 0.3, 0.3
	// Steps adapt to the acceptance rate turnGoal or, where a field's parents make the posterior stiffer in places, to carefulGoal.
	turnGoal, carefulGoal = 0.78, 0.92
	// mostSteps bounds those of a trajectory.
	mostSteps = 256
	// subspaceWarmup only brings a chain from its start and settles its step, since the pilot run has done the rest.
	subspaceWarmup = 40
)

// stepSize returns one that adapts from the tuning's.
func (t tuning) stepSize() stepSize {
	if t.Walk != nil {
		return stepSize{Size: t.Step, Goal: carefulGoal, Max: trajectoryAngle}
	}
	return stepSize{Size: t.Step, Goal: turnGoal, Max: trajectoryAngle}
}

// newSubspace returns the sampler of a posterior with a gradient. A pilot run, which all chains share, fits its frame.
func newSubspace(ctx context.Context, request sdk.SamplerRequest) (*sampler, error) {
	space, err := white.New(ctx, request.Target.Clone())
	if err != nil {
		return nil, err
	}
	t, err := sdk.Cached(request.Checkpoint, "subspace 1", func() (tuning, error) { return runPilot(ctx, request) })
	if err != nil || t.Frame == nil {
		return nil, err
	}
	method := "Hamiltonian steps that are exact for a fitted Gaussian"
	if !t.Frame.Basis.Empty() {
		method = fmt.Sprintf("Hamiltonian steps in a likelihood-informed subspace of %d dimensions, and the prior's own moves in the other %d", t.Frame.rank(), space.Dim()-t.Frame.rank())
	}
	return &sampler{
		info: sdk.SamplerInfo{
			Method: method, Warmup: subspaceWarmup, Stats: []string{acceptanceRate, "diverging", "n_steps", "step_size"},
			Advice: `Narrow the priors, or use sampler "nuts" with a higher target_accept.`,
		},
		kernel: func(target *sdk.Target) sdk.Kernel {
			k := &subspaceKernel{rotor: newRotor(space.On(target), t.Frame), walk: t.Walk}
			k.memory.Step, k.memory.WalkStep = t.stepSize(), t.Walk.stepSize()
			return k
		},
	}, nil
}

type subspaceKernel struct {
	*rotor
	walk   *parentWalk
	memory struct {
		Current  white.Position `stored:"Current"`
		Step     stepSize       `stored:"Step"`
		WalkStep stepSize       `stored:"WalkStep"`
		// Diverged says whether any iteration since the last stored one did.
		Diverged bool `stored:"Diverged"`
	}
}

func (k *subspaceKernel) Memory() any { return &k.memory }

func (k *subspaceKernel) Step(ctx context.Context, state *sdk.State) error {
	m := &k.memory
	if m.Current.X == nil {
		m.Current.X = k.space.Whiten(state.Point)
		if err := k.space.Evaluate(ctx, &m.Current); err != nil {
			return err
		}
		if !m.Current.Finite() {
			return errBadStart
		}
	}
	made, err := k.transition(ctx, state.Rand, &m.Current, m.Step.Size, nil)
	if err != nil {
		return err
	}
	walked, err := k.walk.move(ctx, k.space, &m.Current, &m.WalkStep, state)
	if err != nil {
		return err
	}
	if state.Iteration < state.Warmup {
		m.Step.learn(state, made.accuracy)
		return nil
	}
	if m.Diverged = m.Diverged || made.diverged; state.Keep {
		state.LogDensity = m.Current.LogDensity - k.space.Point(m.Current.X, state.Point)
		diverging := 0.0
		if m.Diverged {
			diverging, m.Diverged = 1, false
		}
		copy(state.Stats, []float64{made.acceptance, diverging, float64(made.steps + walked), m.Step.Size})
	}
	return nil
}

// rotor makes trajectories. It serves one goroutine.
type rotor struct {
	space    *white.Space
	frame    *frame
	at       *framed
	momentum []float64
	proposed white.Position
}

func newRotor(space *white.Space, f *frame) *rotor {
	return &rotor{space: space, frame: f, at: f.newFramed(), momentum: make([]float64, space.Dim())}
}

// outcome describes a trajectory.
type outcome struct {
	// accuracy is what the step size learns from. It is the acceptance rate, but not where the
	// trajectory ran into a place without density, which no shorter step would have avoided.
	acceptance, accuracy float64
	steps                int
	diverged             bool
}

// transition follows a trajectory in steps of about the given size, and moves current to its end
// or leaves it. Its angle and its steps vary at random, so that no direction resonates and no narrow place traps the chain.
// It shows visit, unless that is nil, each place on the way and the chance that it would be accepted.
func (r *rotor) transition(ctx context.Context, stream *rand.Rand, current *white.Position, size float64, visit func(*white.Position, float64)) (made outcome, err error) {
	angle := trajectoryAngle * (1 + angleJitter*(2*stream.Float64()-1))
	size *= math.Exp(stepJitter * (1 - stream.ExpFloat64()))
	steps := int(min(math.Ceil(angle/size), mostSteps))
	size = min(size, angle/float64(steps))
	for i := range r.momentum {
		r.momentum[i] = stream.NormFloat64()
	}
	r.frame.locate(current.X, r.at)
	r.frame.pull(current.Gradient, r.at)
	r.proposed.X = slices.Grow(r.proposed.X[:0], len(current.X))[:len(current.X)]
	initial, logRatio := r.energy(current), 0.0
	for made.steps < steps {
		if err := r.step(ctx, size); err != nil {
			return made, err
		}
		made.steps++
		if logRatio = initial - r.energy(&r.proposed); !(logRatio > -divergence) {
			if made.diverged = true; r.proposed.Finite() {
				made.accuracy = 0
			}
			return made, nil
		}
		if made.accuracy = math.Exp(min(logRatio, 0)); visit != nil {
			visit(&r.proposed, made.accuracy)
		}
	}
	var taken bool
	if made.acceptance, taken = accept(stream, logRatio); taken {
		*current, r.proposed = r.proposed, *current
	}
	return made, nil
}

func (r *rotor) energy(p *white.Position) float64 {
	return linalg.Dot(r.momentum, r.momentum)/2 - p.LogDensity
}

// step is a half kick, a turn and a half kick.
func (r *rotor) step(ctx context.Context, size float64) error {
	r.kick(size / 2)
	sin, cos := math.Sincos(size)
	for i, u := range r.at.u {
		r.at.u[i], r.momentum[i] = cos*u+sin*r.momentum[i], cos*r.momentum[i]-sin*u
	}
	r.frame.place(r.at, r.proposed.X)
	if err := r.space.Evaluate(ctx, &r.proposed); err != nil || !r.proposed.Finite() {
		return err
	}
	r.frame.pull(r.proposed.Gradient, r.at)
	r.kick(size / 2)
	return nil
}

// kick applies the force that a standard normal would not exert.
func (r *rotor) kick(size float64) {
	linalg.Axpy(size, r.at.gradient, r.momentum)
	linalg.Axpy(size, r.at.u, r.momentum)
}
