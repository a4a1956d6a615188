package gmsfem

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/cover"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// innerProduct is uᵀEv for functions on some nodes, which are the columns of matrices.
type innerProduct struct{ energy *sparse.Matrix }

func newInnerProduct(energy *sparse.Matrix, nodes []int32) innerProduct {
	return innerProduct{cover.Restrict(energy, nodes)}
}

// negligibleEnergy is what a function of energy 1 may have outside a span, and yet add nothing to it.
const negligibleEnergy = 1e-6

// components are orthonormal functions, and the energy of a set along each, descending.
type components struct {
	vectors  sdk.Matrix
	energies []float64
}

// above counts the components with more than some energy.
func (c components) above(floor float64) int {
	if k := slices.IndexFunc(c.energies, func(e float64) bool { return e <= floor }); k >= 0 {
		return k
	}
	return len(c.energies)
}

func (p innerProduct) apply(v sdk.Matrix) sdk.Matrix {
	product := sdk.NewMatrix(v.Rows, v.Cols)
	if !v.Empty() {
		p.energy.Mul(product.Data, v.Data, v.Cols)
	}
	return product
}

// gram returns UᵀEV.
func (p innerProduct) gram(u, v sdk.Matrix) sdk.Matrix {
	g := sdk.NewMatrix(u.Cols, v.Cols)
	linalg.Gemm(blas.Trans, blas.NoTrans, 1, u.General(), p.apply(v).General(), 0, g.General())
	return g
}

// energies returns that of each function.
func (p innerProduct) energies(v sdk.Matrix) []float64 {
	energies := make([]float64, v.Cols)
	for i, row := range p.apply(v).RowViews() {
		for k, x := range v.Row(i) {
			energies[k] += x * row[k]
		}
	}
	return energies
}

// normalise gives each function that is not zero the energy 1.
func (p innerProduct) normalise(v sdk.Matrix) {
	scales := p.energies(v)
	for k, energy := range scales {
		if scales[k] = 0; energy > 0 {
			scales[k] = 1 / math.Sqrt(energy)
		}
	}
	for _, row := range v.RowViews() {
		for k, scale := range scales {
			row[k] *= scale
		}
	}
}

// principal returns the principal components of some functions that have more
// energy than floor, by the method of snapshots: the eigenvectors of VᵀEV.
//
// See Sirovich (1987).
func (p innerProduct) principal(v sdk.Matrix, floor float64) (components, error) {
	var c components
	if v.Empty() {
		return c, nil
	}
	vectors := p.gram(v, v)
	energies, err := linalg.DescendingEigenSym(vectors.General())
	if err != nil {
		return c, errors.New("the functions of a basis are not finite")
	}
	c.energies = energies
	// The Gram matrix resolves no less than this share of its largest eigenvalue.
	const resolution = 1e-13
	c.energies = c.energies[:c.above(max(floor, resolution*c.energies[0]))]
	rotation := sdk.NewMatrix(v.Cols, len(c.energies))
	for i, row := range rotation.RowViews() {
		for k, energy := range c.energies {
			row[k] = vectors.Row(i)[k] / math.Sqrt(energy)
		}
	}
	c.vectors = sdk.NewMatrix(v.Rows, rotation.Cols)
	linalg.Gemm(blas.NoTrans, blas.NoTrans, 1, v.General(), rotation.General(), 0, c.vectors.General())
	return c, nil
}

// missing returns the principal components of the part of some candidates that
// lies outside the span of the present functions. It overwrites the candidates.
func (p innerProduct) missing(present, candidates sdk.Matrix) (components, error) {
	present.Data = slices.Clone(present.Data)
	p.normalise(present)
	span, err := p.principal(present, 0)
	if err != nil || candidates.Empty() {
		return components{}, err
	}
	// What is left below this share of the energy is rounding.
	const rounding = 1e-24
	floor := rounding * slices.Max(p.energies(candidates))
	for pass := 0; pass < 2 && !span.vectors.Empty(); pass++ {
		linalg.Gemm(blas.NoTrans, blas.NoTrans, -1, span.vectors.General(), p.gram(span.vectors, candidates).General(), 1, candidates.General())
	}
	return p.principal(candidates, floor)
}

// appendColumns returns the columns of a, and then at most count columns of b.
func appendColumns(a, b sdk.Matrix, count int) sdk.Matrix {
	if count = min(count, b.Cols); count == 0 {
		return a
	}
	joined := sdk.NewMatrix(b.Rows, a.Cols+count)
	for i, row := range joined.RowViews() {
		copy(row[copy(row, a.Row(i)):], b.Row(i))
	}
	return joined
}

// localise returns the product of a patch's part of unity with some functions on the whole mesh.
func (p *patch) localise(functions [][]float64) sdk.Matrix {
	local := sdk.NewMatrix(len(p.Nodes), len(functions))
	for i, node := range p.Nodes {
		row := local.Row(i)
		for k, f := range functions {
			row[k] = p.Unity[i] * f[node]
		}
	}
	return local
}
