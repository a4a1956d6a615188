package plan

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/internal/engine/truth"
	"github.com/bayesflow-go/bayesflow/internal/language"
)

// Model plans the model at an address for all the workflow's observations, outside
// any run. The address may be empty if there is one forward model. Evaluations, if
// not zero, is how many there will be, at values that need not lie in a field's modes.
func (p *Planner) Model(ctx context.Context, address string, evaluations int) (*model.Model, error) {
	block := p.Workflow.Find(address)
	if forwards := p.Workflow.All(language.Forward); address == "" && len(forwards) == 1 {
		block = forwards[0]
	}
	if models := p.Workflow.All(language.Forward, language.Reduction); !slices.Contains(models, block) {
		return nil, p.Faults.Refuse(language.Suggest(address, problem.Addresses(models)), "--model must name a forward or reduction block, not %q", address)
	}
	found := p.Problems.For(block, p.Workflow.All(language.Observations))
	if found == nil {
		return nil, p.Faults.Refuse("Add an observations block, which says where and when to predict.", "there are no observations")
	}
	at := found.Setting
	if block.Kind == language.Forward && evaluations > 0 {
		at.Unknowns, at.Evaluations = truth.WithoutExpansions(at.Unknowns), evaluations
		for i, u := range at.Unknowns {
			// Given a field's values, its parents move nothing.
			at.Unknowns[i].Input = slices.Contains(block.Unknowns, u.Name)
		}
	}
	return p.Models.Get(ctx, block, &at)
}
