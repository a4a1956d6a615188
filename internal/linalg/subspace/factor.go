package subspace

import (
	"cmp"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Raise multiplies each diagonal entry of a projected matrix by 1 + boost·ridge. A function that is zero gets any pivot.
func Raise(pattern *sparse.Matrix, values, ridge []float64, boost float64) {
	for dof, share := range ridge {
		start := int(pattern.Start[dof])
		offset, _ := slices.BinarySearch(pattern.Index[start:pattern.Start[dof+1]], int32(dof))
		values[start+offset] = cmp.Or(values[start+offset]*(1+boost*share), 1)
	}
}

// AddLeak adds the form w·u[node]² to a projected matrix, whose pattern couples the parts over that node.
func (s *Space) AddLeak(pattern *sparse.Matrix, values []float64, node int, w float64) {
	s.Row(node, func(firstRow int, left []float64) {
		// The rows of a part have the same columns.
		columns := pattern.Index[pattern.Start[firstRow]:pattern.Start[firstRow+1]]
		s.Row(node, func(firstColumn int, right []float64) {
			offset, _ := slices.BinarySearch(columns, int32(firstColumn))
			for i, v := range left {
				linalg.Axpy(w*v, right, values[int(pattern.Start[firstRow+i])+offset:])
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
