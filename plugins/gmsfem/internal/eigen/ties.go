package eigen

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
)

// tie is the relative distance within which two eigenvalues are equal.
const tie = 1e-6

// breakTie decides which vectors are kept where count splits a multiple
// eigenvalue, so that rounding does not. They are the projections on its
// eigenspace of the vectors cos(k·row), k = 1, 2, …
func (s *Solver) breakTie(count int) {
	last := s.values[count-1]
	near := func(k int) bool { return math.Abs(s.values[k]-last) <= tie*last+1e-13*s.Scale }
	first, end := count-1, count
	for first > 0 && near(first-1) {
		first--
	}
	for end < s.width && near(end) {
		end++
	}
	if end == count {
		return
	}
	space := fem.Block(s.x, s.n, s.width)
	space.Data, space.Cols = space.Data[first:], end-first
	rotation := linalg.NewGeneral(count-first, end-first)
	probe, weighted := s.y[:s.n], s.z[:s.n]
	for k := range rotation.Rows {
		for i := range probe {
			probe[i] = math.Cos(float64((k + 1) * i))
		}
		s.S.Mul(weighted, probe, 1)
		row := rotation.Data[k*rotation.Cols:][:rotation.Cols]
		linalg.Gemv(blas.Trans, 1, space, weighted, 0, row)
		for j := range k {
			earlier := rotation.Data[j*rotation.Cols:][:rotation.Cols]
			linalg.Axpy(-linalg.Dot(earlier, row), earlier, row)
		}
		norm := math.Sqrt(linalg.Dot(row, row))
		if norm == 0 {
			return
		}
		for j := range row {
			row[j] /= norm
		}
	}
	chosen := fem.Block(s.w, s.n, rotation.Rows)
	linalg.Gemm(blas.NoTrans, blas.Trans, 1, space, rotation, 0, chosen)
	for i := range s.n {
		copy(s.x[i*s.width+first:], s.w[i*chosen.Cols:][:chosen.Cols])
	}
}
