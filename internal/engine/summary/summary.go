// Package summary turns a sampler's draws into its entry in summary.json: the
// statistics, the most probable point, and the warnings.
package summary

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Polishing the best draw takes about polishSolves, and is left out where those take over polishSeconds.
const polishSolves, polishSeconds = 100, 30

// Sampled is a finished sampler.
type Sampled struct {
	// Name, Type and Model are those of the block.
	Name, Type, Model string
	Settings          sample.Settings
	// Target is the posterior that was sampled, and Offline the time that its model took to build.
	Target  *sdk.Target
	Offline time.Duration

	Draws        *sample.Result
	Totals       draws.Totals
	Usage        sample.Usage
	Verification result.Verification
	// Failure is the reason for the model's latest failure, if it had any.
	Failure string
	// GeneralSampler names a sampler type that suits any posterior, if there is one.
	GeneralSampler string
}

// Describe returns a sampler's result.
func Describe(ctx context.Context, s Sampled) (*result.Sampler, error) {
	r := &result.Sampler{
		Type: s.Type, Model: s.Model, Method: cmp.Or(s.Draws.Method, s.Type), File: result.FileStem(s.Name) + ".nc",
		Chains: s.Settings.Chains, Warmup: s.Draws.Warmup, Draws: s.Draws.Set.Drawn(), Thin: s.Settings.Thin,
		SamplingSeconds: result.Number(s.Usage.Elapsed.Seconds()), OfflineSeconds: result.Number(s.Offline.Seconds()),
		Evaluations: s.Usage.Evaluations, Failures: s.Usage.Failures,
		Converged: s.Draws.Converged, Direct: s.Draws.Direct, Unknowns: s.Draws.Unknowns, Verification: s.Verification,
	}
	best, err := s.mostProbable(ctx)
	if err != nil {
		return nil, err
	}
	addMAP(r.Unknowns, s.Target, best)
	addStatistics(r, s.Totals)
	r.Modes, r.Labellings, r.Abandoned = describeModes(s.Draws.Modes, s.Target.Unknowns()), s.Draws.Labellings, s.Draws.Abandoned
	r.Warnings = warnings(s, r)
	return r, nil
}

// mostProbable polishes the best draw, unless that would take many slow solves. The draws of a field all lie
// far from its mode, so there the search's mode or the draws' mean takes its place, and a large one is not polished.
func (s Sampled) mostProbable(ctx context.Context) (best []float64, err error) {
	best = s.Totals.Best
	large := slices.ContainsFunc(s.Target.Unknowns(), func(u sdk.Unknown) bool { return u.Prior.Large() })
	if large || search.Large(s.Target) {
		points := [][]float64{best, s.Totals.Mean}
		for _, mode := range s.Draws.Modes[:min(len(s.Draws.Modes), 1)] {
			points = append(points, mode.Point)
		}
		densities := make([]float64, len(points))
		if err := s.Target.LogDensities(ctx, points, densities); err != nil {
			return nil, err
		}
		best = points[floats.MaxIdx(densities)]
	}
	if !large && cost.OfTarget(s.Target).Affords(polishSeconds, 0, polishSolves) == polishSolves {
		best, _, err = search.Maximize(ctx, s.Target, best)
	}
	return best, err
}

func addMAP(estimates result.Unknowns, target *sdk.Target, best []float64) {
	for _, u := range target.Unknowns() {
		values := make([]float64, u.Prior.Len())
		u.Values(best, values)
		estimate := estimates[u.Name]
		estimate.MAP = result.Numbers(values)
		for i := 0; estimate.Watched != nil && i < len(values); i++ {
			estimate.MAP[i] = result.Shortened(values[i], float64(estimate.SD[i]))
		}
	}
}

// addStatistics reports those of a sampler's statistics whose names [sdk.SamplerInfo] defines.
func addStatistics(r *result.Sampler, totals draws.Totals) {
	if sum, ok := totals.Sums["acceptance_rate"]; ok {
		r.AcceptanceRate = new(result.Number(sum / float64(r.Draws*r.Chains)))
	}
	if sum, ok := totals.Sums["diverging"]; ok {
		r.Divergences = new(int(sum))
	}
	// Each chain's evidence, not its logarithm, is unbiased, so those are averaged.
	if logs := totals.Last["log_evidence"]; logs != nil {
		chains := float64(len(logs))
		r.LogEvidence = new(result.Number(floats.LogSumExp(logs) - math.Log(chains)))
		r.LogEvidenceSE = new(result.Number(stat.StdDev(logs, nil) / math.Sqrt(chains)))
	}
}
