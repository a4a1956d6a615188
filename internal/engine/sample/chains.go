// Package sample runs the chains of one sampler on one posterior: it finds their
// starting points, checkpoints them, and decides when they have drawn enough.
package sample

import (
	"context"
	"math"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/progress"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const defaultWarmup = 1000

// mostKept bounds the bytes of one piece of work that a sampler keeps in the checkpoint.
const mostKept = math.MaxInt32

// Sampler advances chains. [host.Sampler] is one in a plugin's process.
type Sampler interface {
	Info() sdk.SamplerInfo
	// Columns is the length of a stored row.
	Columns() int
	// Advance runs part of a chain that has made `from` iterations.
	Advance(ctx context.Context, from int, request sdk.AdvanceRequest) (sdk.Segment, error)
	Release(ctx context.Context)
}

// Request says what to sample, how, and where to keep the draws.
type Request struct {
	Settings
	// Block and Model are the addresses of the sampler and its model, for messages.
	Block, Model string
	Target       *sdk.Target
	// Guide, if set, is a cheaper posterior, at whose modes the search begins.
	Guide *sdk.Target
	// Follow says that it is a projection, which may take the search on itself: see [search.Following].
	Follow bool
	// Hints are further points at which it begins.
	Hints [][]float64
	// SearchBudget is [search.Options.Budget].
	SearchBudget int
	// Start, if set, is a point for the search to try, with NaN where the user gave no value.
	Start []float64
	// Population is [sdk.SamplerType.Population].
	Population bool
	NewSampler func(context.Context, Guidance) (Sampler, error)
	// Counts returns the model's evaluations and failures so far.
	Counts func() (evaluations, failures int)

	// Key names the chains in the checkpoint of the run folder RunDir. With Seed it starts their random streams.
	Key, RunDir string
	Seed        uint64
	// Elsewhere, if set, has other processes extend the checkpoints of some chains to so many rows.
	Elsewhere func(ctx context.Context, chains []Position, rows int) error
	Reporter  *progress.Reporter
}

// Guidance is what a sampler is made with. The fields are those of [sdk.SamplerRequest], and a Key that names it.
type Guidance struct {
	Key                  string
	Modes                []sdk.Mode
	Symmetries           []sdk.Permutation
	ModesInDoubt         bool
	Attempt, ResumedFrom int
	Seed                 uint64
	Checkpoint           sdk.Cache
}

// Position is how many iterations the chain of some number has made, in some attempt.
type Position struct{ Attempt, Number, Iteration int }

// Chains are the chains of one sampler on one posterior.
type Chains struct {
	Request
	start start
	// layout is nil unless some unknown is summarised.
	layout   *draws.Layout
	attempts map[int]*attempt
	usage    Usage
}

// Usage is what the chains have taken in this process.
type Usage struct {
	// Elapsed covers the search, warm-up and the stored draws.
	Elapsed               time.Duration
	Evaluations, Failures int
}

// Open finds starting points, or takes them from the checkpoint.
func Open(ctx context.Context, request Request) (*Chains, error) {
	c := &Chains{Request: request, layout: draws.NewLayout(request.Target.Unknowns()), attempts: map[int]*attempt{}}
	defer c.timeFrom(time.Now())
	var err error
	if c.start, err = store.Remember(c.Dir(), "start", func() (start, error) { return c.findStart(ctx) }); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Chains) timeFrom(begun time.Time) { c.usage.Elapsed += time.Since(begun) }

// Dir is the chains' folder in the checkpoint.
func (c *Chains) Dir() string { return store.WorkDir(c.RunDir, "chains", c.Key) }

// Modes are those that the search for starting points found.
func (c *Chains) Modes() []sdk.Mode { return c.start.Modes }

// Doubt says why those may not hold nearly all of the posterior, if they may not.
func (c *Chains) Doubt() string { return c.start.Doubt }

// Usage returns what the chains have taken so far.
func (c *Chains) Usage() Usage {
	usage, stored := c.usage, 0
	for _, a := range c.attempts {
		for _, chain := range a.stored {
			stored += chain.Failures
		}
	}
	// A population's chains solve only their common start, which is no member.
	if c.Population {
		usage.Failures, stored = 0, 0
	}
	// A sampler written without sdk may not count its failures.
	usage.Failures = max(usage.Failures, stored)
	return usage
}

// Close ends the chains. Their draws cannot be read after it.
func (c *Chains) Close(ctx context.Context) {
	for _, a := range c.attempts {
		a.closeFiles()
		a.sampler.Release(ctx)
	}
}

// Extend advances one chain until it has stored so many draws, as a cluster task does.
func (c *Chains) Extend(ctx context.Context, chain Position, rows int) error {
	a, err := c.attempt(ctx, chain.Attempt)
	if err != nil {
		return err
	}
	return a.extend(ctx, []int{chain.Number}, rows, outlook{})
}
