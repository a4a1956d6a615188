package linalg

import (
	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// view is a matrix whose entry (i, j) is data[i·row + j·col], so that a
// transpose costs nothing.
type view struct {
	data     []float64
	row, col int
}

// op returns the row-major matrix in data, transposed if t says so.
func op(t blas.Transpose, data []float64, stride int) view {
	if t == blas.NoTrans {
		return view{data, stride, 1}
	}
	return view{data, 1, stride}
}

func (v view) at(i, j int) float64 { return v.data[i*v.row+j*v.col] }
func (v view) from(i, j int) view  { return view{v.data[i*v.row+j*v.col:], v.row, v.col} }
func (v view) transposed() view    { return view{v.data, v.col, v.row} }

// copyTo writes the leading rows × cols entries to a row-major matrix.
func (v view) copyTo(dst []float64, stride, rows, cols int) {
	if v.col == 1 {
		for i := range rows {
			copy(dst[i*stride:][:cols], v.data[i*v.row:])
		}
		return
	}
	j := 0
	if v.row == 1 {
		j = cols &^ 3
		transposeFours(dst, stride, v.data, v.col, rows, j)
	}
	for ; j < cols; j++ {
		for i := range rows {
			dst[i*stride+j] = v.at(i, j)
		}
	}
}

func transposeFours(dst []float64, dstStride int, src []float64, srcStride, rows, cols int) {
	for j := 0; j < cols; j += 4 {
		a, b, c, d := src[j*srcStride:][:rows], src[(j+1)*srcStride:][:rows], src[(j+2)*srcStride:][:rows], src[(j+3)*srcStride:][:rows]
		for i := range a {
			out := (*[4]float64)(dst[i*dstStride+j:])
			out[0], out[1], out[2], out[3] = a[i], b[i], c[i], d[i]
		}
	}
}

// borrowCopy returns the leading rows × cols entries with contiguous rows.
func (v view) borrowCopy(rows, cols int) *kernel.Scratch {
	s := kernel.Borrow(rows * cols)
	v.copyTo(s.Data, cols, rows, cols)
	return s
}
