package linalg

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// Skeleton picks rows of a matrix from which all rows follow, A ≈ W·A[picked], with an error of at
// most tolerance in the norm of each. It reports false if that takes more than most rows.
//
// It is Gram–Schmidt with pivoting: the interpolative decomposition of Cheng, Gimbutas,
// Martinsson and Rokhlin (2005). The tolerance must be above 1e-7 of the rows' norms.
func Skeleton(a blas64.General, tolerance float64, most int) (picked []int, weights blas64.General, ok bool) {
	row := func(i int) []float64 { return a.Data[i*a.Stride:][:a.Cols] }
	left := make([]float64, a.Rows)
	for i := range left {
		left[i] = Dot(row(i), row(i))
	}
	// Row i is Σ parts[k][i]·directions[k], and a remainder whose square is left[i].
	var directions, parts [][]float64
	for worst := floats.MaxIdx(left); left[worst] > tolerance*tolerance; worst = floats.MaxIdx(left) {
		if len(picked) == most {
			return nil, weights, false
		}
		direction, part := append([]float64(nil), row(worst)...), make([]float64, a.Rows)
		for k := range 2 * len(directions) {
			earlier := directions[k%len(directions)]
			Axpy(-Dot(earlier, direction), earlier, direction)
		}
		floats.Scale(1/math.Sqrt(Dot(direction, direction)), direction)
		Gemv(blas.NoTrans, 1, a, direction, 0, part)
		for i, v := range part {
			left[i] -= v * v
		}
		left[worst] = 0
		picked, directions, parts = append(picked, worst), append(directions, direction), append(parts, part)
	}
	// The picked rows' parts form a lower triangle L, and W·L is the parts of all.
	weights = NewGeneral(a.Rows, len(picked))
	for k := len(picked) - 1; k >= 0; k-- {
		lower := make([]float64, len(picked))
		for j, i := range picked {
			lower[j] = parts[k][i]
		}
		for j := k + 1; j < len(picked); j++ {
			Axpy(-lower[j], parts[j], parts[k])
		}
		floats.Scale(1/lower[k], parts[k])
		for i, w := range parts[k] {
			weights.Data[i*weights.Stride+k] = w
		}
	}
	return picked, weights, true
}
