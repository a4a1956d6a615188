package samplers

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// maxMixtureDim is the most dimensions in which a mixture is fitted, and
	// maxTemperedDim the most in which auto takes to tempering.
	maxMixtureDim, maxTemperedDim = 20, 50
	// poorEfficiency is the efficiency below which a mixture will not do.
	poorEfficiency = 0.2
	// rivalWeight is the weight from which a second mode matters.
	rivalWeight = 0.01
)

func autoType() sdk.SamplerType {
	return sdk.SamplerType{
		Schema: sdk.Schema{
			Name: "auto",
			Doc: "Picks a method from the problem's structure, and says which. Linear unknowns with normal or " +
				"Gaussian priors are integrated out and drawn exactly. The rest are sampled with a fitted " +
				"mixture, nuts, pcn, smc or delayed acceptance.",
		},
		New: newAuto,
	}
}

func newAuto(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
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
	efficiency := 0.0
	if dim <= maxMixtureDim {
		if proposal, efficiency, err = fitMixture(ctx, split.Density(target.Clone()), modes); err != nil {
			return nil, err
		}
	}
	screened := request.Approximation != nil && costly(target)
	var s sampler
	switch {
	// Screening yields at most one independent draw for each solve, and a good mixture nearly does that.
	case efficiency > 0.5, efficiency >= poorEfficiency && !screened:
		s = newIndependence(split, proposal, efficiency, target.Called())
	case screened && (dim <= maxMixtureDim || !target.HasGradient()):
		return newDelayed(ctx, request, request.Approximation, delayedSettings{errorModel: true})
	case hasRival(modes) && dim <= maxTemperedDim && improper(target.Unknowns()) == nil:
		s = newSMC(split, defaultParticles, len(modes))
	case target.HasGradient() && (proposal == nil || !hasRival(modes)):
		return newNUTS(request, nutsSettings{dense: target.Dim() <= denseUpTo, goal: defaultGoal, depth: defaultDepth}), nil
	case proposal != nil:
		s = newIndependence(split, proposal, efficiency, target.Called())
	default:
		if s, err = newPCN(request, split, pcnSettings{laplace: true}); err != nil {
			return nil, err
		}
	}
	return s.integrating(linear), nil
}

// integrating adds to the method's description which unknowns are integrated out.
func (s sampler) integrating(names []string) sampler {
	if len(names) > 0 {
		s.info.Method += fmt.Sprintf("; %s integrated out and drawn exactly", strings.Join(names, ", "))
	}
	return s
}

func hasRival(modes []sdk.Mode) bool {
	return slices.ContainsFunc(modes[1:], func(m sdk.Mode) bool { return m.Weight >= rivalWeight })
}

// improper returns the first unknown with an improper prior, or nil.
func improper(unknowns sdk.Unknowns) *sdk.Unknown {
	if i := slices.IndexFunc(unknowns, func(u sdk.Unknown) bool { return u.Prior.Improper }); i >= 0 {
		return &unknowns[i]
	}
	return nil
}

// fieldsOf returns the unknowns whose precision is the named one.
func fieldsOf(unknowns sdk.Unknowns, name string) sdk.Unknowns {
	return slices.DeleteFunc(slices.Clone(unknowns), func(u sdk.Unknown) bool { return u.Prior.PrecisionFrom != name })
}
