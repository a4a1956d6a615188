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
		Doc: "Projects a darcy model on generalized multiscale finite elements: at each node of a coarse grid, " +
			"a partition of unity times the lowest modes of a local eigenproblem. " +
			"Under a tolerance it adds functions where the error at the sensors comes from.",
		Arguments: []sdk.Argument{{
			Name: "cells", Type: cty.List(cty.Number), Required: true, Range: sdk.Whole(1, aquifer.MaxCells),
			Doc: "The coarse cells along x and along y; one number stands for both. They need not divide the grid.",
		}, {
			Name: "modes", Type: cty.Number, Required: true, Range: sdk.Whole(1, 200),
			Doc: "The local modes at each coarse node.",
		}, {
			Name: "references", Type: cty.Number, Default: cty.NumberIntVal(4), Range: sdk.Whole(0, 32),
			Doc: "Under an unknown conductivity, the prior draws whose modes join those of the typical field. " +
				"They add at most modes functions to each coarse node.",
		}},
	}
}

func newGMsFEM(_ context.Context, request sdk.ReductionRequest) (sdk.Model, error) {
	p, err := upstreamProblem(request, "gmsfem")
	if err != nil {
		return nil, err
	}
	config := request.Config
	coarse, err := newCoarseGrid(config, p.Grid)
	if err != nil {
		return nil, err
	}
	s := multiscale{problem: p, coarse: coarse, modes: config.Int("modes")}
	m := method{
		problem: p, evaluations: request.Evaluations,
		name:   fmt.Sprintf("multiscale functions on %d x %d coarse cells", len(coarse.x)-1, len(coarse.y)-1),
		advice: fmt.Sprintf("Raise modes above %d, or use more coarse cells.", s.modes),
	}
	references, each := 0, s.modes
	if p.UnknownConductivity() {
		references = config.Int("references")
		each += min(references, 1) * s.modes
		m.rebuild = func(ctx context.Context, centre []float64, draws [][]float64) (*solver.Basis, error) {
			return s.basis(ctx, centre, spaced(draws, references))
		}
	}
	size := solver.LatticeSize(p, len(coarse.x), len(coarse.y), each*coarse.nodes())
	if most := max(size.Basis*float64(1+references/2), size.Matrix); most > maxValues {
		return nil, config.Errorf("modes", "the basis would take %.3g values, above the limit of %d", most, maxValues).Fix("Use fewer modes or coarse cells.")
	}
	model := newProjection(m, size, request.Cache, func(ctx context.Context) (work offline, err error) {
		var draws [][]float64
		if references > 0 {
			if draws, err = priorDraws(ctx, p.Unknowns, request.Seed, references); err != nil {
				return work, err
			}
		}
		work.Basis, err = s.basis(ctx, p.Unknowns.Typical(), draws)
		return work, err
	})
	if fine := solver.FineSize(p).Dim; size.Dim > fine {
		model.planned.Warnings = []sdk.Error{*config.Errorf("modes", "up to %d multiscale functions replace %d fine ones, so nothing is saved", size.Dim, fine).
			Fix("Use fewer modes or coarse cells, or the full model.")}
	}
	return model, nil
}

// spaced returns at most count points, evenly spread through a list.
func spaced(points [][]float64, count int) (chosen [][]float64) {
	count = min(count, len(points))
	for k := range count {
		chosen = append(chosen, points[k*len(points)/count])
	}
	return chosen
}
