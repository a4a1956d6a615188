package samplers

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/infer/symmetry"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// lesserModeShare of the proposals go to the modes as the search found them. A
	// fit drops a light mode, which may yet carry much of a variance.
	lesserModeShare = 0.04
	// A run takes about populationsPerRun, so each may have that share of the budget.
	populationsPerRun = 24
)

// autoProblem is a posterior as auto has prepared it.
type autoProblem struct {
	request sdk.SamplerRequest
	// split integrates out the unknowns named in linear, and keeps to the cell if there is one.
	split  *marginal.Split
	linear []string
	cell   *symmetry.Cell
	// modes lie in the cell.
	modes []sdk.Mode

	// These are set in up to maxMixtureDim dimensions.
	axes       parameterization
	proposal   *mixture
	efficiency float64
}

func newAutoProblem(ctx context.Context, request sdk.SamplerRequest) (p *autoProblem, err error) {
	p = &autoProblem{request: request, modes: request.Modes}
	if p.split, p.linear, err = integrateLinear(ctx, request.Target); err != nil {
		return nil, err
	}
	if p.dim() == 0 {
		return p, nil
	}
	p.keepToOneLabelling()
	if p.dim() > maxMixtureDim {
		return p, nil
	}
	if p.axes, err = reparameterize(ctx, p.split, request.Target, p.modes[0]); err != nil {
		return nil, err
	}
	if p.modes, err = p.axes.distinct(ctx, p.modes); err != nil {
		return nil, err
	}
	if p.proposal, p.efficiency, err = fitMixture(ctx, p.axes.density, p.modes); err != nil {
		return nil, err
	}
	if len(p.modes) > 1 {
		p.proposal = p.proposal.with(modeMixture(p.axes.density, p.modes[1:]), lesserModeShare)
	}
	return p, nil
}

// integrateLinear integrates out the conditionally linear unknowns too, unless each would take an expensive solve.
func integrateLinear(ctx context.Context, target *sdk.Target) (*marginal.Split, []string, error) {
	if names, more := marginal.Conditional(target); more {
		split, err := marginal.NewConditional(ctx, target, names...)
		if err != nil || split.Evaluations() == 1 || !(cost.OfTarget(target) * cost.Cost(split.Evaluations())).Expensive() {
			return split, names, err
		}
	}
	names := marginal.Eligible(target)
	split, err := marginal.New(ctx, target, names...)
	return split, names, err
}

func (p *autoProblem) dim() int { return len(p.split.Kept) }

// keepToOneLabelling restricts a symmetric posterior to the cell of its best mode.
func (p *autoProblem) keepToOneLabelling() {
	target := p.request.Target
	group := symmetry.New(target.Dim(), p.request.Symmetries...)
	if group == nil || group.Order() == 1 {
		return
	}
	if p.cell = p.split.Cell(group, target.Unknowns(), p.modes[0].Point); p.cell != nil {
		p.split, p.modes = p.split.Within(p.cell), p.cell.FoldModes(p.modes)
	}
}

// onThinRidge reports whether the mixture may have missed the far end of a curved ridge, which its efficiency would not show.
func (p *autoProblem) onThinRidge() bool {
	return p.proposal != nil && p.axes.curvature > thinRidgeCurvature && p.dim() <= maxRidgeDim && len(p.proposal.Components) > maxRidgeComponents+len(p.modes)-1
}

// onModes returns the request with the modes that lie in the cell.
func (p *autoProblem) onModes() sdk.SamplerRequest {
	request := p.request
	request.Modes = p.modes
	return request
}

func (p *autoProblem) exact(context.Context) (*sampler, error) { return new(newExact(p.split)), nil }

func (p *autoProblem) truncated(context.Context) (*sampler, error) {
	return new(newTruncated(p.split)), nil
}

func (p *autoProblem) independence(context.Context) (*sampler, error) {
	s := newIndependence(p.axes, p.proposal, p.efficiency).integrating(p.linear)
	return &s, nil
}

func (p *autoProblem) tempering(ctx context.Context) (*sampler, error) {
	modes := len(p.modes)
	if p.axes.curvature > thinRidgeCurvature {
		modes = max(modes, ridgeModes)
	}
	limit := cost.Budget(p.request.Target) / populationsPerRun / p.split.Evaluations()
	s, err := newPlannedSMC(ctx, p.split, p.request.Target, modes, limit)
	if s != nil {
		*s = s.integrating(p.linear)
	}
	return s, err
}

func (p *autoProblem) nuts(context.Context) (*sampler, error) {
	s := newNUTS(p.onModes(), nutsSettings{dense: p.request.Target.Dim() <= denseUpTo, goal: defaultGoal, depth: defaultDepth})
	s.info.Advice = `Narrow the priors, or use sampler "nuts" with a higher target_accept.`
	return &s, nil
}

// isField reports whether so many coefficients are left that the subspace which the data inform is worth finding.
// A hierarchy with anchors is left to nuts, and so are the chains of a release that had no such method.
func (p *autoProblem) isField() bool {
	return p.request.Target.HasGradient() && p.dim() > maxTemperedDim && len(p.modes[0].Anchors) == 0 && p.request.ResumedFrom != 2
}

func (p *autoProblem) subspace(ctx context.Context) (*sampler, error) {
	return newSubspace(ctx, p.onModes())
}

func (p *autoProblem) delayed(ctx context.Context) (*sampler, error) {
	s, err := newDelayed(ctx, p.onModes(), []*sdk.Target{p.request.Approximation}, delayedSettings{errorModel: true})
	return &s, err
}

// pcn takes only Gaussians for granted, so it integrates out no more than those.
func (p *autoProblem) pcn(ctx context.Context) (*sampler, error) {
	linear := marginal.Eligible(p.request.Target)
	split, err := marginal.New(ctx, p.request.Target, linear...)
	if err != nil {
		return nil, err
	}
	s, err := newPCN(p.onModes(), split, pcnSettings{laplace: true})
	return new(s.integrating(linear)), err
}
