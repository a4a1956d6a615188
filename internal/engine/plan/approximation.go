package plan

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/engine/repair"
	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
)

// planApproximation adds the exact sampler that a tolerance may call for. The block's
// lengths are then that one's, since a population's draws are its members.
func (p *Planner) planApproximation(ctx context.Context, job *Sampler) error {
	block, shared := job.Block, job.Block.Shared
	// That policy never samples the full model.
	barred := repair.Policy(shared.Text("repair")) == repair.Reduced && !job.Model.Reduced()
	if job.Type.Approximate && shared.Has("tolerance") && p.Verify && !barred {
		job.Exact = &Sampler{Sampling: Sampling{Block: block, Problem: job.Problem, Settings: job.Settings, CarriesOn: true}, Model: job.Model, Outputs: job.Outputs}
		if err := p.useGeneralSampler(ctx, &job.Exact.Sampling); err != nil {
			return err
		}
	}
	if !job.Type.Population {
		return nil
	}
	for _, name := range []string{"warmup", "draws", "thin", "ess", "max_draws"} {
		if shared.Has(name) && (name != "thin" || job.Settings.Thin > 1) && !shared.Has("tolerance") {
			p.Faults.Add(block.Errorf(name, "Remove it. It applies only to the exact draws that a tolerance may lead to.", "the draws of sampler %q are its members, so %s has no meaning", block.Type, name))
		}
	}
	job.Settings.Thin, job.Settings.Warmup, job.Settings.Goal = 1, 0, sample.Goal{}
	return nil
}
