// Package gmsfem provides the groundwater flow model and its two projections:
// the generalized multiscale finite element method (GMsFEM) of Efendiev, Galvis
// and Hou (2013), as in section 3.1 of Jiang and Ou (2016), and proper orthogonal
// decomposition.
//
// Both reduce any [sdk.Projectable]. The paper's basis R for darcy has the columns
// Ψᵢₗ = χᵢψᵢₗ, for each node i of a coarse grid:
//
//   - coarse_grid.go has the coarse cells and the neighbourhoods ωᵢ;
//   - partition_of_unity.go has χᵢ;
//   - local_modes.go has ψᵢₗ;
//   - multiscale_basis.go multiplies them.
//
// On any mesh, internal/cover has ωᵢ and χᵢ, and spectral_patches.go has ψᵢₗ. fitting.go and
// enrichment.go then add functions where the error at the sensors comes from.
//
// internal/aquifer reads darcy's equation, and internal/solver marches it in the
// fine space or in the span of any R.
package gmsfem

import (
	"github.com/bayesflow-go/bayesflow/internal/version"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Plugin returns forward "darcy" and the reductions "gmsfem" and "pod".
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:     "gmsfem",
		Version:  version.Number,
		Forwards: []sdk.ForwardType{{Schema: aquifer.Schema(), New: newDarcy}},
		Reductions: []sdk.ReductionType{
			{Schema: gmsfemSchema(), New: newGMsFEM},
			{Schema: podSchema(), New: newPOD},
		},
	}
}
