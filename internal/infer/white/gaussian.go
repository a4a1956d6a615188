package white

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg/laplacian"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// improperLift is the share by which a singular structure's diagonal is raised, over the number of
// coefficients. The level of a Markov random field then spreads some hundred times as far as its steps.
const improperLift = 1e-6

// gaussian is c = location + U⁻¹x/root, where UᵀU is the structure.
// This is the non-centred form of Papaspiliopoulos, Roberts and Sköld (2007).
type gaussian struct {
	location []float64
	factor   factor
	// keepsLevel says that the precision leaves the field's mean alone, as the prior says nothing of that.
	keepsLevel bool
}

// factor multiplies in place by U, U⁻¹ and U⁻ᵀ.
type factor interface {
	Times(x []float64)
	Solve(x []float64)
	SolveTransposed(x []float64)
}

func newGaussian(p *sdk.Prior) (_ mapping, err error) {
	m := &gaussian{location: p.Location, factor: identity{}, keepsLevel: p.Improper && p.Basis.Empty()}
	if p.Lattice != nil {
		m.factor = laplacian.NewRoot(p.Lattice, improperLift/float64(p.Size))
	} else if !p.Structure.Empty() {
		m.factor, err = newDenseFactor(p)
	}
	return m, err
}

// stretch multiplies deviations by a factor. It is its own transpose.
func (m *gaussian) stretch(deviations []float64, factor float64) {
	if factor == 1 {
		return
	}
	level := m.level(deviations)
	for i, v := range deviations {
		deviations[i] = level + factor*(v-level)
	}
}

func (m *gaussian) level(deviations []float64) float64 {
	if !m.keepsLevel {
		return 0
	}
	return floats.Sum(deviations) / float64(len(deviations))
}

// stretched returns the number of directions that the precision scales.
func (m *gaussian) stretched() float64 {
	if m.keepsLevel {
		return float64(len(m.location) - 1)
	}
	return float64(len(m.location))
}

func (m *gaussian) free(x, dst []float64, root float64) float64 {
	copy(dst, x)
	m.factor.Solve(dst)
	m.stretch(dst, 1/root)
	floats.Add(dst, m.location)
	return -m.stretched() * math.Log(root)
}

func (m *gaussian) whiten(free, dst []float64, root float64) {
	m.stretch(floats.SubTo(dst, free, m.location), root)
	m.factor.Times(dst)
}

func (m *gaussian) pull(_, free, gradient []float64, root, jacobians float64) float64 {
	byLogRoot, level := -jacobians*m.stretched(), m.level(free)-m.level(m.location)
	for i, g := range gradient {
		byLogRoot -= g * (free[i] - m.location[i] - level)
	}
	m.stretch(gradient, 1/root)
	m.factor.SolveTransposed(gradient)
	return byLogRoot
}

// identity is the factor of independent coefficients.
type identity struct{}

func (identity) Times([]float64)           {}
func (identity) Solve([]float64)           {}
func (identity) SolveTransposed([]float64) {}

// denseFactor is an upper triangle.
type denseFactor blas64.Triangular

func newDenseFactor(p *sdk.Prior) (denseFactor, error) {
	n, mean := p.Size, 0.0
	for k := range n {
		mean += p.Structure.Row(k)[k] / float64(n)
	}
	lift := 0.0
	if p.Improper {
		lift = improperLift / float64(n)
	}
	for ; lift < 1; lift = max(100*lift, 1e-14) {
		w := slices.Clone(p.Structure.Data)
		for k := range n {
			w[k*(n+1)] += lift * max(mean, math.SmallestNonzeroFloat32)
		}
		if root, ok := lapack64.Potrf(blas64.Symmetric{N: n, Stride: n, Uplo: blas.Upper, Data: w}); ok {
			return denseFactor(root), nil
		}
	}
	return denseFactor{}, errors.New("the structure of a Gaussian prior is not positive semidefinite")
}

func vector(x []float64) blas64.Vector { return blas64.Vector{N: len(x), Inc: 1, Data: x} }

func (f denseFactor) Times(x []float64) { blas64.Trmv(blas.NoTrans, blas64.Triangular(f), vector(x)) }
func (f denseFactor) Solve(x []float64) { blas64.Trsv(blas.NoTrans, blas64.Triangular(f), vector(x)) }
func (f denseFactor) SolveTransposed(x []float64) {
	blas64.Trsv(blas.Trans, blas64.Triangular(f), vector(x))
}
