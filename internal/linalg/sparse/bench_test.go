package sparse

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func BenchmarkCholesky(b *testing.B) {
	for _, l := range []lattice{
		{nx: 21, ny: 21, perPoint: 1}, {nx: 31, ny: 31, perPoint: 1}, {nx: 61, ny: 61, perPoint: 1},
		{nx: 121, ny: 121, perPoint: 1}, {nx: 9, ny: 9, perPoint: 8}, {nx: 1023, ny: 1023, perPoint: 1},
	} {
		b.Run(fmt.Sprintf("%dx%dx%d", l.nx, l.ny, l.perPoint), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 1))
			a, opts := l.build(rng)
			c := Analyze(a, opts).NewCholesky()
			factor := func() {
				if err := c.Factor(a.Value); err != nil {
					b.Fatal(err)
				}
			}
			factor()
			run := func(name string, body func()) {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						body()
					}
				})
			}
			run("analyze", func() { Analyze(a, opts) })
			run("factor", factor)
			for _, nrhs := range []int{1, 8, 32} {
				rhs, x := normals(rng, a.Rows*nrhs), make([]float64, a.Rows*nrhs)
				run(fmt.Sprint("solve", nrhs), func() { copy(x, rhs); c.Solve(x, nrhs) })
				run(fmt.Sprint("mul", nrhs), func() { a.Mul(x, rhs, nrhs) })
			}
		})
	}
}
