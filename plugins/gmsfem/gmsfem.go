package gmsfem

import (
	"context"
	"fmt"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/solver"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func gmsfemSchema() sdk.Schema {
	return sdk.Schema{
		Name:    "gmsfem",
		Example: "cells = 3\nmodes = 3",
		Doc: "Projects a flow model on generalized multiscale finite elements: in each coarse neighbourhood, a partition of unity " +
			"times the lowest modes of a local eigenproblem, and times what these lack of some solutions and of the sensors' adjoints. " +
			"With both cells and modes it takes the modes alone, as Jiang and Ou do. Under a tolerance it is fitted to the posterior.",
		Arguments: []sdk.Argument{{
			Name: "cells", Type: cty.List(cty.Number), Range: sdk.Whole(1, aquifer.MaxCells),
			Doc: "The coarse cells along x, y and perhaps z; one number stands for x and y. They need not divide the grid. " +
				"A mesh that is no tensor grid gets as many neighbourhoods as they have corners. By default they follow from the model's size.",
		}, {
			Name: "modes", Type: cty.Number, Range: sdk.Whole(1, 200),
			Doc: "The local modes in each neighbourhood. By default each keeps those below a gap in its eigenvalues.",
		}, {
			Name: "references", Type: cty.Number, Default: cty.NumberIntVal(4), Range: sdk.Whole(0, 32),
			Doc: "Under an unknown conductivity, the prior draws whose solutions join those of the typical field. " +
				"With both cells and modes it is their modes that join, and add at most modes functions to each neighbourhood.",
		}},
	}
}

func newGMsFEM(_ context.Context, request sdk.ReductionRequest) (sdk.Model, error) {
	s, err := upstreamSource(request, "gmsfem")
	if err != nil {
		return nil, err
	}
	config := request.Config
	full, isDarcy := s.Projectable.(*darcy)
	paper := config.Has("cells") && config.Has("modes")
	if paper && isDarcy {
		return newPaperGMsFEM(request, s, full)
	}
	local := spectral{config: config, cells: config.Ints("cells"), modes: config.Int("modes")}
	if len(local.cells) > 3 {
		return nil, config.Errorf("cells", "cells has %d entries", len(local.cells)).Fix("Give the coarse cells along x, y and perhaps z, as in [8, 8].")
	}
	model := &projection{method: method{source: s, sites: request.Sites, name: "multiscale functions"}, cache: request.Cache}
	references, count := config.Int("references"), local.plannedPatches(s.info.Size)
	if paper {
		model.advice, model.planned = fmt.Sprintf("Raise modes above %d, or leave it out.", local.modes), s.plan(2*local.modes*count, 0)
		model.useModes(request, multiscale{source: s, patches: local.patchesOf(s), modes: local.modes, references: references, tolerance: coarsestTolerance})
		return model, nil
	}
	model.fit = &fitting{each: functionsPerPatch, draws: fittedDraws}
	model.advice, model.planned = "Raise references, or use more coarse cells.", s.plan((max(local.modes, usualModes)+functionsPerPatch)*count, (1+references)*(1+adjointsEach))
	model.compute = func(ctx context.Context) (work offline, err error) {
		work.Basis, err = model.fit.toPrior(ctx, s, request.ModelRequest, references, local.patches)
		if err == nil {
			work.Figures = []sdk.Figure{{Name: "neighbourhoods", Value: float64(len(work.Basis.Patches))}}
		}
		return work, err
	}
	return model, nil
}

// useModes makes the basis that of the local modes alone.
func (p *projection) useModes(request sdk.ReductionRequest, s multiscale) {
	p.compute = func(ctx context.Context) (work offline, err error) {
		draws, err := priorDraws(ctx, request.Unknowns, request.Seed, s.references)
		if err == nil {
			work.Basis, err = s.basis(ctx, request.Unknowns.Typical(), draws)
		}
		return work, err
	}
	p.rebuild = func(ctx context.Context, centre []float64, draws [][]float64) (*basis, error) {
		return s.basis(ctx, centre, spaced(draws, s.references))
	}
}

// newPaperGMsFEM returns the method of Jiang and Ou (2016), section 3.1.
func newPaperGMsFEM(request sdk.ReductionRequest, s source, full *darcy) (sdk.Model, error) {
	config, p := request.Config, full.problem
	coarse, err := newCoarseGrid(config, p.Grid)
	if err != nil {
		return nil, err
	}
	boxes := onBoxes{full, solver.Basis{X: coarse.x, Y: coarse.y, Across: len(coarse.x)}}
	s.Projectable = boxes
	modes := config.Int("modes")
	references, each := 0, modes
	if p.UnknownConductivity() {
		references = config.Int("references")
		each += min(references, 1) * modes
	}
	size := solver.LatticeSize(p, len(coarse.x), len(coarse.y), each*coarse.nodes())
	if most := max(size.Basis*float64(1+references/2), size.Matrix); most > maxValues {
		return nil, config.Errorf("modes", "the basis would take %.3g values, above the limit of %d", most, maxValues).Fix("Use fewer modes or coarse cells.")
	}
	model := &projection{planned: boxes.plan(size), cache: request.Cache, method: method{
		source: s,
		name:   fmt.Sprintf("multiscale functions on %d x %d coarse cells", len(coarse.x)-1, len(coarse.y)-1),
		advice: fmt.Sprintf("Raise modes above %d, or use more coarse cells.", modes),
	}}
	model.useModes(request, multiscale{source: s, patches: boxModes{p, coarse, modes}.patches, modes: modes, references: references})
	if !p.UnknownConductivity() {
		model.rebuild = nil
	}
	if fine := solver.FineSize(p).Dim; size.Dim > fine {
		model.planned.Warnings = []sdk.Error{*config.Errorf("modes", "up to %d multiscale functions replace %d fine ones, so nothing is saved", size.Dim, fine).
			Fix("Use fewer modes or coarse cells, or the full model.")}
	}
	return model, nil
}
