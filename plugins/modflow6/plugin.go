// Package modflow6 provides the forward model that reads a MODFLOW 6 simulation from its own files, and solves it.
//
// Below internal, input reads the files into a simulation, edit applies the unknowns to it, and sites
// finds what the observations read. Package balance holds the equations, and flow solves them.
// For MODFLOW itself, rewrite writes an edited copy, and program runs it.
package modflow6

import (
	"context"
	"errors"
	"slices"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/version"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/edit"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sites"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Plugin returns the forward type "modflow6".
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:    "modflow6",
		Version: version.Number,
		Forwards: []sdk.ForwardType{{
			Schema: schema(), Features: sdk.AllFeatures(), New: newModel,
			Inputs: listInputs, Draft: draft, DraftsFrom: []string{"*.nam"},
		}},
	}
}

func schema() sdk.Schema {
	formula := func(name string, required bool, doc string) sdk.Argument {
		return sdk.Argument{Name: name, Type: sdk.FormulaType, Required: required, Variables: []string{"x", "y", "z", "layer", "t"}, Doc: doc}
	}
	change := func(name, doc string, value sdk.Argument) sdk.Block {
		return sdk.Block{
			Name: name, Label: "package.variable", Repeated: true, Ordered: true,
			Doc:       doc + " The package is a name or a type. Blocks act in the order written, as if the files were edited.",
			Arguments: []sdk.Argument{value, formula("where", false, "The entries to change; by default all.")},
		}
	}
	return sdk.Schema{
		Name: "modflow6", Gaps: true,
		Coordinates: []string{sdk.CoordinateZ, sdk.CoordinateScreen, sdk.CoordinateLayer, sdk.CoordinateCell, sdk.CoordinateFlow},
		Doc:         "A MODFLOW 6 groundwater-flow simulation, read from its own files and solved with gradients.",
		Arguments: []sdk.Argument{
			{Name: "simulation", Type: sdk.PathType, Required: true, Doc: "The simulation's name file, mfsim.nam."},
			{
				Name: "program", Type: cty.List(cty.String),
				Doc: `MODFLOW itself and its arguments, as ["mf6"], to run on an edited copy for each evaluation. It serves any simulation, but has no gradient.`,
			},
		},
		Blocks: []sdk.Block{
			change("scale", "Multiplies a variable, such as npf.k.", formula("by", true, "The factor, at the centre of each entry's cell and the end of each step.")),
			change("set", "Replaces a variable, such as riv.cond.", formula("to", true, "The value, at the centre of each entry's cell and the end of each step.")),
		},
	}
}

// study is a simulation with its edits and its sites, whoever solves it.
type study struct {
	request sdk.ModelRequest
	sim     *simulation.Simulation
	edits   *edit.Edits
	sites   *sites.Located
}

// warnings returns those of the edits, of the sites, and of the two together.
func (s *study) warnings() []sdk.Error {
	warnings := slices.Concat(s.edits.Warnings, s.sites.Warnings)
	if c := s.edits.Reshaping(); c != nil && (s.sites.ByElevation || s.edits.UsesElevation()) {
		warnings = append(warnings, *c.Block.Errorf("", "this block moves the cells, but z and screen still refer to the elevations in the files").
			Fix("Choose cells by layer or cell instead, unless the change is too small to matter."))
	}
	return warnings
}

func newModel(ctx context.Context, request sdk.ModelRequest) (sdk.Model, error) {
	sim, err := input.Read(request.Config.Path("simulation"))
	if err != nil {
		return nil, fileError(request.Config, err)
	}
	delegate := request.Config.Has("program")
	if err := refuseUnsupported(request.Config, sim); err != nil && !delegate {
		return nil, err
	}
	s := study{request: request, sim: sim}
	var errEdits, errSites error
	s.edits, errEdits = edit.Read(request.Config, sim, request.Unknowns)
	s.sites, errSites = sites.Locate(sim, request.Sites)
	if err := errors.Join(errEdits, errSites); err != nil {
		return nil, err
	}
	if delegate {
		return newDelegated(s)
	}
	return newSolved(ctx, s)
}
