package engine

import (
	"context"
	"fmt"
	"io"
	"path/filepath"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/internal/version"
)

// execute does the plan's jobs in order, and writes their results. summary.json
// is written last of all that it describes, so it marks a finished run.
func (r *attempts) execute(ctx context.Context, run *run, jobs *plan.Plan) (*result.Outcome, error) {
	summary := &result.Summary{
		Format: result.Format, Version: version.Number, Workflow: filepath.Base(r.options.Workflow), Seed: run.seed,
		Samplers: map[string]*result.Sampler{}, Comparisons: map[string][]*result.Candidate{},
		Conclusions: map[string]*result.Conclusion{}, Predictions: map[string]*result.Prediction{}, Rankings: map[string]*result.Ranking{},
	}
	outcome := &result.Outcome{Summary: summary, Dir: r.options.Dir, Source: string(run.workflow.Source.Text)}
	for _, job := range jobs.Samplers {
		if err := r.runSampler(ctx, run, job, jobs.Rankings, outcome); err != nil {
			return nil, fault.In(job.Block, err)
		}
	}
	for _, job := range jobs.Comparisons {
		if err := r.runComparison(ctx, run, job, outcome); err != nil {
			return nil, fault.In(job.Block, err)
		}
	}
	for _, job := range jobs.Rankings {
		if err := r.runRanking(ctx, run, job, outcome); err != nil {
			return nil, fault.In(job.Block, err)
		}
	}
	summary.Figures, summary.Observations = run.figures(), run.observationLabels()
	if err := r.folder.Write(store.Output{Name: result.SummaryFile, Fill: summary.Write}); err != nil || r.options.Report == nil {
		return outcome, err
	}
	defer r.reporter.Start(0, "drawing the report").End()
	files, err := r.options.Report(outcome)
	if err != nil {
		return outcome, fmt.Errorf("drawing the report: %w", err)
	}
	return outcome, r.folder.Write(files...)
}

// printOnce keeps a restart from repeating results.
func (r *attempts) printOnce(block *language.Block, show func(result.Printer)) {
	if !r.printed[block.Address()] {
		r.printed[block.Address()] = true
		show(r.options.Results)
	}
}

func (r *attempts) runSampler(ctx context.Context, run *run, job *plan.Sampler, rankings []*plan.Ranking, outcome *result.Outcome) error {
	s, err := run.sample(ctx, job)
	if err != nil {
		return err
	}
	defer s.chains.Close(ctx)
	name, view := job.Block.Name, &result.SamplerView{Name: job.Block.Name}
	for _, u := range s.stored.Unknowns {
		view.Unknowns = append(view.Unknowns, u.Name)
	}
	observed, err := run.observed(ctx, job, s)
	if err != nil {
		return err
	}
	if r.options.Report != nil {
		view.Maps = run.maps(ctx, job, s)
		if err := run.fillView(ctx, view, s); err != nil {
			return err
		}
	}
	err = r.folder.Write(store.Output{Name: s.result.File, Fill: func(w io.Writer) error {
		return s.stored.WriteNetCDF(w, s.result, observed)
	}})
	if err != nil {
		return err
	}
	outcome.Summary.Samplers[name] = s.result
	outcome.Samplers = append(outcome.Samplers, view)
	r.printOnce(job.Block, func(p result.Printer) { p.Sampler(name, s.result, view.Unknowns) })

	for _, job := range job.Predictions {
		if err := r.runPrediction(ctx, run, job, s, outcome); err != nil {
			return fault.In(job.Block, err)
		}
	}
	return run.scoreForRankings(ctx, rankings, job, s)
}

func (r *attempts) runPrediction(ctx context.Context, run *run, job *plan.Prediction, from *sampled, outcome *result.Outcome) error {
	prediction, err := run.predict(ctx, job, from)
	if err != nil {
		return err
	}
	for _, band := range []*result.Band{prediction.At, prediction.Map} {
		if band == nil {
			continue
		}
		if err := r.folder.Write(store.Output{Name: band.File, Fill: band.WriteCSV}); err != nil {
			return err
		}
	}
	name := job.Block.Name
	outcome.Summary.Predictions[name] = prediction
	outcome.Predictions = append(outcome.Predictions, name)
	r.printOnce(job.Block, func(p result.Printer) { p.Prediction(name, prediction) })
	return nil
}

func (r *attempts) runComparison(ctx context.Context, run *run, job *plan.Comparison, outcome *result.Outcome) error {
	c, err := run.compare(ctx, job)
	if err != nil {
		return err
	}
	name := job.Block.Name
	outcome.Summary.Comparisons[name], outcome.Summary.Conclusions[name] = c.rows, c.conclusion
	outcome.Comparisons = append(outcome.Comparisons, c.view)
	r.printOnce(job.Block, func(p result.Printer) { p.Comparison(name, c.rows, c.conclusion) })
	return r.folder.Write(store.Output{Name: c.conclusion.File, Fill: func(w io.Writer) error {
		return result.WriteComparison(w, append([]*result.Candidate{c.conclusion.Reference}, c.rows...))
	}})
}
