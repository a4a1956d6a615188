package sample

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// attempt is the chains of one method. Most samplers have only one.
type attempt struct {
	*Chains
	number  int
	key     string
	sampler Sampler
	stored  []*store.Chain
	// checked says that restartStale has run.
	checked bool
}

// attempt returns the attempt of some number, whose chains continue from the checkpoint.
func (c *Chains) attempt(ctx context.Context, number int) (a *attempt, err error) {
	if known := c.attempts[number]; known != nil {
		return known, nil
	}
	defer c.timeFrom(time.Now())
	a = &attempt{Chains: c, number: number, key: c.Key}
	if number > 0 {
		a.key = digest.Strings(c.Key, "attempt", fmt.Sprint(number))
	}
	if err := os.MkdirAll(a.dir(), 0o777); err != nil {
		return nil, err
	}
	guidance := Guidance{Key: a.key, Modes: c.start.Modes, Symmetries: c.start.Symmetries, ModesInDoubt: c.start.Doubt != "", Attempt: number}
	guidance.Seed, guidance.Checkpoint = digest.Seed(c.Seed, a.key, "sampler"), sdk.Cache{Dir: a.dir(), Key: a.key, Limit: mostKept}
	if format := cmp.Or(c.start.Format, 1); format < store.Format {
		guidance.ResumedFrom = format
	}
	if a.sampler, err = c.NewSampler(ctx, guidance); err != nil {
		return nil, err
	}
	c.attempts[number] = a
	return a, a.reopen()
}

func (a *attempt) dir() string { return store.WorkDir(a.RunDir, "chains", a.key) }

// reopen reads each chain's position from the checkpoint.
func (a *attempt) reopen() error {
	a.closeFiles()
	warmup := a.Warmup
	if warmup < 0 && a.direct() {
		warmup = 0
	} else if warmup < 0 {
		warmup = cmp.Or(a.sampler.Info().Warmup, defaultWarmup)
	}
	for number := range a.Settings.Chains {
		chain, err := a.openChain(number, warmup)
		if err != nil {
			return err
		}
		a.stored = append(a.stored, chain)
		if chain.Damaged {
			a.Reporter.Note("The checkpoint of chain %d of %s is damaged, so that chain is drawn again.", number, a.Block)
		}
	}
	return nil
}

func (a *attempt) closeFiles() {
	for _, chain := range a.stored {
		chain.Close()
	}
	a.stored = nil
}

// restartStale restarts each chain whose last draw has another density now. A new
// build of a plugin can change a model, and verification would then judge one
// model by the draws of another.
func (a *attempt) restartStale(ctx context.Context) error {
	if a.checked || a.sampler.Info().OwnDensity {
		return nil
	}
	a.checked = true
	row, dim := make([]float64, a.sampler.Columns()), a.Target.Dim()
	for number, chain := range a.stored {
		if chain.Rows == 0 {
			continue
		}
		if err := chain.ReadLatest(row); err != nil {
			return err
		}
		now, err := a.Target.LogDensity(ctx, row[:dim])
		if err != nil {
			return err
		}
		if !(math.Abs(now-row[dim]) <= 1e-3+1e-9*math.Abs(row[dim])) {
			a.Reporter.Note("%s gives other values than when chain %d of %s was stored, so that chain is drawn again.", a.Model, number, a.Block)
			if err := errors.Join(chain.Restart(), a.forgetDisagreements()); err != nil {
				return err
			}
		}
	}
	return nil
}
