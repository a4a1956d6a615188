package sample

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/bayesflow-go/bayesflow/internal/output/progress"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// The numbers in one segment grow with the chain between these bounds, so that short runs need little memory.
	leastSegment, mostSegment = 1 << 16, 1 << 19
	// checkpointEvery is the longest time between two checkpoints of a chain, unless one step takes longer.
	checkpointEvery = 2 * time.Second
	// maxParallelChains bounds the chains that advance at once.
	maxParallelChains = 64
)

// remaining returns the iterations that a chain lacks for so many stored draws.
func (a *attempt) remaining(number, rows int) int {
	chain := a.stored[number]
	return max(chain.Warmup+rows*a.Thin-chain.Iteration, 0)
}

// outlook says how far the chains are from their goal, once that is known.
type outlook struct {
	status string
	// rows is about how many each will need.
	rows int
}

// extend advances the chains of the given numbers until each has stored so many draws.
func (a *attempt) extend(ctx context.Context, numbers []int, rows int, ahead outlook) error {
	var behind []Position
	total := 0
	for _, number := range numbers {
		if remaining := a.remaining(number, rows); remaining > 0 {
			behind = append(behind, Position{a.number, number, a.stored[number].Iteration})
			total += remaining
		}
	}
	if len(behind) == 0 {
		return nil
	}
	task := a.Reporter.Start(total, "%s: sampling %s", a.Block, a.Model)
	defer task.End()
	if ahead.status != "" {
		task.Expect(ahead.status, total+max(ahead.rows-rows, 0)*a.Thin*len(numbers))
	}
	defer a.timeFrom(time.Now())
	defer a.countFrom(a.Counts())
	// A task would have to make the sampler again, which is all the work that these take.
	if info := a.sampler.Info(); a.Elsewhere != nil && !info.OwnDensity && !a.Population {
		return a.advanceElsewhere(ctx, behind, rows)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxParallelChains)
	begun := time.Now()
	for _, chain := range behind {
		group.Go(func() error { return a.advance(ctx, chain.Number, rows, begun, task) })
	}
	return group.Wait()
}

func (a *attempt) countFrom(evaluations, failures int) {
	evaluationsNow, failuresNow := a.Counts()
	a.usage.Evaluations += evaluationsNow - evaluations
	a.usage.Failures += failuresNow - failures
}

// advance runs one chain in segments, and checkpoints each.
func (a *attempt) advance(ctx context.Context, number, rows int, begun time.Time, task *progress.Task) (err error) {
	chain := a.stored[number]
	chain.Expect(rows)
	defer func() { err = cmp.Or(err, chain.Flush()) }()
	for a.remaining(number, rows) > 0 {
		from, most := chain.Iteration, a.segmentRows(chain)
		segment, err := a.sampler.Advance(ctx, from, sdk.AdvanceRequest{
			State: chain.State, Start: a.start.Points[number], Seed: digest.Seed(a.Seed, a.key, fmt.Sprint(number)),
			Chain: number, Warmup: chain.Warmup, Thin: a.Thin, Until: from + a.remaining(number, min(rows, chain.Rows+most)),
			// Segments grow with the work done, so that short runs show progress and long ones waste little.
			Seconds: min(time.Since(begun)/4+checkpointEvery/20, checkpointEvery).Seconds(),
		})
		if err == nil {
			err = chain.Append(segment)
		}
		if err != nil {
			return err
		}
		task.Add(chain.Iteration - from)
	}
	return nil
}

func (a *attempt) advanceElsewhere(ctx context.Context, behind []Position, rows int) error {
	if err := a.Elsewhere(ctx, behind, rows); err != nil {
		return err
	}
	if err := a.reopen(); err != nil {
		return err
	}
	for _, chain := range behind {
		if a.remaining(chain.Number, rows) > 0 {
			return fmt.Errorf("the task of chain %d finished, but its draws are not in %s; is that on a shared file system?", chain.Number, a.dir())
		}
	}
	return nil
}
