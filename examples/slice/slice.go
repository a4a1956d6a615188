package main

import (
	"context"
	"math"

	"github.com/bayesflow-go/bayesflow/sdk"
)

type slice struct {
	maxSteps int
	// widths are the first guesses, in the unknowns' own units.
	widths []float64
}

// newSlice starts each width at the span of the mode's standard deviation to either side.
func newSlice(_ context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	target, mode, n := request.Target, request.Modes[0], request.Target.Dim()
	low, high, widths := make([]float64, n), make([]float64, n), make([]float64, n)
	target.Unconstrain(mode.Point, low)
	for i, centre := range low {
		sd := 1.0
		if !mode.Covariance.Empty() {
			sd = math.Sqrt(mode.Covariance.Row(i)[i])
		}
		low[i], high[i] = centre-sd, centre+sd
	}
	target.Constrain(low, low)
	target.Constrain(high, high)
	for i := range widths {
		widths[i] = math.Abs(high[i] - low[i])
	}
	return slice{maxSteps: request.Config.Int("max_steps"), widths: widths}, nil
}

func (slice) Info() sdk.SamplerInfo {
	return sdk.SamplerInfo{Method: "slice sampling with stepping out", Warmup: 100, Stats: []string{"evaluations"}}
}

func (s slice) Kernel(target *sdk.Target) sdk.Kernel {
	k := &kernel{target: target, maxSteps: s.maxSteps}
	k.memory.Widths = append(k.memory.Widths, s.widths...)
	return k
}

type kernel struct {
	target   *sdk.Target
	maxSteps int
	memory   struct{ Widths []float64 }
}

func (k *kernel) Memory() any { return &k.memory }

func (k *kernel) Step(ctx context.Context, state *sdk.State) error {
	state.Stats[0] = 0
	for i, before := range state.Point {
		if err := k.update(ctx, state, i); err != nil {
			return err
		}
		if state.Iteration < state.Warmup {
			// Two uniform points of a slice are on average a third of its length apart.
			width := &k.memory.Widths[i]
			*width += (3*math.Abs(state.Point[i]-before) - *width) / float64(min(state.Iteration+2, 30))
		}
	}
	return nil
}

// update draws coefficient i uniformly from where the density exceeds a random level.
func (k *kernel) update(ctx context.Context, state *sdk.State, i int) error {
	start, width, level := state.Point[i], k.memory.Widths[i], state.LogDensity-state.Rand.ExpFloat64()
	within := func(value float64) (_ bool, err error) {
		state.Point[i] = value
		state.Stats[0]++
		state.LogDensity, err = k.target.LogDensity(ctx, state.Point)
		return state.LogDensity >= level, err
	}
	stepOut := func(edge, step float64, steps int) (float64, error) {
		for ; steps > 0; steps-- {
			if inside, err := within(edge); !inside || err != nil {
				return edge, err
			}
			edge += step
		}
		return edge, nil
	}

	// The random offset and the random split of the steps keep the move reversible.
	origin, leftSteps := start-width*state.Rand.Float64(), state.Rand.IntN(k.maxSteps)
	left, err := stepOut(origin, -width, leftSteps)
	if err != nil {
		return err
	}
	right, err := stepOut(origin+width, width, k.maxSteps-1-leftSteps)
	if err != nil {
		return err
	}
	for {
		value := left + (right-left)*state.Rand.Float64()
		if inside, err := within(value); inside || err != nil {
			return err
		}
		if value < start {
			left = value
		} else {
			right = value
		}
	}
}
