package sample

import (
	"context"
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// From costlyDraw coefficients on, draws take longer than the approximation that they come from. So there
// are only leastESS of them by default, whose sampling error is still below what an approximation can claim.
const costlyDraw = 100_000

// direct reports whether the draws come from no Markov chain: they are independent, or the members of a population.
func (a *attempt) direct() bool { return a.Population || a.sampler.Info().Independent }

// drawDirectly counts draws, and does not judge their mixing. Over the values
// of a large field, the worst ESS and R-hat of independent draws fail by chance.
func (a *attempt) drawDirectly(ctx context.Context, goal Goal, census *modes.Census) (*Result, error) {
	chains, rows := a.Settings.Chains, a.limit(goal)
	switch members := a.sampler.Info().Members; {
	case a.Population && members < chains:
		return nil, fmt.Errorf("its %d members are too few for %d chains", members, chains)
	case a.Population:
		rows = members / chains
	case goal.Iterations == 0 && goal.ESS == 0 && a.sampler.Info().OwnDensity && a.Target.Dim() > costlyDraw:
		rows = min(rows, (leastESS+chains-1)/chains)
	case goal.Iterations == 0:
		rows = min(rows, int(math.Ceil(goal.WantedESS()/float64(chains))))
	}
	if err := a.extend(ctx, linalg.Indices(chains), rows, outlook{}); err != nil {
		return nil, err
	}
	r, err := a.diagnose(ctx, rows, goal, true)
	if err != nil {
		return nil, err
	}
	// By default a large field has fewer draws.
	byDefault := goal.Iterations == 0 && goal.Cap == 0 && goal.ESS == 0
	r.Direct, r.Converged, r.Fault = true, true, None
	if a.Population {
		r.Labellings, r.Rarest = 1, 1
		return r, nil
	}
	if !byDefault && float64(rows*chains) < r.wantedESS {
		r.Converged, r.Fault = false, TooShort
	}
	return r, a.judge(ctx, r, census)
}
