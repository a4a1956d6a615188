// Package search finds the modes of a posterior, and starting points around them.
//
// It works on the free coordinates of the coefficients that remain once linear and
// conditionally linear unknowns are integrated out. Of these, the model's inputs are
// drawn from the prior and then climb by Gauss–Newton steps. The others set a noise
// or a precision, cost no solve, and are tuned one at a time. Independent passes
// are repeated until they agree: see evidence.go. A posterior of very many coefficients takes the route of large.go instead.
package search

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/dataspace"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/infer/symmetry"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Options tune [Run].
type Options struct {
	Chains int
	Seed   uint64
	// Hints are extra starting points. They may be nil.
	Hints [][]float64
	// Start, if set, is a point to try, with NaN for the coefficients that are to be searched.
	Start []float64
	// Budget, if not zero, allows one pass of about so many evaluations.
	Budget int
}

// Result is what [Run] found.
type Result struct {
	// Starts has a point of finite density for each chain.
	Starts [][]float64
	// Modes come heaviest first. Their linear unknowns are at the conditional mean.
	Modes []sdk.Mode
	// Ridge gives each of Modes the index of the first one to which high ground joins it.
	Ridge []int
	// Symmetries generate the permutations that leave the posterior as it is.
	Symmetries []sdk.Permutation
	// Unseen estimates the share of the posterior in modes that were not found.
	Unseen float64
	// Doubt, if not empty, says why that cannot be shown to be small.
	Doubt string
}

// searcher holds the state of one search.
type searcher struct {
	*climber
	// joint keeps the conditionally linear unknowns, which a mode's covariance covers.
	joint  *climber
	stream *rand.Rand
	// peaks are distinct, and the heaviest comes first.
	peaks      []*peak
	labellings labellings
	tally      tally
}

// Run searches the posterior. Its result depends only on the target and the options.
func Run(ctx context.Context, target *sdk.Target, o Options) (Result, error) {
	if dataspace.Suits(target) {
		return runCollapsed(ctx, target, o)
	}
	if Large(target) {
		return runLarge(ctx, target, o)
	}
	if target.Unknowns().Hierarchical() {
		return runAnchored(ctx, target, o)
	}
	return run(ctx, target, o)
}

func run(ctx context.Context, target *sdk.Target, o Options) (Result, error) {
	s, err := newSearcher(ctx, target, o.Seed)
	if err != nil {
		return Result{}, err
	}
	plan := s.planEffort(o)
	for size, done := plan.first, false; !done; size = plan.next(size, s.tally) {
		if err := s.pass(ctx, size, o); err != nil {
			return Result{}, err
		}
		o.Hints = nil
		if done, err = s.finished(ctx, plan); err != nil {
			return Result{}, err
		}
	}
	if len(s.peaks) == 0 {
		return Result{}, explainFailure(ctx, s.Target)
	}
	return s.result(ctx, o.Chains)
}

func newSearcher(ctx context.Context, target *sdk.Target, seed uint64) (*searcher, error) {
	joint, err := newJointClimber(ctx, target)
	if err != nil {
		return nil, err
	}
	s := &searcher{climber: joint, joint: joint, stream: rand.New(rand.NewPCG(seed, 0x736561726368))}
	s.labellings.group = symmetry.New(target.Dim())
	if names, more := marginal.Conditional(target); more {
		split, err := marginal.NewConditional(ctx, target, names...)
		if err != nil {
			return nil, err
		}
		// With many inputs the climbs follow the model's gradient, which is that of the joint density.
		if projected := newClimber(split, target); len(projected.inputs) < manyInputs {
			s.climber = projected
		}
	}
	return s, nil
}

// explainFailure says why the middle of the prior has no finite density.
func explainFailure(ctx context.Context, target *sdk.Target) error {
	const problem = "no point that was tried has a finite posterior density"
	point := target.Unknowns().Typical()
	predictions, err := target.Predict(ctx, [][]float64{point})
	if err != nil {
		return err
	}
	noise := make([]float64, target.Sites())
	target.Noise(point, noise)
	switch {
	case predictions[0].Failure != "":
		return fmt.Errorf("%s. In the middle of the prior the model failed: %s", problem, predictions[0].Failure)
	case slices.ContainsFunc(noise, func(sd float64) bool { return !(sd > 0) }):
		return errors.New(problem + ". In the middle of the prior the noise is not positive")
	default:
		return errors.New(problem + ". In the middle of the prior the model's prediction is not finite, or too far from the observations")
	}
}
