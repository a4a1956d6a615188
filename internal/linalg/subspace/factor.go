package subspace

import (
	"cmp"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Raise multiplies each diagonal entry of a projected matrix by 1 + boost·ridge. A function that is zero gets any pivot.
func Raise(pattern *sparse.Matrix, values, ridge []float64, boost float64) {
	for dof, share := range ridge {
		diagonal := pattern.Place(dof, dof)
		values[diagonal] = cmp.Or(values[diagonal]*(1+boost*share), 1)
	}
}

// AddLeak adds the form w·u[node]² to a projected matrix, whose pattern couples the parts over that node.
func (s *Space) AddLeak(pattern *sparse.Matrix, values []float64, node int, w float64) {
	s.Row(node, func(firstRow int, left []float64) {
		s.Row(node, func(firstColumn int, right []float64) {
			// The rows of a part have the same columns.
			offset := pattern.Place(firstRow, firstColumn) - pattern.Start[firstRow]
			for i, v := range left {
				linalg.Axpy(w*v, right, values[pattern.Start[firstRow+i]+offset:])
			}
		})
	})
}

// Factor factors a projected matrix with its diagonal raised by a ridge, or by more if that is not enough. Dropping
// small pivots instead is unstable in a factorisation without pivoting. It overwrites the diagonal of values.
func Factor(factor *sparse.Cholesky, pattern *sparse.Matrix, values, ridge []float64) (err error) {
	for _, boost := range [...]float64{1, 1e2, 1e4} {
		Raise(pattern, values, ridge, boost)
		if err = factor.Factor(values); err == nil {
			break
		}
	}
	return err
}
