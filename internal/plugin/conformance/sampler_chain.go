package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// endless is an iteration that no test reaches.
	endless = 100_000_000
	// patience is how long a plugin has to act on a time limit or a cancellation.
	patience = 20 * time.Second
	// quiet is the shortest pause in a model's calls from which a chain counts as stopped.
	quiet = 100 * time.Millisecond
)

// identical compares bit for bit, and takes a NaN to equal itself.
func identical(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

// short returns a chain that is cheap to repeat, and its last iteration.
func (t *trial) short() (*chain, int) {
	if t.called {
		return t.newChain(0, 20, 3), 41
	}
	return t.newChain(0, 200, 3), 500
}

func (t *trial) checkDeterminism(ctx context.Context) error {
	alone, until := t.short()
	beside, reseeded, elsewhere := *alone, *alone, *alone
	reseeded.request.Seed++
	if err := alone.advance(ctx, t.sampler, until); err != nil {
		return err
	}
	var group errgroup.Group
	group.Go(func() error { return beside.advance(ctx, t.sampler, until) })
	group.Go(func() error { return reseeded.advance(ctx, t.sampler, until) })
	group.Go(func() error { return elsewhere.advance(ctx, t.twin, until) })
	switch err := group.Wait(); {
	case err != nil:
		return err
	case !identical(alone.rows, beside.rows):
		return errors.New("a chain differs when it is run again beside another. Use only the chain's random stream, and let chains share nothing that changes")
	case !identical(alone.rows, elsewhere.rows):
		return errors.New("a chain differs in a new process. Use only the chain's random stream")
	case identical(alone.rows, reseeded.rows):
		return errors.New("two seeds give the same chain")
	default:
		return nil
	}
}

// checkResuming cuts a chain around the end of warm-up, between stored draws and
// where the clock says, and sends its state back and forth between two processes.
func (t *trial) checkResuming(ctx context.Context) error {
	whole, until := t.short()
	cut, warmup := *whole, whole.request.Warmup
	if err := whole.advance(ctx, t.sampler, until); err != nil {
		return err
	}
	here, there := t.sampler, t.twin
	for _, stop := range []int{1, 2, warmup / 4, warmup / 2, warmup - 1, warmup, warmup + 1, warmup + 5, warmup + 6, (warmup + until) / 2} {
		if err := cut.advance(ctx, here, stop); err != nil {
			return err
		}
		here, there = there, here
	}
	if err := cut.segment(ctx, here, until, 1e-6); err != nil {
		return err
	}
	if err := cut.advance(ctx, there, until); err != nil {
		return err
	}
	if !identical(whole.rows, cut.rows) {
		return errors.New("a chain differs when it is cut into segments. Its state must hold all that it remembers: in Go, the exported fields behind Memory")
	}
	return nil
}

// checkStopping breaks one call, after the first, which evaluates the start.
func (t *trial) checkStopping(ctx context.Context) error {
	broken := t.model.calls.Load() + 3
	t.model.breakAt.Store(broken)
	defer t.model.breakAt.Store(0)
	switch err := t.newChain(0, 100, 1).advance(ctx, t.sampler, 300); {
	case t.model.calls.Load() < broken && err == nil:
		return skip("the chain hardly calls the model")
	case t.model.calls.Load() < broken:
		return err
	case err == nil:
		return errors.New("the chain went on after the model returned an error. Only a failure is a rejection")
	default:
		return nil
	}
}

func (t *trial) checkCancelling(ctx context.Context) error {
	if t.sampler.Info().OwnDensity {
		return skip("its draws take no solve")
	}
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := t.newChain(0, endless, 1).segment(limited, t.sampler, endless, 0.01); limited.Err() != nil {
		return fmt.Errorf("a segment that was limited to 0.01 s had not ended after %v", patience)
	} else if err != nil {
		return err
	}

	running, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ended, busy := make(chan error, 1), t.model.calls.Load()+3
	go func() { ended <- t.newChain(0, endless, 1).advance(running, t.sampler, endless) }()
	for t.model.calls.Load() < busy && len(ended) == 0 {
		time.Sleep(time.Millisecond)
	}
	cancel()
	if err := <-ended; t.model.calls.Load() < busy {
		return skip(fmt.Sprint("the chain hardly called the model before it ended: ", err))
	}
	// The pause doubles, so that a stall of a busy machine seldom passes for the end.
	for pause, deadline := quiet, time.Now().Add(patience); ; pause *= 2 {
		calls := t.model.calls.Load()
		if time.Sleep(pause); calls == t.model.calls.Load() {
			break
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("the chain still called the model %v after it was cancelled", patience)
		}
	}
	after, until := t.short()
	return after.advance(ctx, t.sampler, until)
}
