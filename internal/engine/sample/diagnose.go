package sample

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// maxUnvisited is the weight of modes that converged chains may have left unvisited. The weights are rough.
	maxUnvisited = 0.05
	// maxDiverging is the share of a converged chain's draws that may follow a divergence.
	maxDiverging = 0.02
	// A draw's log density lies about half the dimension below its mode's. None lies farBelow more than twice that.
	farBelow = 20
	// censusDraws is the number of draws that are set against the modes.
	censusDraws = 8192
	// largeField is the number of values from which a field is diagnosed in part before it is in whole.
	largeField = 1000
	// A method is judged against its budget once it has spent trialShare of that.
	trialShare = 0.05
)

// diagnose describes the first rows of each chain. Unless they are the last, it
// leaves out the statistics where a cheap look shows that the chains must go on.
func (a *attempt) diagnose(ctx context.Context, rows int, goal Goal, last bool) (r *Result, err error) {
	info := a.sampler.Info()
	r = &Result{
		Set:    draws.Set{Unknowns: a.Target.Unknowns(), Stats: info.Stats, Rows: rows},
		Method: info.Method, Attempt: a.number, Warmup: a.stored[0].Warmup, Advice: info.Advice, OwnDensity: info.OwnDensity, wantedESS: goal.WantedESS(),
	}
	for _, chain := range a.stored {
		r.Set.Chains = append(r.Set.Chains, chain)
	}
	if a.layout != nil {
		return r, a.diagnoseCondensed(ctx, r, goal, last)
	}
	large := func(u sdk.Unknown) bool { return !u.Prior.Basis.Empty() && u.Prior.Len() > largeField }
	if !last && slices.ContainsFunc(r.Set.Unknowns, large) {
		if r.Mixing, err = r.Set.Preview(ctx); err != nil {
			return nil, err
		}
		if err := a.setFault(r, goal, last); err != nil || r.Fault == TooShort {
			return r, err
		}
	}
	if r.Unknowns, r.Mixing, err = r.Set.Summarize(ctx); err != nil {
		return nil, err
	}
	return r, a.setFault(r, goal, last)
}

// setFault sets the chains' mixing against the goal and, for a sampler that chooses
// its own method, what they have cost against the budget.
func (a *attempt) setFault(r *Result, goal Goal, last bool) (err error) {
	if r.Converged = r.Mixing.Reaches(r.wantedESS); r.Converged {
		r.Fault = None
		return nil
	}
	r.Fault = TooShort
	info := a.sampler.Info()
	// A block that sets its own length overrules the budget, once there is no other method to try.
	if info.Attempts == 0 || goal.Iterations > 0 || goal.Cap > 0 && (last || a.number+1 >= info.Attempts) {
		return nil
	}
	if r.spent, err = a.work(r); err != nil {
		return err
	}
	r.budget = float64(cost.Budget(a.Target)) * max(r.wantedESS/DefaultESS, 1)
	needed := r.spent * max(r.wantedESS/r.Mixing.ESS, 1)
	if last || r.spent >= trialShare*r.budget && needed > r.budget {
		r.Fault = OverBudget
	}
	return nil
}

// work returns about how many evaluations of the model the draws took, warm-up included.
func (a *attempt) work(r *Result) (float64, error) {
	step := max(a.sampler.Info().StepCost, 1)
	if slices.Contains(r.Set.Stats, "n_steps") {
		totals, err := r.Set.Totals()
		if err != nil {
			return 0, err
		}
		step = totals.Sums["n_steps"] / float64(r.Set.Drawn()*len(r.Set.Chains))
	}
	return step * float64(len(r.Set.Chains)*(r.Warmup+r.Set.Drawn()*a.Thin)), nil
}

// aboveAllDraws returns the best mode's weight if its density is far above that of every draw, and otherwise 0.
func (a *attempt) aboveAllDraws(ctx context.Context, set draws.Set) (weight float64, err error) {
	totals, err := set.Totals()
	if err != nil {
		return 0, err
	}
	densities := make([]float64, 2)
	err = a.Target.LogDensities(ctx, [][]float64{a.start.Modes[0].Point, totals.Best}, densities)
	if densities[0]-densities[1] > float64(farBelow+a.Target.Dim()) {
		weight = a.start.Modes[0].Weight
	}
	return weight, err
}

// judge counts the draws by mode, and withdraws convergence where they cannot be shown to cover the posterior.
func (a *attempt) judge(ctx context.Context, r *Result, census *modes.Census) (err error) {
	var points [][]float64
	// Of a large field's lone mode, draws can tell nothing that the density does not.
	if held := cost.Held(a.Target.Dim(), censusDraws); census.Nonlinear() && (held == censusDraws || census.Several()) {
		if points, err = r.Set.Pooled(held); err != nil {
			return err
		}
		r.unvisited = census.Unvisited(points, max(r.Mixing.ESS, 1))
	}
	// A lone mode's Gaussian may be a poor guide to where its draws lie, so its density must bear that out.
	if r.unvisited > 0 && !census.Several() {
		if r.unvisited, err = a.aboveAllDraws(ctx, r.Set); err != nil {
			return err
		}
	}
	r.Modes, r.Labellings, r.Rarest, r.doubt = census.Shares(points), census.Labellings(), census.Rarest(), a.start.Doubt
	if slices.Contains(r.Set.Stats, "diverging") {
		totals, err := r.Set.Totals()
		if err != nil {
			return err
		}
		r.diverging = totals.Sums["diverging"] / float64(r.Set.Drawn()*len(r.Set.Chains)*a.Thin)
	}
	switch {
	case r.unvisited > maxUnvisited:
		r.Fault = UnvisitedMode
	case !r.Converged:
	case census.Apart(points, len(r.Set.Chains)):
		r.Fault = Apart
	case r.diverging > maxDiverging:
		r.Fault = Diverging
	// Chains that found nearly all the search's modes by themselves will have found those that it did not.
	case r.doubt != "" && !a.sampler.Info().Explores:
		r.Fault = ModesInDoubt
	}
	r.Converged = r.Fault == None
	return nil
}
