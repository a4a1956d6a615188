package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/repair"
	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
)

const (
	// A pilot run of a posterior goes to this ESS, or for this many draws a chain.
	pilotESS, pilotRows = 200, 5000
	// The draws that verification needs grow with the divergence. From this share of the
	// tolerance on, they cost more than refining a provisional surrogate does.
	refinedShare = 1.0 / 16
	// So they do from sharpenedShare on for a projection's first basis, if a solve costs as much as sharpenedSaving of its evaluations.
	sharpenedShare, sharpenedSaving = 1.0 / 4, 20
	// From lengthenedSaving on, longer chains cost less than the solves that they spare verification.
	lengthenedSaving = 500
	// uselessError is the root mean square error, in units of the noise, from which a surrogate is not sampled.
	uselessError = 3
)

// screen repairs a surrogate on which chains would tell nothing, and may take long: one
// that is useless even at its own peak, or that only hides the structure of a formula.
func (rs *rounds) screen(ctx context.Context, r *round) (*model.Model, error) {
	full := r.Model.Full()
	if !rs.repairs(r) || !r.Model.Exports() || rs.run.planner.BegunIn == 1 || len(modes.Nonlinear(r.Problem.Unknowns, full.Info())) == 0 {
		return nil, nil
	}
	upstream := r.Model.Upstream
	if info := upstream.Info(); len(info.ConditionallyLinear) > len(info.Linear) && rs.repairer.Policy.PrefersFormula(upstream.InPlace(), info.Cost, r.Model.Info().Cost) {
		return rs.improve(ctx, r, trouble{complaint: "saved little, and hid that some unknowns are linear given the others", unrefinable: true})
	}
	miss, err := r.verifier.ErrorAt(ctx, r.chains.Modes()[0].Point)
	if err != nil || miss <= uselessError {
		return nil, err
	}
	return rs.improve(ctx, r, trouble{complaint: fmt.Sprintf("was off by %.2g times the noise at its own peak", miss)})
}

// pilot makes a short run, which is enough to see that a model is far off. It does
// not depend on draws or ess, so raising those leads to the same repairs. Where its
// method fails, the model is likelier at fault, so it tries no other.
func (rs *rounds) pilot(ctx context.Context, r *round) (*sample.Result, *model.Model, error) {
	if rs.repairer == nil || !r.Model.Reduced() {
		return nil, nil, nil
	}
	goal := sample.Goal{ESS: pilotESS, Cap: pilotRows * rs.job.Settings.Thin, OneMethod: true, Rough: r.Model.Projects()}
	if saves(r.Model, lengthenedSaving) {
		goal.ESS = verify.AmpleESS
	}
	short, err := r.chains.Draw(ctx, goal)
	if err != nil {
		next, err := rs.recover(ctx, r, err)
		return nil, next, err
	}
	if !short.Converged && rs.formulaIsBetter(r) {
		next, err := rs.improve(ctx, r, trouble{complaint: "gave chains that mixed slowly", unrefinable: true})
		return short, next, err
	}
	if next, err := rs.sharpen(ctx, r, short.Set); err != nil || next != nil {
		return short, next, err
	}
	threshold := rs.threshold
	if m := r.Model; m == rs.job.Model && m.Provisional() && m.Exports() && m.Refines() && !m.Upstream.Reduced() {
		threshold *= refinedShare
	}
	found, above, err := rs.glance(ctx, r, short.Set, threshold)
	if err != nil || !above {
		return short, nil, err
	}
	next, err := rs.improve(ctx, r, trouble{set: short.Set, complaint: found.Complaint()})
	return short, next, err
}

// formulaIsBetter reports whether slow chains should move from a closed form to the formula
// that it reduces. That costs no call either, and shows a sampler more of its structure.
func (rs *rounds) formulaIsBetter(r *round) bool {
	upstream := r.Model.Upstream
	return rs.repairer.Policy == repair.Auto && rs.run.planner.BegunIn != 1 && r.Model.Exports() && upstream.InPlace() && cost.Of(upstream.Info()).Trifling()
}

// sharpen returns a refitted projection, where it would take more solves to give a verdict on the first one.
func (rs *rounds) sharpen(ctx context.Context, r *round, set draws.Set) (*model.Model, error) {
	if m := r.Model; m != rs.job.Model || r.treated || !r.Target.Called() || !saves(m, sharpenedSaving) || slices.ContainsFunc(m.Reductions(), func(m *model.Model) bool { return !m.Refines() }) {
		return nil, nil
	}
	found, above, err := rs.glance(ctx, r, set, sharpenedShare*rs.threshold)
	if err != nil || !above {
		return nil, err
	}
	how := sharpening
	if found.KL > rs.threshold {
		how = improving
	}
	return rs.treat(ctx, r, how, func() (repair.Diagnosis, error) {
		return rs.diagnose(ctx, r, trouble{set: set, complaint: found.Complaint()})
	})
}

func (rs *rounds) glance(ctx context.Context, r *round, set draws.Set, threshold float64) (verify.Evidence, bool, error) {
	defer rs.startVerifying(r)()
	if err := r.Model.Full().Build(ctx); err != nil {
		return verify.Evidence{}, false, err
	}
	return r.verifier.Glance(ctx, set, threshold)
}
