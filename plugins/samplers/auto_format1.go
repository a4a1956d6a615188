package samplers

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// With manySecondaryModes the search has probably missed some, so auto tempers
// from the prior and does not build on those that were found.
const manySecondaryModes = 8

// newAutoOfFormat1 chooses as the release with checkpoint format 1 did. It serves only
// the chains which that release stored, since their choice is not among what they store.
func newAutoOfFormat1(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	target, modes := request.Target, request.Modes
	linear := marginal.Eligible(target)
	split, err := marginal.New(ctx, target, linear...)
	if err != nil {
		return nil, err
	}
	dim := len(split.Kept)
	if dim == 0 {
		return newExact(split), nil
	}
	var proposal *mixture
	var axes parameterization
	if dim <= maxMixtureDim {
		if axes, err = reparameterize(ctx, split, target, modes[0]); err != nil {
			return nil, err
		}
		if modes, err = axes.distinct(ctx, modes); err != nil {
			return nil, err
		}
	}
	efficiency := 0.0
	// A mixture can miss the far end of a curved ridge, and its efficiency would not show that.
	ridge := axes.curvature > thinRidgeCurvature && !cost.OfTarget(target).Expensive() && dim <= maxRidgeDim
	temperable := (secondaryModes(modes) > 0 || ridge) && dim <= maxTemperedDim && improper(target.Unknowns()) == nil
	if temperable && !cost.OfTarget(target).Expensive() && secondaryModes(modes) >= manySecondaryModes {
		return newSMC(split, defaultParticles, len(modes)).integrating(linear), nil
	}
	if dim <= maxMixtureDim {
		if proposal, efficiency, err = fitMixture(ctx, axes.density, modes); err != nil {
			return nil, err
		}
	}
	screened := request.Approximation != nil && cost.OfTarget(target).Expensive()
	// A middling fit to several modes may have missed a branch, so it serves only where solves are costly.
	// Screening yields at most one independent draw for each solve, and a fair mixture nearly does that.
	enough := poorEfficiency
	if screened || temperable && !cost.OfTarget(target).Expensive() {
		enough = fairEfficiency
	}
	var s sampler
	switch {
	case ridge && temperable && len(proposal.Components) > maxRidgeComponents:
		s = newSMC(split, defaultParticles, max(len(modes), ridgeModes))
	case efficiency >= enough:
		s = newIndependence(axes, proposal, efficiency)
	case screened && (dim <= maxMixtureDim || !target.HasGradient()):
		return newDelayed(ctx, request, []*sdk.Target{request.Approximation}, delayedSettings{errorModel: true})
	case temperable:
		s = newSMC(split, defaultParticles, len(modes))
	case target.HasGradient() && (proposal == nil || secondaryModes(modes) == 0):
		return newNUTS(request, nutsSettings{dense: target.Dim() <= denseUpTo, goal: defaultGoal, depth: defaultDepth}), nil
	case proposal != nil:
		s = newIndependence(axes, proposal, efficiency)
	default:
		if s, err = newPCN(request, split, pcnSettings{laplace: true}); err != nil {
			return nil, err
		}
	}
	return s.integrating(linear), nil
}
