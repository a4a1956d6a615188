package engine

import (
	"context"
	"io"

	"github.com/bayesflow-go/bayesflow/internal/engine/cluster"
	"github.com/bayesflow-go/bayesflow/internal/engine/compare"
	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/progress"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// RunTask carries out the cluster task in a file, and writes its result beside it.
func RunTask(ctx context.Context, path string, bundled []sdk.Plugin, messages io.Writer) (err error) {
	t, err := cluster.ReadTask(path)
	if err != nil {
		return err
	}
	record, err := store.ReadRecord(t.Dir)
	if err != nil {
		return err
	}
	options := Options{Workflow: t.Workflow, Variables: t.Variables, Plugins: host.Options{Bundled: bundled, Dirs: t.PluginDirs}, Cache: t.Cache}
	w, err := newWorkspace(options, progress.New(messages), t.Dir)
	if err != nil {
		return err
	}
	defer w.close(ctx, &err)
	jobs, err := w.loadAndPlan(ctx, planning{only: record.Only, verify: record.Verify, begunIn: record.BegunIn, quiet: true})
	if err != nil {
		return err
	}
	r := &run{workspace: w, seed: record.Seed}
	if err := store.CheckUnchanged(t.Dir, record, r.record()); err != nil {
		return err
	}
	var answer cluster.Result
	switch {
	case t.Comparison != nil && t.Comparison.Reference == nil:
		answer.Score, err = r.rankingTask(ctx, t, jobs.Ranking(t.Comparison.Block))
	case t.Comparison != nil:
		answer.Measurement, err = r.comparisonTask(ctx, t, jobs.Comparison(t.Comparison.Block))
	case t.Chain != nil:
		answer.Evaluations, err = r.chainTask(ctx, t, jobs.Sampler(t.Chain.Block))
	default:
		answer.Predictions, err = r.evaluationTask(ctx, t)
	}
	if err != nil {
		return err
	}
	return cluster.WriteResult(path, answer)
}

func (r *run) evaluationTask(ctx context.Context, t cluster.Task) ([]sdk.Prediction, error) {
	var observations []*language.Block
	for _, address := range t.Evaluation.Observations {
		observations = append(observations, r.workflow.Find(address))
	}
	m, err := r.models.Remake(ctx, t.Model, &r.planner.Problems.For(r.workflow.Find(t.Model.Address), observations).Setting)
	if err != nil {
		return nil, err
	}
	return m.ByValues().Evaluate(ctx, t.Evaluation.Points)
}

func (r *run) chainTask(ctx context.Context, t cluster.Task, job *plan.Sampler) (evaluations int, err error) {
	if t.Chain.CarriesOn {
		job = job.Exact
	}
	var posteriors [2]*model.Posterior
	for i, recipe := range []*model.Recipe{t.Model, t.Chain.Approximation} {
		m, err := r.models.Remake(ctx, recipe, &job.Problem.Setting)
		if m != nil {
			posteriors[i], err = r.posterior(ctx, m, job.Problem)
		}
		if err != nil {
			return 0, err
		}
	}
	chains, err := r.openChains(ctx, &job.Sampling, posteriors[0], posteriors[1])
	if err != nil {
		return 0, err
	}
	defer chains.Close(ctx)
	err = chains.Extend(ctx, t.Chain.Position, t.Chain.Rows)
	return chains.Usage().Evaluations, err
}

func (r *run) comparisonTask(ctx context.Context, t cluster.Task, job *plan.Comparison) (compare.Measurement, error) {
	m, err := r.models.Remake(ctx, t.Model, &job.Problem.Setting)
	if err != nil {
		return compare.Measurement{}, err
	}
	return r.measureCandidate(ctx, job, m, t.Comparison.Reference)
}
