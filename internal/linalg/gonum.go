package linalg

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	blasgonum "gonum.org/v1/gonum/blas/gonum"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

func init() {
	blas64.Use(fastBLAS{})
	lapack64.Use(fastLAPACK{})
}

// fastBLAS and fastLAPACK replace the routines in which gonum's factorisations
// spend their time. Unusual arguments, such as negative increments, go to gonum.
type (
	fastBLAS   struct{ blasgonum.Implementation }
	fastLAPACK struct{ lapackgonum.Implementation }
)

func (f fastBLAS) Ddot(n int, x []float64, incX int, y []float64, incY int) float64 {
	if n <= 0 || incX != 1 || incY != 1 {
		return f.Implementation.Ddot(n, x, incX, y, incY)
	}
	return Dot(x[:n], y)
}

func (f fastBLAS) Daxpy(n int, alpha float64, x []float64, incX int, y []float64, incY int) {
	if n <= 0 || alpha == 0 || incX != 1 || incY != 1 {
		f.Implementation.Daxpy(n, alpha, x, incX, y, incY)
		return
	}
	Axpy(alpha, x[:n], y)
}

func (f fastBLAS) Dgemv(t blas.Transpose, m, n int, alpha float64, a []float64, lda int, x []float64, incX int, beta float64, y []float64, incY int) {
	if m <= 0 || n <= 0 || alpha == 0 || incX <= 0 || incY <= 0 {
		f.Implementation.Dgemv(t, m, n, alpha, a, lda, x, incX, beta, y, incY)
		return
	}
	matrix := blas64.General{Rows: m, Cols: n, Stride: lda, Data: a}
	lenY, lenX := shape(t, matrix)
	if incX == 1 && incY == 1 {
		Gemv(t, alpha, matrix, x, beta, y)
		return
	}
	scratch := kernel.Borrow(lenX + lenY)
	defer scratch.Release()
	u, v := scratch.Data[:lenX], scratch.Data[lenX:]
	f.Dcopy(lenX, x, incX, u, 1)
	f.Dcopy(lenY, y, incY, v, 1)
	Gemv(t, alpha, matrix, u, beta, v)
	f.Dcopy(lenY, v, 1, y, incY)
}

func (f fastBLAS) Dger(m, n int, alpha float64, x []float64, incX int, y []float64, incY int, a []float64, lda int) {
	if m <= 0 || n <= 0 || alpha == 0 || incX <= 0 || incY <= 0 {
		f.Implementation.Dger(m, n, alpha, x, incX, y, incY, a, lda)
		return
	}
	gemm(m, n, 1, alpha, view{x, incX, 1}, view{y, 1, incY}, 1, a, lda)
}

func (f fastBLAS) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	if alpha == 0 {
		k = 0
	}
	gemm(m, n, k, alpha, op(tA, a, lda), op(tB, b, ldb), beta, c, ldc)
}

// Dsyrk multiplies by strips of columns. A block on the diagonal is formed whole, in scratch memory.
func (f fastBLAS) Dsyrk(uplo blas.Uplo, t blas.Transpose, n, k int, alpha float64, a []float64, lda int, beta float64, c []float64, ldc int) {
	if n <= 0 || k <= 0 || alpha == 0 {
		f.Implementation.Dsyrk(uplo, t, n, k, alpha, a, lda, beta, c, ldc)
		return
	}
	const strip = 48
	scratch := kernel.Borrow(strip * strip)
	defer scratch.Release()
	left := op(t, a, lda)
	for j := 0; j < n; j += strip {
		width, right := min(strip, n-j), left.from(j, 0).transposed()
		if uplo == blas.Upper {
			gemm(j, width, k, alpha, left, right, beta, c[j:], ldc)
		} else if below := j + width; below < n {
			gemm(n-below, width, k, alpha, left.from(below, 0), right, beta, c[below*ldc+j:], ldc)
		}
		gemm(width, width, k, alpha, left.from(j, 0), right, 0, scratch.Data, strip)
		for i := range width {
			from, to := triangleRow(uplo == blas.Upper, i, width)
			row := c[(j+i)*ldc+j:][from:to]
			scale(beta, row)
			Axpy(1, scratch.Data[i*strip:][from:to], row)
		}
	}
}
