package engine

import (
	"context"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
)

// hintDraws of an approximation show an exact sampler's search where to begin.
const hintDraws = 4

// draw samples a block. Where it is approximate and does not meet its tolerance, an exact sampler carries on.
func (r *run) draw(ctx context.Context, job *plan.Sampler) (*rounds, *round, result.Verification, error) {
	all := r.newRounds(job)
	last, verdict, err := all.sample(ctx)
	if err != nil || job.Exact == nil || verdict.Verdict == result.Trusted {
		return all, last, verdict, err
	}
	exact := *job.Exact
	exact.Hints, err = last.draws.Set.Pooled(hintDraws)
	if !job.Type.Population {
		exact.Hints = append(modes.Points(last.chains.Modes()[:1]), exact.Hints...)
	}
	if last.chains.Close(ctx); err != nil {
		return nil, nil, verdict, err
	}
	r.reporter.Note("%s: the approximation does not meet the tolerance, so exact draws follow.", job.Block.Address())
	all = r.newRounds(&exact)
	last, final, err := all.sample(ctx)
	return all, last, verify.CarriedOn(final, verdict, job.Block.Type), err
}

// concludeApproximation returns the verdict on an approximate sampler's draws.
func (rs *rounds) concludeApproximation(ctx context.Context, r *round) (result.Verification, error) {
	subject := rs.subject(r)
	subject.Repairing = rs.job.Block.Shared.Has("tolerance") && rs.run.planner.Verify
	switch {
	case !rs.run.planner.Verify:
		return subject.Unmeasured(rs.job.Block.Type, math.NaN()), nil
	case r.draws.OwnDensity:
		found, err := rs.measureOwnDensity(ctx, r)
		return subject.Approximation(found), err
	case r.Model.Reduced():
		// The reduction may be shown to be at fault, whatever the sampler adds.
		v, _, err := rs.conclude(ctx, r, r.draws)
		if v.Verdict != result.Untrusted {
			v = subject.Unmeasured(rs.job.Block.Type, float64(v.Misfit))
		}
		return v, err
	}
	found, err := r.verifier.Estimate(ctx, r.draws.Set, 0, rs.threshold, verify.FirstDraws/4)
	if err != nil {
		return result.Verification{}, err
	}
	found.Estimate, err = verify.Bound(ctx, r.Target, r.draws.Set, r.draws.Worth(), digest.Seed(rs.run.seed, rs.key(r), "bound"))
	if found.Above(rs.threshold) {
		return subject.Approximation(found), err
	}
	return subject.Unmeasured(rs.job.Block.Type, found.Misfit), err
}

// measureOwnDensity sets the density that came with the draws against the full posterior, so it covers a reduction's error too.
func (rs *rounds) measureOwnDensity(ctx context.Context, r *round) (verify.Evidence, error) {
	full, err := rs.run.posterior(ctx, r.Model.Full(), r.Problem)
	if err != nil {
		return verify.Evidence{}, err
	}
	defer rs.run.reporter.Start(0, "%s: measuring the approximation against %s", rs.job.Block.Address(), full.Model.Address()).End()
	verifier, ess := verify.ForOwnDensity(full.Target), r.draws.Mixing.ESS
	if r.draws.Direct {
		ess = math.Inf(1)
	}
	found, err := verifier.Estimate(ctx, r.draws.Set, ess, rs.threshold, verify.MostDraws)
	if err != nil || !found.Trusted(rs.threshold) {
		return found, err
	}
	all, doubt := modes.New(full.Target, r.chains.Modes()), r.chains.Doubt()
	if r.Model.Reduced() || rs.job.Type.Population {
		if all, err = rs.full.findModes(ctx); err != nil {
			return found, err
		}
		doubt = rs.full.doubt
	}
	if doubt != "" {
		found.Flaw = "may lack a mode, since " + doubt
		return found, nil
	}
	return verifier.OwnFigures(ctx, r.draws.Set, all, rs.threshold, found)
}
