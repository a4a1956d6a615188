// Package external provides forward models whose physics lies outside bayesflow:
// a formula, a UM-Bridge server, or a program.
package external

import (
	"github.com/bayesflow-go/bayesflow/internal/version"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pestdraft"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Plugin returns the forward types "formula", "umbridge" and "command".
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:    "external",
		Version: version.Number,
		Forwards: []sdk.ForwardType{
			{Schema: formulaSchema(), New: newFormula},
			{Schema: umbridgeSchema(), New: newUMBridge},
			{Schema: commandSchema(), New: newCommand, Draft: pestdraft.Draft, DraftsFrom: []string{"*.pst"}},
		},
	}
}
