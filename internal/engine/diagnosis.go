package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/repair"
	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
)

const (
	// shareDraws and refineDraws are the numbers of draws by which errors are shared out and reductions refined.
	shareDraws, refineDraws = 64, 256
	// A projection's error varies slowly over a posterior, so projectionShareDraws tell its share.
	projectionShareDraws = 12
)

// remedy is a way to a better model.
type remedy struct {
	// file is the name in a checkpoint of what it was based on.
	file  string
	apply func(*repair.Repairer[*model.Model], context.Context, *model.Model, repair.Diagnosis) (*model.Model, error)
}

var (
	// sharpening is for a model that may be good enough, and improving for one that is not.
	sharpening = remedy{"sharpening", (*repair.Repairer[*model.Model]).Sharpen}
	improving  = remedy{"findings", (*repair.Repairer[*model.Model]).Improve}
)

var errNoDiagnosis = errors.New("the checkpoint holds no diagnosis")

// trouble is why a round's model is to be repaired.
type trouble struct {
	// set has no rows if the model could not be sampled.
	set draws.Set
	// complaint and unrefinable are as in [repair.Diagnosis], and uncovered as in [verify.Evidence].
	complaint   string
	unrefinable bool
	uncovered   [][]float64
}

// key names a reduced model's chains, whether or not they could be opened.
func (rs *rounds) key(r *round) string { return chainsKey(&rs.job.Sampling, r.Model) }

// treat applies a remedy, on the diagnosis in the checkpoint if there is one.
func (rs *rounds) treat(ctx context.Context, r *round, how remedy, diagnose func() (repair.Diagnosis, error)) (*model.Model, error) {
	if !rs.repairs(r) {
		return nil, nil
	}
	diagnosis, err := store.Remember(store.WorkDir(rs.run.dir, "chains", rs.key(r)), how.file, diagnose)
	if errors.Is(err, errNoDiagnosis) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	r.treated = true
	return how.apply(rs.repairer, ctx, r.Model, diagnosis)
}

// replay repeats the repair that an earlier attempt made of a round's model, if it made
// one. So a resumed run returns to its chains, however it would judge that model today.
func (rs *rounds) replay(ctx context.Context, r *round) (*model.Model, error) {
	for _, how := range []remedy{sharpening, improving} {
		next, err := rs.treat(ctx, r, how, func() (repair.Diagnosis, error) { return repair.Diagnosis{}, errNoDiagnosis })
		if err != nil || next != nil {
			return next, err
		}
	}
	return nil, nil
}

// improve returns a better model than the round's, or nil if there is none.
func (rs *rounds) improve(ctx context.Context, r *round, t trouble) (*model.Model, error) {
	return rs.treat(ctx, r, improving, func() (repair.Diagnosis, error) { return rs.diagnose(ctx, r, t) })
}

func (rs *rounds) diagnose(ctx context.Context, r *round, t trouble) (repair.Diagnosis, error) {
	d := repair.Diagnosis{Complaint: t.complaint, Unrefinable: t.unrefinable}
	if t.unrefinable && !r.Model.Upstream.Reduced() {
		// Nothing is left to refine.
		d.Shares = make([]verify.Share, 1)
		return d, nil
	}
	fullModes, err := rs.full.findModes(ctx)
	if err != nil {
		return d, err
	}
	points, err := pooled(t.set, refineDraws)
	// A closed form is fitted afresh, and should waste no solve on its false modes.
	if err == nil && len(points) > 0 && r.Model.Exports() {
		points, err = r.verifier.Plausible(ctx, points, r.chains.Modes(), fullModes)
	}
	if err != nil {
		return d, err
	}
	d.Request.Points = slices.Concat(rs.full.focus(refineDraws/2, digest.Seed(rs.run.seed, rs.key(r), "focus")), points, t.uncovered)
	if len(d.Request.Points) == 0 {
		d.Request.Points, d.Unrefinable = [][]float64{r.Problem.Unknowns.Typical()}, true
	}
	// Where modes may be left, no region is known to hold the posterior.
	d.Unrefinable = d.Unrefinable || rs.full.doubt != "" && r.Model.Exports()
	d.Request.Confine = r.Model.Exports() && len(fullModes.Modes) > 0
	d.Request.Noise = make([]float64, r.Problem.Sites.Count)
	r.Target.Noise(d.Request.Points[0], d.Request.Noise)
	d.Shares, err = rs.shares(ctx, r, t.set)
	return d, err
}

func pooled(set draws.Set, count int) ([][]float64, error) {
	if set.Rows == 0 {
		return nil, nil
	}
	return set.Pooled(count)
}

// shares measures each reduction's error where the reduced posterior lives, and where the full one does if that is known.
func (rs *rounds) shares(ctx context.Context, r *round, set draws.Set) ([]verify.Share, error) {
	reductions, seed := r.Model.Reductions(), digest.Seed(rs.run.seed, rs.key(r), "focus")
	count := shareDraws
	if r.Model.Projects() {
		count = projectionShareDraws
	}
	points, err := pooled(set, count)
	switch {
	case err != nil:
		return nil, err
	case len(reductions) > 1:
		points = slices.Concat(rs.full.focus(count/2, seed), points)
	case len(points) > 0:
		// One reduction has all of the error, which the draws that have been solved show well enough.
		points = slices.Concat(rs.full.peaks(), r.verifier.EvenDraws())
	default:
		points = rs.full.focus(1, seed)
	}
	return verify.Shares(ctx, r.Target, rs.full.solves, reductions, points)
}

func (rs *rounds) culprit(ctx context.Context, r *round, set draws.Set) (verify.Culprit, error) {
	reductions := r.Model.Reductions()
	m := reductions[0]
	if len(reductions) > 1 {
		shares, err := rs.shares(ctx, r, set)
		if err != nil {
			return verify.Culprit{}, err
		}
		m = reductions[verify.Greatest(shares)]
	}
	return verify.Culprit{Address: m.Address(), Advice: m.Info().Advice, Alone: len(reductions) == 1}, nil
}
