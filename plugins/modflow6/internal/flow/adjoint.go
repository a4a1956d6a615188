package flow

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
)

const (
	// adjointTolerance is the relative error of the multipliers.
	adjointTolerance = 1e-7
	// maxSeeds share a sweep. More would not share its factors much better, and would leave the processor's cache.
	maxSeeds = 64
)

// tape keeps the states of a solve for the way back. If they are too many it keeps every so many,
// and those in between are solved again, a segment at a time (Griewank and Walther, 2008, chapter 12).
type tape struct {
	// every is the length of a segment. Checkpoint k is the state before step k × every.
	every       int
	checkpoints [][]float64
	// segment has the states of the steps from first on.
	first   int
	segment [][]float64
}

// keep appends a copy of a state, in the memory of an earlier one if there is some.
func keep(states [][]float64, state []float64) [][]float64 {
	states = slices.Grow(states, 1)[:len(states)+1]
	states[len(states)-1] = append(states[len(states)-1][:0], state...)
	return states
}

// Record is [Solver.Solve], and keeps what [Solver.AddGradients] needs.
func (s *Solver) Record(ctx context.Context) (Result, error) {
	t := &s.tape
	t.every, t.checkpoints = s.Steps(), t.checkpoints[:0]
	if affordable := s.stateBytes / (8 * len(s.x)); s.Steps() > affordable {
		t.every = max(affordable/2, int(math.Sqrt(float64(s.Steps()))))
	}
	return s.solve(ctx, func(step int) {
		if step%t.every == 0 {
			t.checkpoints, t.first, t.segment = keep(t.checkpoints, s.old), step, t.segment[:0]
		}
		t.segment = keep(t.segment, s.x)
	})
}

// rewind puts the states around a step into old and x.
func (s *Solver) rewind(ctx context.Context, step int) error {
	t := &s.tape
	if first := step - step%t.every; first != t.first {
		// The inputs go back and forth, so nothing may be left in them.
		s.sweep.Flush()
		copy(s.x, t.checkpoints[first/t.every])
		t.first, t.segment = first, t.segment[:0]
		for k := first; k <= step; k++ {
			if err := s.advance(ctx, k); err != nil {
				return err
			}
			t.segment = keep(t.segment, s.x)
		}
	}
	copy(s.x, t.segment[step-t.first])
	if step == t.first {
		copy(s.old, t.checkpoints[step/t.every])
	} else {
		copy(s.old, t.segment[step-t.first-1])
	}
	return nil
}

// AddGradients adds the gradient of seeds[k]·values to gradients[k], at the point of the last
// [Solver.Record]. A seed has a weight for each site. Its error is a [*Failure], or the context's.
func (s *Solver) AddGradients(ctx context.Context, seeds, gradients [][]float64) error {
	// Each seed needs about as many numbers as the matrix has entries, and a few states.
	batch := min(max(s.stateBytes/(8*(4*len(s.x)+len(s.system.Matrix))), 1), maxSeeds)
	for first := 0; first < len(seeds); first += batch {
		end := min(first+batch, len(seeds))
		if err := s.sweepBack(ctx, seeds[first:end], gradients[first:end]); err != nil {
			return err
		}
	}
	return nil
}

func (s *Solver) sweepBack(ctx context.Context, seeds, gradients [][]float64) error {
	s.sweep.Start(s.system, gradients)
	s.loads = slices.Grow(s.loads[:0], len(s.x)*len(seeds))[:len(s.x)*len(seeds)]
	weights := make([]float64, len(seeds))
	for step := s.Steps() - 1; step >= 0; step-- {
		if err := s.rewind(ctx, step); err != nil {
			return err
		}
		if err := s.sweep.Back(step, s.old, s.x); err != nil {
			return &Failure{err}
		}
		s.system.Assemble(balance.Mode{})
		for _, r := range s.readings[step] {
			clear(weights)
			for _, share := range r.shares {
				for k, seed := range seeds {
					weights[k] += share.weight * seed[share.site]
				}
			}
			s.sweep.Weigh(r.gauge, weights)
		}
		if err := s.solveMultipliers(len(seeds)); err != nil {
			return &Failure{fmt.Errorf("the adjoint equations have no solution: %w", err)}
		}
		if s.afterAdjoint != nil {
			s.afterAdjoint(step, len(seeds))
		}
		if s.sweep.Pull(); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	s.sweep.Finish()
	return nil
}

func (s *Solver) solveMultipliers(seeds int) error {
	if !s.sweep.Load(s.loads) {
		clear(s.sweep.Multipliers)
		return nil
	}
	linear := &s.newton.linear
	linear.use(s.system.Matrix)
	if seeds == 1 {
		return linear.SolveTransposed(s.sweep.Multipliers, s.loads, adjointTolerance)
	}
	return linear.SolveManyTransposed(s.sweep.Multipliers, s.loads, seeds, adjointTolerance)
}
