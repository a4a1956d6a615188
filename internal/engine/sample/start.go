package sample

import (
	"cmp"
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// start is what all the chains of one sampler begin from. It is stored in the checkpoint.
type start struct {
	Points [][]float64 `stored:"Points"`
	Modes  []sdk.Mode  `stored:"Modes"`
	// Format is that of the checkpoint. Format 1 has neither it nor what follows.
	Format     int               `stored:"Format"`
	Ridge      []int             `stored:"Ridge"`
	Symmetries []sdk.Permutation `stored:"Symmetries"`
	Doubt      string            `stored:"Doubt"`
}

// guideBudget bounds the search of a guide, which gives only hints and may be a surrogate that has failed.
const guideBudget = 2000

// findStart searches the posterior, beginning at the modes of a cheaper one if there is any.
func (c *Chains) findStart(ctx context.Context) (start, error) {
	if c.Population {
		middle := c.Target.Unknowns().Typical()
		return start{Points: slices.Repeat([][]float64{middle}, c.Chains), Modes: []sdk.Mode{{Point: middle, Weight: 1}}, Format: store.Format}, nil
	}
	defer c.Reporter.Start(0, "%s: searching the prior for modes", c.Block).End()
	options := search.Options{Chains: c.Chains, Seed: digest.Seed(c.Seed, c.Key, "search"), Start: c.Start, Hints: c.Hints, Budget: c.SearchBudget}
	if c.Guide != nil {
		brief := options
		if !c.Follow {
			brief.Budget = cmp.Or(brief.Budget, guideBudget)
		}
		guided, err := search.Run(ctx, c.Guide, brief)
		if err != nil {
			return start{}, err
		}
		options.Hints = append(modes.Points(guided.Modes), c.Hints...)
		if c.Follow && guided.Doubt == "" && len(guided.Symmetries) == 0 {
			if found, enough, err := search.Following(ctx, c.Target, c.Guide, options); err != nil || enough {
				return startFrom(found), err
			}
		}
	}
	found, err := search.Run(ctx, c.Target, options)
	return startFrom(found), err
}

func startFrom(found search.Result) start {
	return start{Points: found.Starts, Modes: found.Modes, Format: store.Format, Ridge: found.Ridge, Symmetries: found.Symmetries, Doubt: found.Doubt}
}
