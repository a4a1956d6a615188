package sdk

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/store/stored"
)

// chainFormat is the version of the state that [Advance] returns.
const chainFormat = 1

// AdvanceRequest asks for the next part of a chain.
type AdvanceRequest struct {
	// State is that of the previous [Segment]. If it is empty, the chain begins
	// at Start with a random stream made from Seed.
	State []byte
	Start []float64
	Seed  uint64
	// Warmup iterations are not stored. After them, every Thin-th is.
	Warmup, Thin int
	// Until is the iteration to reach, warm-up included.
	Until int
	// Seconds, if not zero, ends the segment early after about that long.
	Seconds float64
	// Chain is the chain's number, from 0.
	Chain int
}

// Segment is a part of a chain. However a chain is cut into segments, its draws
// are the same.
type Segment struct {
	// Draws has a row for each stored iteration: the point, its log density,
	// and then the sampler's statistics.
	Draws Matrix
	// Iteration is the number of steps that the chain has made.
	Iteration int
	// Failures counts the points so far that were rejected because the model
	// failed or the density was not a number.
	Failures int
	State    []byte
}

// savedChain is the content of [Segment.State].
type savedChain struct {
	Format     int       `stored:"Format"`
	Iteration  int       `stored:"Iteration"`
	Failures   int       `stored:"Failures"`
	Point      []float64 `stored:"Point"`
	Stats      []float64 `stored:"Stats"`
	LogDensity float64   `stored:"LogDensity"`
	Stream     []byte    `stored:"Stream"`
	Memory     []byte    `stored:"Memory"`
}

// Advance runs part of a chain. [Serve] calls it for the engine; call it
// yourself to test a sampler without one. It leaves target untouched.
func Advance(ctx context.Context, sampler Sampler, target *Target, request AdvanceRequest) (Segment, error) {
	target = target.Clone()
	kernel, stream := sampler.Kernel(target), rand.NewPCG(request.Seed, 0x9e3779b97f4a7c15)
	state := &State{Rand: rand.New(stream), Warmup: request.Warmup, Chain: request.Chain, Stats: make([]float64, len(sampler.Info().Stats))}
	var err error
	if len(request.State) == 0 {
		state.Point = slices.Clone(request.Start)
		state.LogDensity, err = target.LogDensity(ctx, state.Point)
	} else {
		target.failures, err = restoreChain(request.State, state, stream, kernel)
	}
	if err != nil {
		return Segment{}, err
	}

	thin, deadline := max(request.Thin, 1), time.Now().Add(time.Duration(request.Seconds*float64(time.Second)))
	draws := Matrix{Cols: target.Dim() + 1 + len(state.Stats)}
	draws.Data = make([]float64, 0, draws.Cols*max(0, request.Until-max(state.Iteration, state.Warmup)+thin)/thin)
	// The clock is read at growing intervals, since a step may take 100 ns or an hour.
	for steps, nextLook := 1, 1; state.Iteration < request.Until; steps++ {
		sampled := state.Iteration + 1 - state.Warmup
		state.Keep = sampled > 0 && (thin == 1 || sampled%thin == 0)
		if err := kernel.Step(ctx, state); err != nil {
			return Segment{}, err
		}
		state.Iteration++
		if state.Keep {
			if math.IsNaN(state.LogDensity) || math.IsInf(state.LogDensity, 0) || len(state.Point) != target.Dim() {
				return Segment{}, fmt.Errorf("the kernel ended iteration %d on %d coefficients with the log density %g",
					state.Iteration, len(state.Point), state.LogDensity)
			}
			draws.Data = append(append(append(draws.Data, state.Point...), state.LogDensity), state.Stats...)
			draws.Rows++
		}
		if steps == nextLook {
			nextLook += 1 + steps/8
			if err := ctx.Err(); err != nil {
				return Segment{}, err
			}
			if request.Seconds > 0 && time.Now().After(deadline) {
				break
			}
		}
	}
	saved, err := saveChain(state, stream, kernel, target.failures)
	return Segment{Draws: draws, Iteration: state.Iteration, Failures: target.failures, State: saved}, err
}

func saveChain(state *State, stream *rand.PCG, kernel Kernel, failures int) ([]byte, error) {
	saved := savedChain{
		Format: chainFormat, Iteration: state.Iteration, Failures: failures,
		Point: state.Point, Stats: state.Stats, LogDensity: state.LogDensity,
	}
	var err error
	if saved.Stream, err = stream.MarshalBinary(); err != nil {
		return nil, err
	}
	if r, ok := kernel.(Rememberer); ok {
		if saved.Memory, err = stored.Append(nil, r.Memory()); err != nil {
			return nil, fmt.Errorf("storing the kernel's memory: %w", err)
		}
	}
	return stored.Append(nil, saved)
}

func restoreChain(data []byte, state *State, stream *rand.PCG, kernel Kernel) (failures int, err error) {
	var saved savedChain
	if err := stored.Decode(data, &saved); err != nil {
		return 0, fmt.Errorf("reading the chain's state: %w", err)
	}
	if saved.Format != chainFormat {
		return 0, fmt.Errorf("the chain's state has format %d, and this plugin reads format %d", saved.Format, chainFormat)
	}
	state.Point, state.LogDensity, state.Iteration = saved.Point, saved.LogDensity, saved.Iteration
	copy(state.Stats, saved.Stats)
	if r, ok := kernel.(Rememberer); ok {
		// gob leaves out zero fields, so the new kernel's initial values must go first.
		memory := r.Memory()
		reflect.ValueOf(memory).Elem().SetZero()
		if err := stored.Decode(saved.Memory, memory); err != nil {
			return 0, fmt.Errorf("reading the kernel's memory: %w", err)
		}
	}
	return saved.Failures, stream.UnmarshalBinary(saved.Stream)
}
