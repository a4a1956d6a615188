package laplace

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// resolvable is the least share of a Gram matrix's greatest eigenvalue that rounding leaves a direction.
	resolvable = 1e-14
	// panelWidth is the number of columns that are worked on at once, so that they stay in the cache.
	panelWidth = 1024
)

// Principal returns the eigenvalues of BᵀB from least on, the greatest first,
// and its eigenvectors as orthonormal rows. These may take the memory of B, which is lost.
func Principal(b sdk.Matrix, least float64) (directions sdk.Matrix, values []float64, err error) {
	if b.Empty() {
		return sdk.Matrix{Cols: b.Cols}, nil, nil
	}
	if b.Rows > b.Cols {
		gram := sdk.NewMatrix(b.Cols, b.Cols)
		linalg.Gemm(blas.Trans, blas.NoTrans, 1, b.General(), b.General(), 0, gram.General())
		return leading(gram, least)
	}
	mix, values, err := leading(gramOfRows(b), least)
	if err != nil {
		return sdk.Matrix{}, nil, err
	}
	for k, value := range values {
		for j := range mix.Row(k) {
			mix.Row(k)[j] /= math.Sqrt(value)
		}
	}
	directions = combine(mix, b)
	return directions, values, orthonormalise(directions)
}

// orthonormalise corrects rows that are nearly orthonormal, each against those before it.
func orthonormalise(rows sdk.Matrix) error {
	if rows.Empty() {
		return nil
	}
	mix, err := inverseRoot(gramOfRows(rows))
	if err == nil {
		combine(mix, rows)
	}
	return err
}

// leading returns the eigenvectors of a Gram matrix, as rows, whose values are from least on.
func leading(gram sdk.Matrix, least float64) (vectors sdk.Matrix, values []float64, err error) {
	if values, err = linalg.DescendingEigenSym(gram.General()); err != nil {
		return vectors, nil, err
	}
	count := 0
	for count < len(values) && values[count] >= max(least, resolvable*float64(len(values))*values[0]) {
		count++
	}
	vectors = sdk.NewMatrix(count, gram.Rows)
	for k := range count {
		for j := range gram.Rows {
			vectors.Row(k)[j] = gram.Row(j)[k]
		}
	}
	return vectors, values[:count], nil
}

// inverseRoot returns L⁻¹, where LLᵀ is a positive definite matrix, which is lost.
func inverseRoot(m sdk.Matrix) (sdk.Matrix, error) {
	root, ok := lapack64.Potrf(blas64.Symmetric{N: m.Rows, Stride: m.Rows, Uplo: blas.Lower, Data: m.Data})
	if !ok || !lapack64.Trtri(root) {
		return m, linalg.ErrNotPositiveDefinite
	}
	for i := range m.Rows {
		clear(m.Row(i)[i+1:])
	}
	return m, nil
}

func panel(m sdk.Matrix, first int) blas64.General {
	return blas64.General{Rows: m.Rows, Cols: min(panelWidth, m.Cols-first), Stride: m.Cols, Data: m.Data[first:]}
}

func gramOfRows(b sdk.Matrix) sdk.Matrix {
	gram := sdk.NewMatrix(b.Rows, b.Rows)
	for first := 0; first < b.Cols; first += panelWidth {
		linalg.Gemm(blas.NoTrans, blas.Trans, 1, panel(b, first), panel(b, first), 1, gram.General())
	}
	return gram
}

// combine returns mix·B in the memory of B, which has at least as many rows.
func combine(mix, b sdk.Matrix) sdk.Matrix {
	product := sdk.Matrix{Rows: mix.Rows, Cols: b.Cols, Data: b.Data[:mix.Rows*b.Cols]}
	scratch := linalg.NewGeneral(mix.Rows, min(panelWidth, b.Cols))
	for first := 0; first < b.Cols && mix.Rows > 0; first += panelWidth {
		from := panel(b, first)
		scratch.Cols = from.Cols
		linalg.Gemm(blas.NoTrans, blas.NoTrans, 1, mix.General(), from, 0, scratch)
		for k := range mix.Rows {
			copy(product.Row(k)[first:], scratch.Data[k*scratch.Stride:][:from.Cols])
		}
	}
	return product
}
