package engine

import (
	"cmp"
	"context"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/engine/repair"
	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// rounds samples one block until its posterior is trusted, or nothing more can be done.
type rounds struct {
	run       *run
	job       *plan.Sampler
	threshold float64
	// repairer is nil without a tolerance.
	repairer *repair.Repairer[*model.Model]
	full     *fullPosterior
}

// round is the sampling of one model.
type round struct {
	*model.Posterior
	// chains is nil if they could not be opened.
	chains   *sample.Chains
	draws    *sample.Result
	verifier *verify.Verifier
	// treated says that a remedy has been tried on its model.
	treated bool
}

func (r *run) newRounds(job *plan.Sampler) *rounds {
	shared := job.Block.Shared
	all := &rounds{run: r, job: job, threshold: cmp.Or(shared.Number("tolerance"), verify.DefaultThreshold), full: r.newFullPosterior(job)}
	if shared.Has("tolerance") && r.planner.Verify && job.Model.Reduced() && !job.Type.Approximate {
		all.repairer = &repair.Repairer[*model.Model]{
			Unknowns: job.Problem.Unknowns, Policy: repair.Policy(shared.Text("repair")), Tolerance: all.threshold,
			Check:    func(ctx context.Context, m *model.Model) error { return r.planner.CheckSampler(ctx, job, m) },
			Crashed:  func() bool { return r.plugins.Host.Crash() != nil },
			Announce: func(note string) { r.reporter.Note("%s: %s", job.Block.Address(), note) },
		}
	}
	return all
}

// sample draws and verifies. Under a tolerance it repairs the model and starts
// again, so the draws that are judged never shaped the model that they judge.
func (rs *rounds) sample(ctx context.Context) (*round, result.Verification, error) {
	// guide is the latest closed form or projection that may serve the full model's sampler. A
	// confined one may not, since it would keep the chains from the rest of the prior.
	var guide *model.Posterior
	for m := rs.job.Model; ; {
		r, err := rs.prepare(ctx, m)
		if err != nil {
			return nil, result.Verification{}, err
		}
		verification, next, err := rs.play(ctx, r, guide)
		if err == nil && next == nil {
			return r, verification, nil
		}
		if r.chains != nil {
			r.chains.Close(ctx)
		}
		if err != nil {
			return nil, verification, err
		}
		if r.Target.Called() && !saves(r.Model, repair.ScreenSaving) || r.chains == nil {
			guide = nil
		} else if !verify.Confined(r.Target) {
			guide = r.Posterior
		}
		m = next
	}
}

// saves reports whether a model is a projection of an expensive one, and cheaper by some factor.
func saves(m *model.Model, factor cost.Cost) bool {
	return m.Projects() && repair.Saves(m.Info(), m.Full().Info(), factor)
}

// prepare builds a model or, under a tolerance, as much of its chain of reductions as can be built.
func (rs *rounds) prepare(ctx context.Context, m *model.Model) (_ *round, err error) {
	if rs.repairer != nil {
		if m, err = rs.repairer.Build(ctx, m); err != nil {
			return nil, err
		}
	}
	r := &round{}
	if r.Posterior, err = rs.run.posterior(ctx, m, rs.job.Problem); err != nil {
		return nil, err
	}
	if m.Reduced() {
		r.verifier = verify.New(r.Target, rs.full.solves)
		r.verifier.Refitted = m.Projects() && m.Recipe.Refined != nil
	} else {
		r.verifier = verify.New(r.Target, m)
	}
	return r, nil
}

// repairs reports whether a round's model may yet be replaced.
func (rs *rounds) repairs(r *round) bool {
	return rs.repairer != nil && !rs.repairer.Exhausted && r.Model.Reduced()
}

// play fills in a round's draws. It returns their verdict, or else the next model to try.
func (rs *rounds) play(ctx context.Context, r *round, guide *model.Posterior) (v result.Verification, next *model.Model, err error) {
	if r.Model.Reduced() {
		guide = nil
	}
	r.chains, err = rs.run.openChains(ctx, &rs.job.Sampling, r.Posterior, guide)
	if err != nil {
		r.chains = nil
	}
	rs.full.meet(r)
	if err != nil {
		next, err = rs.recover(ctx, r, err)
		return v, next, err
	}
	if next, err = rs.replay(ctx, r); err != nil || next != nil {
		return v, next, err
	}
	if next, err = rs.screen(ctx, r); err != nil || next != nil {
		return v, next, err
	}
	judged, next, err := rs.pilot(ctx, r)
	if err != nil || next != nil {
		return v, next, err
	}
	if r.draws, err = r.chains.Draw(ctx, rs.job.Settings.Goal); err != nil {
		next, err = rs.recover(ctx, r, err)
		return v, next, err
	}
	if rs.job.Type.Approximate {
		v, err = rs.concludeApproximation(ctx, r)
		return v, nil, err
	}
	if judged != nil && r.draws.Attempt != judged.Attempt {
		judged = nil
		r.verifier.ForgetDraws()
	}
	if judged == nil || r.draws.Set.Drawn() > judged.Set.Drawn() {
		judged = r.draws
	}
	return rs.conclude(ctx, r, judged)
}

func (rs *rounds) startVerifying(r *round) (end func()) {
	return rs.run.reporter.Start(0, "verifying %s against %s", r.Model.Address(), r.Model.Full().Address()).End
}

// conclude returns the verdict on a round that has been drawn, or else the next model to try.
func (rs *rounds) conclude(ctx context.Context, r *round, judged *sample.Result) (v result.Verification, next *model.Model, err error) {
	if !rs.run.planner.Verify {
		return rs.subject(r).Unchecked(), nil, nil
	}
	if !r.Model.Reduced() {
		found, err := r.verifier.Estimate(ctx, r.draws.Set, 0, rs.threshold, verify.FirstDraws/4)
		return rs.subject(r).Exact(found.Misfit), nil, err
	}
	if rs.blamesModel(r) {
		stuck := trouble{set: judged.Set, complaint: "gave chains that did not converge", unrefinable: verify.Confined(r.Target)}
		if next, err = rs.improve(ctx, r, stuck); err != nil || next != nil {
			return v, next, err
		}
	}
	found, err := rs.judge(ctx, r, judged)
	if err != nil || found.Trusted(rs.threshold) {
		return rs.subject(r).Trusted(found), nil, err
	}
	next, err = rs.improve(ctx, r, trouble{set: judged.Set, complaint: found.Complaint(), uncovered: found.Uncovered})
	if err != nil || next != nil {
		return v, next, err
	}
	culprit, err := rs.culprit(ctx, r, judged.Set)
	return rs.subject(r).Untrusted(found, culprit), nil, err
}

// blamesModel reports whether chains failed to converge for what may be their surrogate's fault.
// It is not if the block cut them short. And a costly full model is no remedy for a refined surrogate.
func (rs *rounds) blamesModel(r *round) bool {
	goal := rs.job.Settings.Goal
	if r.draws.Converged || goal.Iterations > 0 || goal.Cap > 0 || !r.Model.Exports() || rs.run.planner.BegunIn == 1 {
		return false
	}
	return !verify.Confined(r.Target) || !cost.Of(r.Model.Full().Info()).Expensive()
}

// judge estimates the divergence and, if that would be trusted, checks the figures.
func (rs *rounds) judge(ctx context.Context, r *round, judged *sample.Result) (verify.Evidence, error) {
	defer rs.startVerifying(r)()
	if err := r.Model.Full().Build(ctx); err != nil {
		return verify.Evidence{}, err
	}
	found, err := r.verifier.Estimate(ctx, judged.Set, judged.Mixing.ESS, rs.threshold, verify.MostDraws)
	if err != nil || !found.Trusted(rs.threshold) {
		return found, err
	}
	fullModes, err := rs.full.findModes(ctx)
	if err != nil {
		return found, err
	}
	// A reduction that is called has much the same modes, and its own search casts the same doubt.
	if rs.full.doubt != "" && r.Model.Exports() {
		found.Flaw = "may lack a mode, since in the search of the full model " + rs.full.doubt
		return found, nil
	}
	return r.verifier.Figures(ctx, judged.Set, fullModes, rs.threshold, found)
}

// recover returns a model to replace one that could not be sampled, or else the error.
func (rs *rounds) recover(ctx context.Context, r *round, failure error) (*model.Model, error) {
	// A cluster's tasks fail for many reasons of its own.
	if !rs.repairs(r) || !rs.repairer.Breakdown(ctx, failure) || r.chains != nil && rs.run.cluster != nil {
		return nil, failure
	}
	next, err := rs.improve(ctx, r, trouble{complaint: fmt.Sprintf("could not be sampled (%v)", failure), unrefinable: r.Model.Recipe.Refined != nil})
	if next == nil {
		return nil, cmp.Or(err, failure)
	}
	return next, nil
}

func (rs *rounds) subject(r *round) verify.Subject {
	s := verify.Subject{
		Block: rs.job.Block.Address(), Model: r.Model.Address(), Full: r.Model.Full().Address(), Threshold: rs.threshold, Reduced: rs.job.Model.Reduced(),
	}
	if rs.repairer != nil {
		s.Repairing, s.Repairs = true, rs.repairer.Notes
	}
	return s
}
