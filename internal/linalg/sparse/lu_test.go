package sparse

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
)

func TestLUSolvesWithTheMatrixAndItsTranspose(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(3, 1))
		for _, l := range []lattice{
			{nx: 1, ny: 1, perPoint: 1}, {nx: 7, ny: 30, perPoint: 1}, {nx: 45, ny: 41, perPoint: 1, removed: 0.2, denseRows: 2}, {nx: 9, ny: 9, perPoint: 17},
		} {
			a, opts := l.build(rng)
			for i := range int32(a.Rows) {
				scale := math.Copysign(math.Exp(3*rng.NormFloat64()), rng.NormFloat64())
				for p := a.Start[i]; p < a.Start[i+1]; p++ {
					if a.Value[p] *= scale; a.Index[p] != i {
						a.Value[p] *= rng.Float64()
					}
				}
			}
			f := Analyze(a, opts).NewLU(a.Mirror())
			if err := f.Factor(a.Value); err != nil {
				t.Fatal(err)
			}
			for _, nrhs := range []int{1, 11} {
				want, x := normals(rng, a.Rows*nrhs), make([]float64, a.Rows*nrhs)
				for m, solve := range map[*Matrix]func([]float64, int){a: f.Solve, a.Transpose(): f.SolveTransposed} {
					m.Mul(x, want, nrhs)
					solve(x, nrhs)
					for i := range x {
						if !(math.Abs(x[i]-want[i]) < 1e-6) {
							t.Fatalf("%+v, %d right-hand sides: x[%d] = %g, want %g", l, nrhs, i, x[i], want[i])
						}
					}
				}
			}
			for _, bad := range []float64{0, math.NaN(), math.Inf(1)} {
				for p := range a.Start[1] {
					a.Value[p] = bad
				}
				if err := f.Factor(a.Value); !errors.Is(err, ErrSingular) {
					t.Errorf("%+v with a row of %g: got %v", l, bad, err)
				}
			}
		}
	})
}
