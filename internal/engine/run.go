package engine

import (
	"context"
	"path/filepath"

	"github.com/bayesflow-go/bayesflow/internal/engine/cluster"
	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/engine/rank"
	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
)

// firstFitSearch bounds the search of a surrogate that will be repaired if need be. A broken one would
// keep a search busy for long, and the modes that count are those of the full model, which is searched too.
const firstFitSearch = 2000

// run is a planned workflow at work: it hands each stage the few things that it needs.
type run struct {
	*workspace
	seed uint64
	// cluster is nil if all work runs here.
	cluster *cluster.Cluster
	// scores holds those of the candidates of rankings, as they are made.
	scores map[*plan.Candidate]rank.Score
}

func (r *run) openCluster() error {
	block := cluster.Block(r.workflow)
	if block == nil {
		return nil
	}
	workflow, err := filepath.Abs(r.options.Workflow)
	if err != nil {
		return err
	}
	origin := cluster.Origin{Workflow: workflow, Dir: r.dir, Variables: r.options.Variables, PluginDirs: r.options.Plugins.Dirs, Cache: r.options.Cache}
	r.cluster, err = cluster.Open(block, origin, r.reporter)
	r.models.Executor = r.cluster
	return err
}

// chainsKey names the chains of a block on a model in the checkpoint.
func chainsKey(how *plan.Sampling, m *model.Model) string {
	if how.CarriesOn {
		return digest.Strings(how.Block.Address(), m.ID(), "exact")
	}
	return digest.Strings(how.Block.Address(), m.ID())
}

// openChains opens the chains on a posterior. An approximation, if there is one, may serve the sampler for proposals.
func (r *run) openChains(ctx context.Context, how *plan.Sampling, p, approximation *model.Posterior) (*sample.Chains, error) {
	request := sample.Request{
		Settings: how.Settings, Block: how.Block.Address(), Model: p.Model.Address(), Target: p.Target, Start: p.Problem.Start, Counts: p.Model.Counts,
		Hints: append(p.Centres(), how.Hints...), Key: chainsKey(how, p.Model), RunDir: r.dir, Seed: r.seed, Reporter: r.reporter, Population: how.Type.Population,
	}
	if m := p.Model; how.Block.Kind == language.Sampler && how.Block.Shared.Has("tolerance") && r.planner.Verify && m.Exports() && m.Reduced() && m.Recipe.Refined == nil {
		request.SearchBudget = firstFitSearch
	}
	toPlugin := host.SamplerRequest{Config: how.Config, Target: p.ForPlugin(), Approximation: approximation.ForPlugin()}
	task := cluster.Chain{Block: request.Block, CarriesOn: how.CarriesOn}
	if approximation != nil {
		request.Key = digest.Strings(request.Key, approximation.Model.ID())
		request.Guide, task.Approximation = approximation.Target, approximation.Model.Recipe
	}
	others := how.Others
	if request.Follow = approximation != nil && approximation.Model.Projects() && len(others) == 0; request.Follow {
		others = approximation.Model.Upstream.Reductions()
	}
	for _, m := range others {
		other, err := r.posterior(ctx, m, p.Problem)
		if err != nil {
			return nil, err
		}
		toPlugin.Others = append(toPlugin.Others, other.ForPlugin())
		request.Guide, request.Follow = other.Target, m.Projects()
	}
	request.NewSampler = func(ctx context.Context, g sample.Guidance) (sample.Sampler, error) {
		toPlugin.Modes, toPlugin.Symmetries, toPlugin.ModesInDoubt = g.Modes, g.Symmetries, g.ModesInDoubt
		toPlugin.Attempt, toPlugin.ResumedFrom = g.Attempt, g.ResumedFrom
		toPlugin.Seed, toPlugin.Chains, toPlugin.Checkpoint = g.Seed, how.Settings.Chains, g.Checkpoint
		sampler, err := how.Plugin.NewSampler(ctx, g.Key, how.Type, toPlugin)
		return sampler, r.faults.Locate(how.Block, err)
	}
	// A comparison's chains run inside the task of their candidate.
	if r.cluster != nil && how.Block.Kind == language.Sampler {
		request.Elsewhere = func(ctx context.Context, chains []sample.Position, rows int) error {
			task.Rows = rows
			return r.cluster.Extend(ctx, request.Key, p.Model, task, chains)
		}
	}
	return sample.Open(ctx, request)
}
