package linsolve

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

func TestSolveRecoversAKnownSolution(t *testing.T) {
	const n = 300
	rng, builder, want := rand.New(rand.NewPCG(1, 1)), sparse.NewBuilder(n, n), make([]float64, n)
	for i := range n {
		want[i] = rng.NormFloat64()
		builder.Add(i, i, 5)
		for _, j := range []int{i - 1, i - 17} {
			if j >= 0 {
				builder.Add(i, j, -rng.Float64())
				builder.Add(j, i, -rng.Float64())
			}
		}
	}
	a, x, b := builder.Build(), make([]float64, n), make([]float64, n)
	s := Analyze(a, Options{}).NewSolver()
	s.Update(a.Value)
	for m, solve := range map[*sparse.Matrix]func(x, b []float64, tolerance float64) error{a: s.Solve, a.Transpose(): s.SolveTransposed} {
		m.Mul(b, want, 1)
		if err := solve(x, b, 1e-10); err != nil {
			t.Fatal(err)
		}
		for i := range x {
			if math.Abs(x[i]-want[i]) > 1e-8 {
				t.Fatalf("x[%d] = %g, want %g", i, x[i], want[i])
			}
		}
	}
}
