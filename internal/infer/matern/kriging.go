package matern

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// kriging has a weight for each neighbour of each stencil, and the logarithm of the sd of each stencil's error.
type kriging struct{ weights, logErrors []float64 }

func (l *lattice) newKriging() kriging {
	return kriging{make([]float64, l.entries), make([]float64, len(l.stencils))}
}

// of returns the weights of a stencil.
func (k *kriging) of(st *stencil) []float64 { return k.weights[st.start:][:len(st.offsets)] }

// krige solves each stencil's system, for a length along each axis.
func (l *lattice) krige(kernel *Kernel, lengths [MaxAxes]float64) kriging {
	const together = 64
	k, systems := l.newKriging(), make([]system, linalg.Workers())
	linalg.For(1+(len(l.stencils)-l.exact+together-1)/together, func(worker, job int) {
		s := &systems[worker]
		if job == 0 {
			// The systems of the first points are the leading blocks of one.
			s.factorise(l, &l.stencils[l.exact-1], kernel, lengths)
			for number := range l.exact {
				k.logErrors[number] = s.solve(k.of(&l.stencils[number]))
			}
			return
		}
		first := l.exact + (job-1)*together
		for number := first; number < min(first+together, len(l.stencils)); number++ {
			s.factorise(l, &l.stencils[number], kernel, lengths)
			k.logErrors[number] = s.solve(k.of(&l.stencils[number]))
		}
	})
	return k
}

// system is the correlations UᵀU among the neighbours of a stencil and, last, its point.
type system struct {
	// places are in units of the lengths.
	places [][MaxAxes]float64
	factor []float64
}

func (s *system) factorise(l *lattice, st *stencil, kernel *Kernel, lengths [MaxAxes]float64) {
	n, origin := len(st.offsets)+1, l.place(st.point)
	s.places, s.factor = s.places[:0], slices.Grow(s.factor[:0], n*n)[:n*n]
	for _, offset := range st.offsets {
		place := l.place(st.point + int(offset))
		for a := range place {
			place[a] = (place[a] - origin[a]) / lengths[a]
		}
		s.places = append(s.places, place)
	}
	s.places = append(s.places, [MaxAxes]float64{})
	for i, p := range s.places {
		row := s.factor[i*n:][:n]
		row[i] = 1 + Nugget
		for j := i + 1; j < n; j++ {
			q := &s.places[j]
			x, y, z := p[0]-q[0], p[1]-q[1], p[2]-q[2]
			row[j] = kernel.At(x*x + y*y + z*z)
		}
	}
	// Only lengths that overflow the places can fail here, and their field is NaN.
	if _, ok := lapack64.Potrf(blas64.Symmetric{N: n, Stride: n, Uplo: blas.Upper, Data: s.factor}); !ok {
		for i := range s.factor {
			s.factor[i] = math.NaN()
		}
	}
}

// solve writes the weights of so many leading places for the next, and returns the logarithm of the error's sd.
func (s *system) solve(weights []float64) float64 {
	count, n := len(weights), len(s.places)
	for i := range weights {
		weights[i] = s.factor[i*n+count]
	}
	if count > 0 {
		block := blas64.Triangular{N: count, Stride: n, Uplo: blas.Upper, Diag: blas.NonUnit, Data: s.factor}
		blas64.Trsv(blas.NoTrans, block, blas64.Vector{N: count, Inc: 1, Data: weights})
	}
	return math.Log(s.factor[count*(n+1)])
}
