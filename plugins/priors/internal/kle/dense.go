package kle

import (
	"errors"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// orthonormalise replaces x by the Q of its QR factorisation, whatever its rank.
func orthonormalise(x sdk.Matrix) {
	const blockSize = 64
	tau, work := make([]float64, x.Cols), make([]float64, blockSize*x.Cols)
	lapack64.Geqrf(x.General(), tau, work, len(work))
	lapack64.Orgqr(x.General(), tau, work, len(work))
}

// eigen returns the descending eigenvalues of a symmetric matrix, which it
// overwrites with their eigenvectors as columns.
func eigen(a sdk.Matrix) ([]float64, sdk.Matrix, error) {
	values, err := linalg.DescendingEigenSym(a.General())
	if err != nil {
		return nil, a, errors.New("the eigenvalues of the covariance did not converge")
	}
	return values, a, nil
}

// multiply returns op(a)·b.
func multiply(t blas.Transpose, a, b sdk.Matrix) sdk.Matrix {
	rows := a.Rows
	if t == blas.Trans {
		rows = a.Cols
	}
	c := sdk.NewMatrix(rows, b.Cols)
	linalg.Gemm(t, blas.NoTrans, 1, a.General(), b.General(), 0, c.General())
	return c
}

// leading returns a copy of the first columns.
func leading(a sdk.Matrix, cols int) sdk.Matrix {
	b := sdk.NewMatrix(a.Rows, cols)
	for i := range a.Rows {
		copy(b.Row(i), a.Row(i))
	}
	return b
}

// rows returns a view of the rows from first up to end.
func rows(a sdk.Matrix, first, end int) sdk.Matrix {
	return sdk.Matrix{Rows: end - first, Cols: a.Cols, Data: a.Data[first*a.Cols : end*a.Cols]}
}
