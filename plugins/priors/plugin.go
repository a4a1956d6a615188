// Package priors provides the standard priors and hyperpriors.
//
// A block describes a scalar, a list or a field (shape.go). Its entries are
// either independent (independent.go) or jointly Gaussian (gaussian.go), and a
// Gaussian field may be expanded in Karhunen-Loève modes (internal/kle). Every
// prior travels to the sampler as data.
package priors

import (
	"github.com/bayesflow-go/bayesflow/internal/version"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Plugin returns the prior and hyperprior types.
func Plugin() sdk.Plugin {
	plugin := sdk.Plugin{Name: "priors", Version: version.Number}
	for _, f := range families() {
		kind := sdk.PriorType{Schema: f.schema(), New: f.newPrior, Features: sdk.AllFeatures()}
		plugin.Priors, plugin.Hyperpriors = append(plugin.Priors, kind), append(plugin.Hyperpriors, kind)
	}
	plugin.Priors = append(plugin.Priors,
		sdk.PriorType{Schema: mrfSchema(), New: newMRF},
		sdk.PriorType{Schema: gaussianSchema(), New: newGaussian},
		sdk.PriorType{Schema: maternSchema(), New: newMatern, Features: sdk.AllFeatures()},
	)
	return plugin
}
