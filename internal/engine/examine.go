package engine

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/findings"
	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// findingsShare is the part of a run's nominal time that findings may add.
	findingsShare = 0.1
	// overheadSeconds is about what any run takes to start its plugins, diagnose its chains and write its results.
	overheadSeconds = 0.3
	// searchSolves is about the least that the search of a nonlinear full model takes, when it is sampled or verified.
	searchSolves = 100
)

// examine adds the findings to a sampler's result.
func (r *run) examine(ctx context.Context, job *plan.Sampler, s *sampled, full *fullPosterior) error {
	subject := findings.Subject{
		Target: s.Target, Draws: s.draws.Set, Best: s.totals.Best, Faithful: s.result.Converged && (!job.Type.Approximate || s.result.Verification.Verdict == result.Trusted),
		Allowance: findingsShare * r.nominalTime(job, s), Seed: digest.Seed(r.seed, job.Block.Address(), "findings"),
		Taken: func(name string) bool { return r.workflow.Unknown(name) != nil },
	}
	// A draw that is best by the approximation's own density may fit the data far worse than the posterior does.
	if s.draws.OwnDensity && !job.Type.Population {
		subject.Best = s.chains.Modes()[0].Point
	}
	for _, b := range job.Problem.Observations {
		subject.Blocks = append(subject.Blocks, findings.Block{
			Name: b.Name, Data: b.Data, Value: r.written(b, "value"), Noise: r.written(b, "noise"), Offset: r.written(b, "offset"), Where: r.written(b, "where"),
		})
	}
	if s.Model.Reduced() {
		subject.Reduction = &findings.Reduction{Address: s.Model.Address(), Trusted: s.result.Verification.Verdict == result.Trusted, Unconfined: full.first}
		if r.planner.Verify {
			subject.Reduction.Full = full.solves
		}
	}
	if r.planner.Verify && !simulates(s.Model.Full(), job.Problem.Observations) {
		subject.Variants = r.announced(s.Model.Full())
	}
	outcome, err := findings.Examine(ctx, subject)
	if s.result.Findings, s.result.NotChecked = outcome.Findings, outcome.NotChecked; err != nil {
		return err
	}
	return r.reportCautions(ctx, s)
}

// announced lists a model's variants, whose solves show as progress.
func (r *run) announced(m *model.Model) func(context.Context, sdk.VariantRequest) ([]sdk.Variant, error) {
	return func(ctx context.Context, request sdk.VariantRequest) ([]sdk.Variant, error) {
		variants, err := m.Variants(ctx, request)
		for k, v := range variants {
			variants[k].Solve = func(ctx context.Context) (sdk.Prediction, error) {
				defer r.reporter.Start(0, "%s: trying a variant (%s)", m.Address(), v.Change).End()
				return v.Solve(ctx)
			}
		}
		return variants, err
	}
}

// written returns an argument of a block as the user wrote it, or nothing if it is left out.
func (r *run) written(b *language.Block, argument string) string {
	if !b.Shared.Has(argument) {
		return ""
	}
	return string(b.Place(argument).SliceBytes(r.workflow.Source.Text))
}

// simulates reports whether a model made all the observations, so that its grid is the truth.
func simulates(m *model.Model, observations []*language.Block) bool {
	return !slices.ContainsFunc(observations, func(b *language.Block) bool { return b.Shared.Model("simulate") != m.Address() })
}

// nominalTime estimates that of a sampler's run without a cache. It counts what
// the result states, and not what was solved, so that a resumed run has the same findings.
func (r *run) nominalTime(job *plan.Sampler, s *sampled) cost.Cost {
	full, done := job.Model.Full(), s.result
	// The samplers of a workflow share what is done once.
	total := (overheadSeconds + cost.OfBuild(full.Info())) / cost.Cost(max(len(r.workflow.All(language.Sampler)), 1))
	if !job.Type.Approximate {
		total += cost.PerPoint(s.Target) * cost.Cost(done.Chains*(done.Warmup+done.Draws*done.Thin))
	}
	for _, m := range job.Model.Reductions() {
		total += cost.OfBuild(m.Info())
		if m.Exports() {
			total += cost.Of(m.Upstream.Info()) * cost.Cost(m.Info().Solves)
		}
	}
	if !r.planner.Verify {
		return total
	}
	solves := 0
	if s.Model.Reduced() {
		solves = done.Verification.Draws
	}
	if len(modes.Nonlinear(job.Problem.Unknowns, full.Info())) > 0 {
		solves += searchSolves
	}
	return total + cost.Of(full.Info())*cost.Cost(solves)
}
