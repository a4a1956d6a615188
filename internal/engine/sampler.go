package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/engine/predict"
	"github.com/bayesflow-go/bayesflow/internal/engine/summary"
	"github.com/bayesflow-go/bayesflow/internal/engine/view"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// sampled is a finished sampler. Its chains stay open for those who use its draws.
type sampled struct {
	*round
	totals draws.Totals
	result *result.Sampler
	// stored is the draws with the outputs.
	stored draws.Set
	// evaluated is nil unless the readings have been predicted.
	evaluated *predict.Readings
}

// sample draws and verifies the posterior of a sampler block, and describes it.
func (r *run) sample(ctx context.Context, job *plan.Sampler) (*sampled, error) {
	full := job.Model.Full()
	before, _ := full.Counts()
	rounds, last, verification, err := r.draw(ctx, job)
	if err != nil {
		return nil, err
	}
	job = rounds.job
	s := &sampled{round: last}
	if err := r.describe(ctx, job, s, verification); err != nil {
		s.chains.Close(ctx)
		return nil, err
	}
	after, _ := full.Counts()
	v := &s.result.Verification
	if v.FullSolves = after - before; len(v.Repairs) > 0 {
		v.Repairs = append(v.Repairs, fmt.Sprintf("In all, this sampler took %d evaluations of %s.", v.FullSolves, full.Address()))
	}
	if err := r.examine(ctx, job, s, rounds.full); err != nil {
		s.chains.Close(ctx)
		return nil, err
	}
	return s, nil
}

func (r *run) describe(ctx context.Context, job *plan.Sampler, s *sampled, verification result.Verification) (err error) {
	if s.totals, err = s.draws.Set.Totals(); err != nil {
		return err
	}
	general, _ := r.plugins.GeneralSampler()
	s.result, err = summary.Describe(ctx, summary.Sampled{
		Name: job.Block.Name, Type: job.Block.Type, Model: job.Model.Address(), Settings: job.Settings,
		Target: s.Target, Offline: s.Model.Offline(), Failure: s.Model.LastFailure(),
		Draws: s.draws, Totals: s.totals, Usage: s.chains.Usage(), Verification: verification, GeneralSampler: general,
	})
	if err != nil {
		return err
	}
	if full := job.Model.Full(); full.Writes() {
		s.result.InputWriter = full.Address()
	}
	s.centreFields()
	if err := r.truth.Score(ctx, s.result.Unknowns, job.Problem.Unknowns); err != nil {
		return err
	}
	s.stored, err = summary.AddOutputs(ctx, s.result, s.draws.Set, job.Outputs)
	r.label(s.result.Unknowns)
	return err
}

// centreFields gives each matern field its mean values at the mean point. The mean of
// its coefficients has those only for a fixed sd and length, and covers only the whole draws.
func (s *sampled) centreFields() {
	for _, u := range s.draws.Set.Unknowns {
		if u.Prior.Matern == nil {
			continue
		}
		if point := slices.Clone(s.totals.Mean); u.SetValues(point, result.Floats(s.result.Unknowns[u.Name].Mean)) == nil {
			s.totals.Mean = point
		}
	}
}

// fillView gathers the data for a sampler's plots.
func (r *run) fillView(ctx context.Context, v *result.SamplerView, s *sampled) (err error) {
	if v.Traces, err = view.Traces(ctx, s.draws.Set, s.totals.Mean, r.seed); err != nil {
		return err
	}
	if v.Outputs, err = view.Outputs(s.stored, len(s.draws.Set.Unknowns)); err != nil {
		return err
	}
	if v.Fields, err = view.Fields(s.draws.Set, s.totals.Mean); err != nil {
		return err
	}
	shown := view.Sampled{Problem: s.Problem, Target: s.Target, Set: s.draws.Set, Mean: s.totals.Mean, Stresses: s.Model.Full().Info().Stresses, Evaluated: s.evaluated}
	if v.Fit, err = view.Fit(ctx, shown); err != nil {
		return err
	}
	// A model may be undefined at the mean of draws at which it is defined, and the report can do without.
	if v.Sketch, err = s.Model.Full().Sketch(ctx, s.totals.Mean); err != nil {
		r.reporter.Note("The report has no map of the domain: %v", err)
	}
	return ctx.Err()
}

// predict carries a sampler's draws through the models of a predict block.
func (r *run) predict(ctx context.Context, job *plan.Prediction, from *sampled) (*result.Prediction, error) {
	shared := job.Block.Shared
	points, err := from.draws.Set.Pooled(shared.Int("draws"))
	if err != nil {
		return nil, err
	}
	if from.draws.Set.Brief != nil && len(points) < shared.Int("draws") {
		r.reporter.Note("%s has only the %d draws of which a large field is kept whole. For more, raise field_draws in %s.", job.Block.Address(), len(points), from.chains.Block)
	}
	defer r.reporter.Start(0, "%s: evaluating %s at %d draws", job.Block.Address(), job.Source.Address(), len(points)).End()
	prediction := &result.Prediction{
		Sampler: from.chains.Block, Model: job.Source.Address(), Level: result.Number(shared.Number("level")), Draws: len(points),
		Verdict: predict.Verdict(from.result.Verification.Verdict, job.Source.Kind == language.Reduction),
	}
	band := func(m *model.Model, suffix string) (*result.Band, error) {
		if m == nil {
			return nil, nil
		}
		cautions, _ := m.Cautions()
		b, err := predict.Band(ctx, m, m.Setting.Sites, points, shared.Number("level"))
		if err != nil {
			return nil, fault.In(m.Block, err)
		}
		if predict.Empty(b) {
			r.reporter.Note("warning: %s: the whole map lies outside the model's domain. Check its x and y.", job.Block.Address())
		}
		b.File = "predict-" + result.FileStem(job.Block.Name) + suffix
		prediction.Warnings = append(prediction.Warnings, predictionCaution(m, cautions, len(points), b.File)...)
		return b, nil
	}
	if prediction.At, err = band(job.At, ".csv"); err != nil {
		return nil, err
	}
	if prediction.Map, err = band(job.Map, ".map.csv"); prediction.Map != nil {
		prediction.Map.Columns = len(shared.Object("map").Numbers("x"))
	}
	return prediction, err
}
