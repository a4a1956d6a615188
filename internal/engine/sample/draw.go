package sample

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

const (
	// A round of drawing makes a chain from leastGrowth to mostGrowth times as long, and aims at margin times the ESS.
	leastGrowth, mostGrowth, margin = 1.4, 4, 1.2
	// reportAfter is the time after which a run says how far it is from its goal.
	reportAfter = 5 * time.Second
	// A rare mode that matters gets rareVisits effective draws, where that takes under rareSeconds.
	rareVisits, rareSeconds = 50, 10
)

// Draw runs the chains to a goal. A sampler that has several methods goes on to the
// next while they fail, and the best of the failures is returned. Each decision
// depends only on the draws before it, so a resumed run makes the same ones.
func (c *Chains) Draw(ctx context.Context, goal Goal) (*Result, error) {
	var best *Result
	var abandoned []string
	for number := 0; ; number++ {
		a, err := c.attempt(ctx, number)
		if err != nil {
			return nil, err
		}
		r, err := a.draw(ctx, goal)
		if err != nil {
			return nil, err
		}
		if best == nil || r.betterThan(best) {
			best = r
		}
		if !r.Fault.ofMethod() || goal.Iterations > 0 || goal.OneMethod || number+1 >= a.sampler.Info().Attempts {
			best.Abandoned = abandoned
			return best, nil
		}
		abandoned = append(abandoned, r.Method)
		c.Reporter.Note("%s: giving up on %s, since %s. Trying another method.", c.Block, r.Method, r.Cause())
	}
}

// draw runs one method in growing rounds, until it converges or reaches a limit.
func (a *attempt) draw(ctx context.Context, goal Goal) (*Result, error) {
	if err := a.restartStale(ctx); err != nil {
		return nil, err
	}
	census := modes.NewCensus(a.Target, a.start.Modes, a.start.Ridge, a.start.Symmetries)
	if a.direct() {
		return a.drawDirectly(ctx, goal, census)
	}
	ess, limit := a.aim(goal, census), a.limit(goal)
	rows := min(max(int(math.Ceil(1.25*goal.WantedESS()/float64(a.Settings.Chains))), leastRows), limit)
	if goal.Iterations > 0 {
		rows = limit
	}
	for ahead := (outlook{}); ; {
		if err := a.extend(ctx, linalg.Indices(a.Settings.Chains), rows, ahead); err != nil {
			return nil, err
		}
		r, err := a.diagnose(ctx, rows, goal, rows == limit)
		if err != nil {
			return nil, err
		}
		if r.Mixing.Reaches(ess) || goal.Rough && r.Mixing.ESS >= ess || rows == limit || r.Fault == OverBudget {
			// More draws are unlikely to cross to a mode that these have not, so this only judges.
			return r, a.judge(ctx, r, census)
		}
		if a.usage.Elapsed > reportAfter {
			a.Reporter.Note("%s: after %d draws a chain, the least ESS is %.0f of %.0f and the greatest R-hat %.3f", a.Block, rows, r.Mixing.ESS, ess, r.Mixing.RHat)
		}
		growth := max(margin*ess/r.Mixing.ESS, leastGrowth)
		ahead = outlook{fmt.Sprintf("ESS %.0f of %.0f", r.Mixing.ESS, ess), int(min(float64(rows)*growth, float64(limit)))}
		rows = min(int(float64(rows)*min(growth, mostGrowth)), limit)
	}
}

// aim returns the ESS to draw for. It is above the goal's where a rare mode carries much of a variance.
func (a *attempt) aim(goal Goal, census *modes.Census) float64 {
	if goal.Iterations > 0 || goal.Cap > 0 || a.start.Format == 0 {
		return goal.WantedESS()
	}
	step := cost.PerPoint(a.Target) * cost.Cost(max(a.sampler.Info().StepCost, 1))
	return max(goal.WantedESS(), float64(step.Affords(rareSeconds/2, 0, int(rareVisits/census.Rarest()))))
}
