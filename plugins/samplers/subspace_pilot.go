package samplers

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// pilotStages are the iterations of each chain between two fits of the frame.
var pilotStages = [...]int{15, 30, 50, 100, 200}

const (
	pilotChains, firstTurn = 2, 0.3
	// A pilot run ends after leastStages once a trajectory takes easySteps, since a better
	// frame could then save little. It also ends before a stage that would take over mostStageSteps.
	leastStages, easySteps, mostStageSteps = 2, 6, 12_000
	// A stage keeps up to mostSightings places of each chain, and mostSighted numbers in all.
	mostSightings, mostSighted = 1024, 1 << 25
	// The draws' covariance and the inverse of their gradients' count alike. From longStage iterations
	// on the gradients have the weight lateWeight, which gives longer steps where tails are heavy.
	longStage, lateWeight = 100, 0.25
)

// tuning is what a pilot run finds. It is stored in checkpoints under these names.
type tuning struct {
	// Frame is nil if the posterior could not be linearised.
	Frame *frame
	Step  float64
	// Walk is nil unless the priors of fields have parents.
	Walk *parentWalk
}

// pilotChain is one of the chains of a pilot run.
type pilotChain struct {
	space    *white.Space
	stream   *rand.Rand
	current  *white.Position
	walkStep stepSize
	// The rest is of the latest stage. sightings are places along its trajectories, and moves sums their acceptance rates.
	step      stepSize
	sightings []white.Position
	moves     float64
}

// runPilot starts from the Gaussian at the best mode, and fits the frame again after each stage.
func runPilot(ctx context.Context, request sdk.SamplerRequest) (tuning, error) {
	fitter, err := laplace.NewFitter(ctx, request.Target.Clone())
	if err != nil {
		return tuning{}, err
	}
	g, err := fitter.Fit(ctx, fitter.Space.Whiten(request.Modes[0].Point))
	if errors.Is(err, laplace.ErrNoDensity) {
		return tuning{}, nil
	} else if err != nil {
		return tuning{}, err
	}
	t, chains := tuning{Frame: newFrame(g), Step: firstTurn, Walk: newParentWalk(fitter.Space, g)}, make([]pilotChain, pilotChains)
	for k := range chains {
		c := &chains[k]
		c.space, c.stream = fitter.Space.Clone(), rand.New(rand.NewPCG(request.Seed, uint64(k)))
		c.walkStep = t.Walk.stepSize()
		if c.current, err = fitter.Start(ctx, g, c.stream); err != nil {
			return t, err
		}
	}
	for stage, iterations := range pilotStages {
		if steps := trajectoryAngle / t.Step; stage >= leastStages && (steps <= easySteps || steps*float64(pilotChains*iterations) > mostStageSteps) {
			break
		}
		if t, err = runStage(ctx, chains, t, iterations); err != nil {
			return t, err
		}
	}
	return t, nil
}

func runStage(ctx context.Context, chains []pilotChain, t tuning, iterations int) (_ tuning, err error) {
	if err := linalg.ForContext(ctx, len(chains), func(_, k int) error { return chains[k].run(ctx, t, iterations) }); err != nil {
		return t, err
	}
	var sightings []white.Position
	step, moves, weight := 1.0, 0.0, 0.5
	for _, c := range chains {
		sightings, moves, step = append(sightings, c.sightings...), moves+c.moves, step*math.Pow(c.step.Size, 1/float64(len(chains)))
	}
	if t.Step = step; moves < 1 || len(sightings) < 2 {
		return t, nil
	}
	if !t.Frame.Basis.Empty() {
		if t.Frame, err = widen(t.Frame, sightings); err != nil {
			return t, err
		}
	}
	if iterations >= longStage && t.Walk == nil {
		weight = lateWeight
	}
	t.Frame = refit(t.Frame, sightings, min(moves, float64(len(sightings))), weight)
	return t, nil
}

// run makes a stage's iterations, and keeps evenly spread places from the trajectories.
func (c *pilotChain) run(ctx context.Context, t tuning, iterations int) error {
	room, stride, seen := max(min(mostSightings, mostSighted/(2*pilotChains*c.space.Dim())), 2), 1, 0
	c.step, c.sightings, c.moves = t.stepSize(), nil, 0
	visit := func(p *white.Position, chance float64) {
		if c.stream.Float64() > chance {
			return
		}
		if seen++; seen%stride == 0 {
			c.sightings = append(c.sightings, white.Position{X: slices.Clone(p.X), Gradient: slices.Clone(p.Gradient)})
		}
		if len(c.sightings) > room {
			for k := range len(c.sightings) / 2 {
				c.sightings[k] = c.sightings[2*k+1]
			}
			c.sightings, stride = slices.Delete(c.sightings, len(c.sightings)/2, len(c.sightings)), 2*stride
		}
	}
	r := newRotor(c.space, t.Frame)
	for state := (&sdk.State{Warmup: iterations, Rand: c.stream}); state.Iteration < iterations; state.Iteration++ {
		made, err := r.transition(ctx, c.stream, c.current, c.step.Size, visit)
		if err != nil {
			return err
		}
		c.step.learn(state, made.accuracy)
		if _, err := t.Walk.move(ctx, c.space, c.current, &c.walkStep, state); err != nil {
			return err
		}
		c.moves += made.acceptance
	}
	return nil
}
