package laplacian

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestMultiplySumsDifferences(t *testing.T) {
	got := make([]float64, 6)
	if Multiply([]int{3, 2}, []float64{1, 2, 4, 8, 16, 32}, got); !slices.Equal(got, []float64{-8, -15, -26, -1, 6, 44}) {
		t.Errorf("got %v", got)
	}
}

func TestRootGivesTheLaplacian(t *testing.T) {
	const lift = 1e-12
	stream := rand.New(rand.NewPCG(1, 2))
	for _, lengths := range [][]int{{17}, {7, 4}, {3, 8}, {1, 5}, {3, 6, 2}, {2, 3, 4, 5}} {
		size := 1
		for _, n := range lengths {
			size *= n
		}
		x, y, product := make([]float64, size), make([]float64, size), make([]float64, size)
		for i := range x {
			x[i], y[i] = stream.NormFloat64(), stream.NormFloat64()
		}
		applied := func(apply func([]float64), to []float64) []float64 {
			v := slices.Clone(to)
			apply(v)
			return v
		}
		root, held := NewRoot(lengths, lift), NewRoot(lengths, 1)
		Multiply(lengths, x, product)
		for name, gap := range map[string]float64{
			"UᵀU":           floats.Dot(applied(root.Times, x), applied(root.Times, y)) - floats.Dot(y, product),
			"the inverse":   floats.Distance(applied(held.Solve, applied(held.Times, x)), x, 2),
			"its transpose": floats.Dot(applied(held.Solve, x), y) - floats.Dot(x, applied(held.SolveTransposed, y)),
			"the level":     floats.Norm(applied(held.Times, slices.Repeat([]float64{1}, size)), 2) - math.Sqrt(float64(size)),
		} {
			if !(math.Abs(gap) < 1e-8) {
				t.Errorf("on %v, %s is off by %g", lengths, name, gap)
			}
		}
	}
}
