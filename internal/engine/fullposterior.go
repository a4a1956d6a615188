package engine

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/infer/search"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// fullPosterior is what all the rounds of a sampler know of the posterior under the full model.
type fullPosterior struct {
	run *run
	job *plan.Sampler
	// solves is the full model.
	solves *verify.Memo
	// first is the posterior of the first round, and hints are its modes. Nothing later shapes
	// the search for modes, so a resumed run finds the same ones in whichever round it needs them.
	first *sdk.Target
	hints [][]float64
	// projected says that its model is a projection.
	projected bool
	// modes is nil until it is needed, and doubt is [search.Result.Doubt].
	modes *modes.Set
	doubt string
}

func (r *run) newFullPosterior(job *plan.Sampler) *fullPosterior {
	return &fullPosterior{run: r, job: job, solves: verify.NewMemo(job.Model.Full())}
}

// meet takes note of a round, if it is the first.
func (f *fullPosterior) meet(r *round) {
	if f.first != nil {
		return
	}
	f.first, f.projected = r.Target, r.Model.Projects()
	if r.chains != nil {
		f.hints = modes.Points(r.chains.Modes())
	}
}

// findModes searches the posterior once. It finds no modes for a linear model, which has only one.
func (f *fullPosterior) findModes(ctx context.Context) (*modes.Set, error) {
	if f.modes != nil {
		return f.modes, nil
	}
	full := f.job.Model.Full()
	if len(modes.Nonlinear(f.job.Problem.Unknowns, full.Info())) == 0 {
		f.modes = modes.New(f.first, nil)
		return f.modes, nil
	}
	p, err := f.run.posterior(ctx, full, f.job.Problem)
	if err != nil {
		return nil, err
	}
	defer f.run.reporter.Start(0, "searching %s for modes that the reduction lost", full.Address()).End()
	options := search.Options{Chains: 1, Seed: digest.Seed(f.run.seed, chainsKey(&f.job.Sampling, f.job.Model), "full modes"), Hints: f.hints}
	options.Start = f.job.Problem.Start
	found, err := f.search(ctx, p.Target, options)
	if err != nil {
		return nil, err
	}
	f.modes, f.doubt = modes.New(p.Target, found.Modes), found.Doubt
	return f.modes, nil
}

// search lets the first round's closed form or projection guide it, where solves are worth counting and that is enough.
func (f *fullPosterior) search(ctx context.Context, target *sdk.Target, options search.Options) (search.Result, error) {
	if f.first.Called() && !f.projected || cost.OfTarget(target).Trifling() {
		return search.Run(ctx, target, options)
	}
	posterior := *target.Posterior()
	posterior.Model = f.solves
	remembering, err := sdk.NewTarget(posterior)
	if err != nil {
		return search.Result{}, err
	}
	guided := search.Guided
	if f.first.Called() {
		guided = search.Following
	}
	if found, enough, err := guided(ctx, remembering, f.first, options); err != nil || enough {
		return found, err
	}
	return search.Run(ctx, target, options)
}

// focus returns about n points around the modes that matter, if the modes are known.
func (f *fullPosterior) focus(n int, seed uint64) [][]float64 {
	if f.modes == nil {
		return nil
	}
	return verify.Telling(f.modes).Draw(n, seed)
}

// peaks returns where the modes that matter lie, if the modes are known.
func (f *fullPosterior) peaks() [][]float64 {
	if f.modes == nil {
		return nil
	}
	return modes.Points(verify.Telling(f.modes).Modes)
}
