package conformance

import (
	"context"
	"errors"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// trial is a sampler on a problem that it has accepted, in both processes.
type trial struct {
	*problem
	sampler, twin *host.Sampler
	approximate   bool
	population    bool
}

func (s *suite) testSampler(ctx context.Context, r *Result, b block) {
	if err := s.prepare(ctx); err != nil {
		r.run(ctx, "test problems", func(context.Context) (string, error) { return "", err })
		return
	}
	var trials, called []*trial
	refusals := 0
	for _, p := range s.problems {
		r.run(ctx, p.name, func(ctx context.Context) (string, error) {
			t, err := s.newTrial(ctx, b, p)
			if refused(err) {
				refusals++
				return "", skip("refused: " + err.Error())
			} else if err != nil {
				return "", err
			}
			if t.population {
				return t.checkPopulation(ctx)
			}
			// The problem with failures differs from another only in its posterior.
			if p.model.fails == nil {
				if trials = append(trials, t); p.called {
					called = append(called, t)
				}
			}
			return t.checkPosterior(ctx)
		})
	}
	if refusals == len(s.problems) {
		r.run(ctx, "known posteriors", func(context.Context) (string, error) {
			return "", errors.New("the sampler refused every problem, so nothing shows that it is right")
		})
		return
	}
	if b.Population {
		return
	}
	r.run(ctx, "one seed gives the same draws", onEach(trials, (*trial).checkDeterminism))
	r.run(ctx, "resuming from a state", onEach(trials, (*trial).checkResuming))
	r.run(ctx, "a model's error stops the chain", onEach(called, (*trial).checkStopping))
	r.run(ctx, "cancelling and time limits", onEach(called, (*trial).checkCancelling))
}

func onEach(trials []*trial, test func(*trial, context.Context) error) check {
	return func(ctx context.Context) (string, error) {
		if len(trials) == 0 {
			return "", skip("it accepted no problem that would show this")
		}
		for _, t := range trials {
			if err := test(t, ctx); err != nil {
				return "", fmt.Errorf("on %q, %w", t.name, err)
			}
		}
		return "", nil
	}
}

func (s *suite) newTrial(ctx context.Context, b block, p *problem) (_ *trial, err error) {
	plan := sdk.SamplerPlan{Config: b.config, Unknowns: p.model.unknowns, Model: p.model.Info()}
	if err := s.first.plugin.CheckSampler(ctx, b.BlockType, plan, &sdk.Likelihood{}); err != nil {
		return nil, err
	}
	request := host.SamplerRequest{Config: b.config, Target: p.posterior, Modes: p.start.Modes, Seed: 1, Chains: p.budget().chains}
	for _, address := range b.models {
		other, err := s.biased(ctx, p, address)
		if err != nil {
			return nil, err
		}
		request.Others = append(request.Others, other)
	}
	t := &trial{problem: p, approximate: b.Approximate, population: b.Population}
	if t.sampler, err = s.first.plugin.NewSampler(ctx, s.newID(), b.BlockType, request); err != nil {
		return nil, err
	}
	t.twin, err = s.twin.plugin.NewSampler(ctx, s.newID(), b.BlockType, request)
	return t, err
}

// chain is a chain as the engine keeps it.
type chain struct {
	request   sdk.AdvanceRequest
	iteration int
	// rows holds the stored rows, end to end.
	rows []float64
}

func (t *trial) newChain(number, warmup, thin int) *chain {
	// The seeds use all 64 bits, as the engine's do.
	seed := uint64(number+1) * 0x9e3779b97f4a7c15
	return &chain{request: sdk.AdvanceRequest{Start: t.start.Starts[number%len(t.start.Starts)], Seed: seed, Chain: number, Warmup: warmup, Thin: thin}}
}

// segment makes one call.
func (c *chain) segment(ctx context.Context, sampler *host.Sampler, until int, seconds float64) error {
	c.request.Until, c.request.Seconds = until, seconds
	segment, err := sampler.Advance(ctx, c.iteration, c.request)
	if err == nil {
		c.request.State, c.iteration, c.rows = segment.State, segment.Iteration, append(c.rows, segment.Draws.Data...)
	}
	return err
}

// advance makes as many calls as it takes to reach an iteration.
func (c *chain) advance(ctx context.Context, sampler *host.Sampler, until int) error {
	for c.iteration < until {
		if err := c.segment(ctx, sampler, until, 0); err != nil {
			return err
		}
	}
	return nil
}
