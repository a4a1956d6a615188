// Package samplers provides the bundled samplers.
//
// Max of them move a [marginal.Value] in free coordinates, with the moves of
// moves.go and the proposals of gaussian.go and mixture.go.
package samplers

import (
	"github.com/bayesflow-go/bayesflow/internal/version"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Plugin lists the sampler types.
func Plugin() sdk.Plugin {
	types := []sdk.SamplerType{autoType(), metropolisType(), gibbsType(), nutsType(), pcnType(), smcType(), delayedType(), laplaceType(), ensembleType()}
	for i := range types {
		types[i].Features = sdk.AllFeatures()
	}
	return sdk.Plugin{Name: "samplers", Version: version.Number, Samplers: types}
}

const acceptanceRate = "acceptance_rate"

// sampler is a description, and a closure over what the chains share.
type sampler struct {
	info   sdk.SamplerInfo
	kernel func(*sdk.Target) sdk.Kernel
}

func (s sampler) Info() sdk.SamplerInfo { return s.info }

func (s sampler) Kernel(target *sdk.Target) sdk.Kernel { return s.kernel(target) }
