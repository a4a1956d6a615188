package gmsfem

import (
	"context"
	"errors"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// boxModes makes the patches of the paper, on the boxes of a darcy model's coarse grid.
type boxModes struct {
	problem *aquifer.Problem
	coarse  coarseGrid
	modes   int
}

// patches returns Ψᵢₗ = χᵢψᵢₗ for the conductivity at a point, cut to zero at the fixed heads.
//
// They are the columns of R in Jiang and Ou (2016), section 3.1, and span the space of
// their eq. (7).
func (s boxModes) patches(ctx context.Context, point []float64) ([]patch, error) {
	kx, ky, failure := s.problem.Conductivity(point)
	if failure != "" {
		return nil, errRejected
	}
	m, neighbourhoods := medium{grid: s.problem.Grid, kx: kx, ky: ky}, s.coarse.neighbourhoods()
	chi, err := partitionOfUnity(ctx, m, s.coarse)
	if err != nil {
		return nil, err
	}
	psi, err := localModes(ctx, m, neighbourhoods, s.modes)
	if err != nil {
		return nil, err
	}
	patches := make([]patch, len(neighbourhoods))
	linalg.For(len(patches), func(_, i int) { patches[i] = s.multiply(neighbourhoods[i], chi[i], psi[i]) })
	return patches, nil
}

// multiply keeps no more functions than χ has free nodes, since more would be dependent.
func (s boxModes) multiply(box fem.Box, chi []float64, psi sdk.Matrix) patch {
	support, nodes := 0, s.problem.Grid.NodesIn(box)
	for k, node := range nodes {
		if !s.problem.Free[node] {
			chi[k] = 0
		} else if chi[k] != 0 {
			support++
		}
	}
	functions := sdk.NewMatrix(len(chi), min(psi.Cols, support))
	for k, weight := range chi {
		linalg.Axpy(weight, psi.Row(k)[:functions.Cols], functions.Row(k))
	}
	return patch{Nodes: nodes, Functions: functions, Unity: chi}
}

// multiscale builds bases of local modes alone.
type multiscale struct {
	source            source
	patches           func(ctx context.Context, point []float64) ([]patch, error)
	modes, references int
	// tolerance is as in [sdk.ProjectRequest].
	tolerance float64
}

// basis returns the functions of the field at a centre. Each patch also gets up
// to as many principal components of what they lack of the functions of the draws.
func (s multiscale) basis(ctx context.Context, centre []float64, draws [][]float64) (*basis, error) {
	patches, err := s.patches(ctx, centre)
	b := &basis{Patches: patches, Tolerance: s.tolerance}
	if err != nil || len(draws) == 0 {
		return b, err
	}
	m, err := s.source.meshAt(ctx, centre)
	if err != nil {
		return nil, err
	}
	others := make([]sdk.Matrix, len(patches))
	for _, draw := range draws {
		more, err := s.patches(ctx, draw)
		if errors.Is(err, errRejected) {
			continue
		} else if err != nil {
			return nil, err
		}
		for i := range more {
			others[i] = appendColumns(others[i], more[i].Functions, math.MaxInt)
		}
	}
	return b, linalg.ForContext(ctx, len(patches), func(_, i int) error {
		product := newInnerProduct(m.energy, patches[i].Nodes)
		product.normalise(others[i])
		missing, err := product.missing(patches[i].Functions, others[i])
		// A draw that differs from the centre by a factor has nothing to add.
		patches[i].Functions = appendColumns(patches[i].Functions, missing.vectors, min(missing.above(negligibleEnergy), s.modes))
		return err
	})
}
