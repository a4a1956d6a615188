package linsolve

import "testing"

func BenchmarkSolver(b *testing.B) {
	ten := []float64{10, 10, 0.1, 5, 5, 0.05, 10, 10, 1, 5}
	for _, c := range []struct {
		name string
		aquifer
	}{
		{"stream", aquifer{medians: threeLayers, side: 27, upstream: 0.1, reaches: 120}},
		{"transient", aquifer{medians: threeLayers, side: 100, storage: 3}},
		{"plane", aquifer{medians: []float64{5}, side: 512}},
		{"newton", aquifer{medians: ten[:5], side: 200, upstream: 0.02}},
		{"layers", aquifer{medians: ten, side: 200}},
		{"million", aquifer{medians: append(ten, ten...), side: 224}},
	} {
		b.Run(c.name, func(b *testing.B) {
			typical := c.matrix()
			c.smooth, c.byLayer = 0.5, 0.5
			values, rhs, x := c.matrix().Value, recharge(typical.Rows), make([]float64, typical.Rows)
			s := Analyze(typical, c.options()).NewSolver()
			solve := func() {
				if err := s.Solve(x, rhs, 1e-8); err != nil {
					b.Fatal(err)
				}
			}
			run := func(name string, body func()) {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						body()
					}
				})
			}
			run("analyze", func() { Analyze(typical, c.options()) })
			run("first", func() { s.Reset(); s.Update(values); solve() })
			s.Update(values)
			run("again", solve)
		})
	}
}
