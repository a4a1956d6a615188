package gmsfem

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/solver"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// By Galerkin orthogonality the error at the sensors is a(u − u_H, z − z_H),
// where u is the fine solution and z the adjoint solution of the misfit between
// the two models. Since u = Σ χᵢu, patch i contributes at most about
//
//	ηᵢ = ‖χᵢu − Πᵢχᵢu‖·‖χᵢz − Πᵢχᵢz‖,
//
// where Πᵢ projects on its functions in the energy norm. Enrichment adds the
// principal components of these two remainders, where they lower Σ ηᵢ² most.

// maxAdded bounds the functions of each sort that a patch gains at once.
const maxAdded = 64

// shortfall is what a patch lacks of the solutions and of the adjoint solutions.
type shortfall struct {
	lacks [2]components
	// taken counts the components chosen, and left is the energy of the others.
	taken [2]int
	left  [2]float64
}

// best returns the sort whose next component lowers ηᵢ² more, and by how much.
func (s *shortfall) best() (sort int, gain float64) {
	for k, lack := range s.lacks {
		if s.taken[k] < lack.vectors.Cols {
			if g := lack.energies[s.taken[k]] * s.left[1-k]; g > gain {
				sort, gain = k, g
			}
		}
	}
	return sort, gain
}

// enrich returns a basis with at most room more functions, in which Σ ηᵢ² has
// fallen to the given share. It leaves the old basis unchanged.
func enrich(ctx context.Context, g fem.Grid, basis *solver.Basis, energy fem.Operator, heads, adjoints [][]float64, share float64, room int) (*solver.Basis, error) {
	shortfalls := make([]shortfall, len(basis.Patches))
	err := linalg.ForContext(ctx, len(shortfalls), func(_, i int) error {
		patch := &basis.Patches[i]
		product := newInnerProduct(g, energy, patch.Box)
		for k, functions := range [][][]float64{heads, adjoints} {
			lack, err := product.missing(patch.Functions, localise(g, patch.Box, patch.Unity, functions))
			if err != nil {
				return err
			}
			// Patches that overlap keep fewer, to spare memory.
			lack.vectors = beside(sdk.Matrix{}, lack.vectors, max(maxAdded/len(shortfalls), maxAdded/4))
			shortfalls[i].lacks[k], shortfalls[i].left[k] = lack, floats.Sum(lack.energies)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	choose(shortfalls, share, room)
	enriched := *basis
	enriched.Patches = slices.Clone(basis.Patches)
	for i, s := range shortfalls {
		for k, lack := range s.lacks {
			enriched.Patches[i].Functions = beside(enriched.Patches[i].Functions, lack.vectors, s.taken[k])
		}
	}
	return &enriched, nil
}

// choose takes components greedily.
func choose(shortfalls []shortfall, share float64, room int) {
	total, gains := 0.0, make([]float64, len(shortfalls))
	for i := range shortfalls {
		total += shortfalls[i].left[0] * shortfalls[i].left[1]
		_, gains[i] = shortfalls[i].best()
	}
	for goal := share * total; total > goal && room > 0; room-- {
		i := floats.MaxIdx(gains)
		if gains[i] <= 0 {
			return
		}
		s := &shortfalls[i]
		k, gain := s.best()
		total, s.left[k] = total-gain, s.left[k]-s.lacks[k].energies[s.taken[k]]
		s.taken[k]++
		_, gains[i] = s.best()
	}
}
