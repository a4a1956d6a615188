package gmsfem

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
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

// remainder is what a patch lacks of the solutions and of the adjoint solutions.
type remainder struct {
	missing [2]components
	// taken counts the components chosen, and left is the energy of the others.
	taken [2]int
	left  [2]float64
}

// best returns the sort whose next component lowers ηᵢ² more, and by how much.
func (s *remainder) best() (sort int, gain float64) {
	for k, part := range s.missing {
		if s.taken[k] < part.vectors.Cols {
			if g := part.energies[s.taken[k]] * s.left[1-k]; g > gain {
				sort, gain = k, g
			}
		}
	}
	return sort, gain
}

// wish is how far an enrichment goes.
type wish struct {
	// It ends once Σ ηᵢ² has fallen to this share, or to enough.
	share, enough float64
	// room bounds the functions added in all, and most those of one sort in one patch.
	room, most int
	// sampled says that the fields are a few of many, so that a patch which holds them all still lacks something.
	sampled bool
	// adjointsFirst says that the solutions tell little of those at other points, while the adjoints hold at all.
	adjointsFirst bool
}

// enrich returns a basis with more functions, and leaves the old one unchanged.
//
// Weighting the error by an adjoint solution is the goal-oriented estimate of Becker and
// Rannacher (2001).
func enrich(ctx context.Context, b *basis, m *mesh, taken sdk.Snapshots, w wish) (*basis, error) {
	remainders := make([]remainder, len(b.Patches))
	err := linalg.ForContext(ctx, len(remainders), func(_, i int) error {
		p, s := &b.Patches[i], &remainders[i]
		product := newInnerProduct(m.energy, p.Nodes)
		for k, fields := range [][][]float64{taken.Heads, taken.Adjoints} {
			part, err := product.missing(p.Functions, p.localise(fields))
			if err != nil {
				return err
			}
			part.vectors = appendColumns(sdk.Matrix{}, part.vectors, w.most)
			if s.missing[k], s.left[k] = part, floats.Sum(part.energies); w.sampled && len(part.energies) > 0 {
				s.left[k] += unseen(part.energies, len(fields))
			}
		}
		if w.adjointsFirst {
			s.missing[0].vectors, s.left[0] = sdk.Matrix{}, 1
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	choose(remainders, w)
	enriched := b.clone()
	for i, s := range remainders {
		for k, part := range s.missing {
			enriched.Patches[i].Functions = appendColumns(enriched.Patches[i].Functions, part.vectors, s.taken[k])
		}
	}
	return enriched, nil
}

// unseen guesses the energy that as many other fields would have outside the components of some fields: that of the
// last component for each. If these span fewer dimensions than they number, the last one lies near rounding.
func unseen(energies []float64, fields int) float64 {
	// One dimension may have gone into their mean.
	if len(energies) < fields-1 {
		const resolution = 1e-13
		return resolution * energies[0]
	}
	return energies[len(energies)-1] * float64(fields)
}

// choose takes components greedily.
func choose(remainders []remainder, w wish) {
	total, gains := 0.0, make([]float64, len(remainders))
	for i := range remainders {
		total += remainders[i].left[0] * remainders[i].left[1]
		_, gains[i] = remainders[i].best()
	}
	for goal, room := max(w.share*total, w.enough), w.room; total > goal && room > 0; room-- {
		i := floats.MaxIdx(gains)
		if gains[i] <= 0 {
			return
		}
		s := &remainders[i]
		k, gain := s.best()
		total, s.left[k] = total-gain, s.left[k]-s.missing[k].energies[s.taken[k]]
		s.taken[k]++
		_, gains[i] = s.best()
	}
}
