// Package linalg is dense linear algebra on row-major matrices, with vector
// kernels chosen at run time. Importing it also routes gonum's BLAS, and so
// its factorisations, through those kernels.
//
// Nothing here depends on the thread count, and only For and ForContext start
// goroutines. Mismatched sizes are a programming error and panic.
package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
)

// Dot returns Σ x[i]·y[i] over the length of x.
func Dot(x, y []float64) float64 { return blas64.Implementation().Ddot(len(x), x, 1, y, 1) }

// Axpy computes y += alpha·x over the length of x.
func Axpy(alpha float64, x, y []float64) { blas64.Implementation().Daxpy(len(x), alpha, x, 1, y, 1) }

// Gemv computes y = alpha·op(A)·x + beta·y. With beta = 0, y is not read.
func Gemv(t blas.Transpose, alpha float64, a blas64.General, x []float64, beta float64, y []float64) {
	blas64.Implementation().Dgemv(t, a.Rows, a.Cols, alpha, a.Data, max(1, a.Stride), x, 1, beta, y, 1)
}

// Gemm computes C = alpha·op(A)·op(B) + beta·C. With beta = 0, C is not read.
// Each row of C is bit-identical whatever other rows are in the product.
func Gemm(tA, tB blas.Transpose, alpha float64, a, b blas64.General, beta float64, c blas64.General) {
	blas64.Gemm(tA, tB, alpha, a, b, beta, c)
}
