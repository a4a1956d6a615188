// Package laplacian multiplies by the graph Laplacian W of a lattice, and by its root, without storing either.
// A lattice is given by its number of sites along each direction, of which the first runs fastest.
package laplacian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Multiply writes W x to dst: at each site, the sum of its differences from its neighbours.
func Multiply(lengths []int, x, dst []float64) {
	clear(dst[:len(x)])
	stride := 1
	for _, n := range lengths {
		for first := 0; first < len(x); first += n * stride {
			for i := first; i < first+(n-1)*stride; i++ {
				difference := x[i] - x[i+stride]
				dst[i] += difference
				dst[i+stride] -= difference
			}
		}
		stride *= n
	}
}

// Root is a matrix U for which UᵀU is W, but for a term of rank one that holds the field's level. It is safe for concurrent use.
//
// Cosines diagonalise W along all directions but the longest (Strang 1999), and leave a tridiagonal
// matrix along that. So U is an orthogonal matrix followed by a bidiagonal one.
type Root struct {
	// cosines has an orthonormal row for each frequency of each direction, and none for the longest.
	cosines []blas64.General
	lengths []int
	// The longest direction has count sites, a stride apart.
	count, stride int
	// pivots are the bidiagonal's diagonal. Above each stands −1 over it.
	pivots []float64
}

// NewRoot returns the root under which the constant field of unit norm has the precision lift.
func NewRoot(lengths []int, lift float64) *Root {
	longest := slices.Index(lengths, slices.Max(lengths))
	r := &Root{cosines: make([]blas64.General, len(lengths)), lengths: lengths, count: lengths[longest], pivots: []float64{0}}
	// The pivots first hold the eigenvalues across the longest direction.
	for a, n := range lengths {
		before := r.pivots
		if a == longest {
			r.stride, r.pivots = len(before), slices.Repeat(before, n)
			continue
		}
		r.cosines[a], r.pivots = cosines(n), make([]float64, 0, n*len(before))
		for k := range n {
			sine := math.Sin(math.Pi * float64(k) / float64(2*n))
			for _, v := range before {
				r.pivots = append(r.pivots, v+4*sine*sine)
			}
		}
	}
	// Then each holds its square, less the 1 that its next neighbour adds.
	for i := range r.pivots {
		if r.place(i) > 0 {
			r.pivots[i] += r.pivots[i-r.stride] / (1 + r.pivots[i-r.stride])
		}
	}
	for i, v := range r.pivots {
		switch {
		case r.place(i) < r.count-1:
			v++
		case v == 0:
			v = lift * float64(r.count)
		}
		r.pivots[i] = math.Sqrt(v)
	}
	return r
}

// place returns that of an entry along the longest direction.
func (r *Root) place(i int) int { return i / r.stride % r.count }

func cosines(n int) blas64.General {
	q := linalg.NewGeneral(n, n)
	for k := range n {
		scale := math.Sqrt(float64(min(k+1, 2)) / float64(n))
		for i := range n {
			q.Data[k*n+i] = scale * math.Cos(math.Pi*float64(k*(2*i+1)%(4*n))/float64(2*n))
		}
	}
	return q
}

// rotate takes x to its frequencies or, with Trans, back.
func (r *Root) rotate(t blas.Transpose, x []float64) {
	before, stride := make([]float64, len(x)), 1
	for a, q := range r.cosines {
		n := r.lengths[a]
		switch copy(before, x); {
		case q.Rows == 0:
		case stride == 1:
			rows := func(data []float64) blas64.General {
				return blas64.General{Rows: len(x) / n, Cols: n, Stride: n, Data: data}
			}
			linalg.Gemm(blas.NoTrans, blas.NoTrans+blas.Trans-t, 1, rows(before), q, 0, rows(x))
		default:
			block := func(data []float64) blas64.General {
				return blas64.General{Rows: n, Cols: stride, Stride: stride, Data: data}
			}
			for first := 0; first < len(x); first += n * stride {
				linalg.Gemm(t, blas.NoTrans, 1, q, block(before[first:]), 0, block(x[first:]))
			}
		}
		stride *= n
	}
}

// lines calls visit for each block of whole lines along the longest direction, in which entry i is followed by entry i + stride.
func (r *Root) lines(x []float64, visit func(x, pivots []float64)) {
	for first, size := 0, r.count*r.stride; first < len(x); first += size {
		visit(x[first:first+size], r.pivots[first:first+size])
	}
}

// Times overwrites x with U x.
func (r *Root) Times(x []float64) {
	r.rotate(blas.NoTrans, x)
	r.lines(x, func(x, pivots []float64) {
		for i, pivot := range pivots {
			if x[i] *= pivot; i+r.stride < len(x) {
				x[i] -= x[i+r.stride] / pivot
			}
		}
	})
}

// Solve overwrites x with U⁻¹x.
func (r *Root) Solve(x []float64) {
	r.lines(x, func(x, pivots []float64) {
		for i, pivot := range slices.Backward(pivots) {
			if i+r.stride < len(x) {
				x[i] += x[i+r.stride] / pivot
			}
			x[i] /= pivot
		}
	})
	r.rotate(blas.Trans, x)
}

// SolveTransposed overwrites x with U⁻ᵀx.
func (r *Root) SolveTransposed(x []float64) {
	r.rotate(blas.NoTrans, x)
	r.lines(x, func(x, pivots []float64) {
		for i, pivot := range pivots {
			if i >= r.stride {
				x[i] += x[i-r.stride] / pivots[i-r.stride]
			}
			x[i] /= pivot
		}
	})
}
