package linsolve

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

var threeLayers = []float64{10, 0.01, 5}

// kinds are small models of each kind of matrix.
var kinds = map[string]aquifer{
	"plane":       {medians: []float64{5}, side: 60},
	"inactive":    {medians: threeLayers, side: 30, inactive: true},
	"thin layers": {medians: threeLayers, side: 30, vertical: 1e5},
	"aquitard":    {medians: []float64{10, 1e-26, 1e4}, side: 30},
	"rough":       {medians: threeLayers, side: 30, byCell: 3},
	"storage":     {medians: threeLayers, side: 30, storage: 1e8},
	"newton":      {medians: threeLayers, side: 30, upstream: 1, inactive: true},
	"stream":      {medians: threeLayers, side: 30, upstream: 0.05, reaches: 90},
}

func planWith(method string, a *sparse.Matrix, o Options) *Plan {
	p := newPlan(a, o)
	if method == "multigrid" {
		p.useMultigrid(a.Value)
		p.costs.factorBytes = math.Inf(1) // no factor may hide its failure
	}
	return p
}

func eachMethod(t *testing.T, body func(t *testing.T, method string)) {
	for _, method := range []string{"factor", "multigrid"} {
		t.Run(method, func(t *testing.T) { body(t, method) })
	}
}

// heads returns a solution with both smooth and rough parts.
func heads(n int) []float64 {
	rng, x := rand.New(rand.NewPCG(4, 4)), make([]float64, n)
	for i := range x {
		x[i] = 2 + math.Sin(float64(i)/200) + 0.01*rng.NormFloat64()
	}
	return x
}

// check gives s the matrix, and holds both of its solves to a known solution.
func check(t *testing.T, name string, s *Solver, a *sparse.Matrix, tolerance float64) {
	t.Helper()
	s.Update(a.Value)
	want, x := heads(a.Rows), make([]float64, a.Rows)
	for k, solve := range []func(x, b []float64, tolerance float64) error{s.Solve, s.SolveTransposed} {
		[]*sparse.Matrix{a, a.Transpose()}[k].Mul(x, want, 1)
		if err := solve(x, x, tolerance); err != nil {
			t.Errorf("%s, transposed %d: %v", name, k, err)
			continue
		}
		// A stream's flow gathers the errors of the heads along it, times its leakance.
		cells := max(1, a.Rows-s.plan.options.Trailing)
		if e, all := relativeError(x, want[:cells]), relativeError(x, want); !(e < 3*tolerance && all < 1000*tolerance) {
			t.Errorf("%s, transposed %d: the error is %.1e, or %.1e with streams, at a tolerance of %g", name, k, e, all, tolerance)
		}
	}
}

func TestTheErrorMeetsTheTolerance(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		for name, q := range kinds {
			a := q.matrix()
			s := planWith(method, a, q.options()).NewSolver()
			for _, tolerance := range []float64{1e-2, 1e-4, 1e-7} {
				check(t, name, s, a, tolerance)
			}
		}
	})
}

func TestMatricesMayStrayFromTheTypical(t *testing.T) {
	changes := map[string]func(q *aquifer){
		"a little":     func(q *aquifer) { q.smooth = 0.05 },
		"smoothly":     func(q *aquifer) { q.smooth = 2 },
		"by layer":     func(q *aquifer) { q.byLayer = 4 },
		"by cell":      func(q *aquifer) { q.byCell = 2 },
		"vertically":   func(q *aquifer) { q.vertical = 1e-4 },
		"in its heads": func(q *aquifer) { q.fixedRow = 20 },
		"in storage":   func(q *aquifer) { q.storage = 30 },
	}
	eachMethod(t, func(t *testing.T, method string) {
		for _, kind := range []string{"inactive", "stream"} {
			typical := kinds[kind].matrix()
			s := planWith(method, typical, kinds[kind].options()).NewSolver()
			for name, change := range changes {
				q := kinds[kind]
				change(&q)
				s.Reset()
				check(t, kind, s, typical, 1e-4)
				check(t, kind+" changed "+name, s, q.matrix(), 1e-4)
				check(t, kind+" changed back "+name, s, typical, 1e-4)
			}
		}
	})
}

func TestRowsMayBecomeFixedOrFree(t *testing.T) {
	q := kinds["newton"]
	free := q.matrix()
	q.fixedRow = 12
	fixed := q.matrix()
	for _, a := range []*sparse.Matrix{free, fixed} {
		for p, v := range a.Value {
			if v != 1 {
				a.Value[p] *= 1e-9 // far below the diagonal of a fixed row
			}
		}
	}
	s := planWith("multigrid", free, q.options()).NewSolver()
	if check(t, "newly fixed", s, fixed, 1e-6); s.iterative.fresh {
		t.Error("fixing rows took a new hierarchy")
	}
	check(t, "newly free", planWith("multigrid", fixed, q.options()).NewSolver(), free, 1e-2)
}

func TestAFactorTakesOverFromMultigrid(t *testing.T) {
	q := aquifer{medians: []float64{1}, side: 70, upstream: 30}
	a := q.matrix()
	p := newPlan(a, q.options())
	p.useMultigrid(a.Value)
	s := p.NewSolver()
	if check(t, "a steep slope", s, a, 1e-9); !s.abandoned {
		t.Error("multigrid solved it, so the test needs a harder matrix")
	}
}

func TestResetForgetsEverything(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		q := kinds["stream"]
		typical := q.matrix()
		q.smooth = 0.05
		near := q.matrix()
		q.byCell, q.fixedRow = 3, 7
		broken := slices.Repeat([]float64{1e-300}, len(typical.Value))
		s, b := planWith(method, typical, q.options()).NewSolver(), recharge(typical.Rows)
		run := func(matrices ...[]float64) ([]float64, error) {
			s.Reset()
			x, err := make([]float64, len(b)), error(nil)
			for _, values := range matrices {
				s.Update(values)
				err = errors.Join(err, s.Solve(x, b, 1e-3), s.SolveTransposed(x, x, 1e-3))
			}
			return x, err
		}
		want, err := run(typical.Value, near.Value)
		if err != nil {
			t.Fatal(err)
		}
		for _, between := range [][]float64{q.matrix().Value, broken} {
			_, _ = run(near.Value, between)
			if got, _ := run(typical.Value, near.Value); !slices.Equal(got, want) {
				t.Error("an earlier matrix changed the result")
			}
		}
		x := make([]float64, len(b))
		evaluate := func() {
			s.Reset()
			for _, a := range []*sparse.Matrix{typical, near} {
				s.Update(a.Value)
				_, _ = s.Solve(x, b, 1e-3), s.SolveTransposed(x, b, 1e-3)
			}
		}
		// The race detector makes the pool of the factors' scratch memory lose some.
		if allocations := testing.AllocsPerRun(3, evaluate); allocations > 0 && !poolLoses() {
			t.Errorf("%g allocations when repeated", allocations)
		}
	})
}

func TestManyRightHandSides(t *testing.T) {
	eachMethod(t, func(t *testing.T, method string) {
		for _, name := range []string{"inactive", "newton", "stream"} {
			const n = 5
			a := kinds[name].matrix()
			s := planWith(method, a, kinds[name].options()).NewSolver()
			want, b, x := heads(a.Rows*n), make([]float64, a.Rows*n), make([]float64, a.Rows*n)
			for i := range a.Rows {
				want[i*n] = 0
			}
			a.Transpose().Mul(b, want, n)
			s.Update(a.Value)
			if err := s.SolveManyTransposed(x, b, n, 1e-8); err != nil || !(relativeError(x, want) < 1e-7) {
				t.Errorf("%s: the error is %g, %v", name, relativeError(x, want), err)
			}
		}
	})
}

func TestTheScaleOfTheRightHandSideDoesNotMatter(t *testing.T) {
	a := kinds["plane"].matrix()
	s := planWith("multigrid", a, Options{Symmetric: true}).NewSolver()
	s.Update(a.Value)
	want, x := heads(a.Rows), make([]float64, a.Rows)
	for _, scale := range []float64{1e-250, 1e250} {
		clear(x)
		a.MulAdd(x, scale, want, 1)
		err := s.Solve(x, x, 1e-8)
		for i := range x {
			x[i] /= scale
		}
		if err != nil || !(relativeError(x, want) < 1e-7) {
			t.Errorf("scale %g: the error is %g, %v", scale, relativeError(x, want), err)
		}
	}
}

func TestBadSystemsAreErrors(t *testing.T) {
	faults := map[string]func(a *sparse.Matrix, diagonal []int32, b []float64){
		"NaN":                   func(a *sparse.Matrix, d []int32, _ []float64) { a.Value[d[465]] = math.NaN() },
		"an infinite source":    func(_ *sparse.Matrix, _ []int32, b []float64) { b[465] = math.Inf(1) },
		"an empty isolated row": func(a *sparse.Matrix, d []int32, _ []float64) { a.Value[d[29]] = 0 },
		"an empty fixed row":    func(a *sparse.Matrix, d []int32, _ []float64) { a.Value[d[450]] = 0 },
		"no boundary": func(a *sparse.Matrix, d []int32, _ []float64) {
			for i, sum := range columnSums(a) {
				if sum != a.Value[d[i]] {
					a.Value[d[i]] -= sum
				}
			}
		},
	}
	eachMethod(t, func(t *testing.T, method string) {
		for _, kind := range []string{"inactive", "newton"} {
			typical := kinds[kind].matrix()
			s := planWith(method, typical, kinds[kind].options()).NewSolver()
			for name, fault := range faults {
				a, b := *typical, slices.Repeat([]float64{1}, typical.Rows)
				a.Value = slices.Clone(a.Value)
				fault(&a, newSystem(&a, 0, true).diagonal, b)
				s.Update(a.Value)
				if s.Solve(b, b, 1e-4) == nil {
					t.Errorf("%s with %s: no error", kind, name)
				}
				check(t, kind+" after "+name, s, typical, 1e-4)
			}
		}
	})
}

func columnSums(a *sparse.Matrix) []float64 {
	sums := make([]float64, a.Cols)
	for p, j := range a.Index {
		sums[j] += a.Value[p]
	}
	return sums
}

func TestTinySystems(t *testing.T) {
	for n := 1; n < 12; n++ {
		b := sparse.NewBuilder(n, n)
		for i := range n {
			if b.Add(i, i, 3); i%5 != 0 {
				b.Add(i, i-1, -1)
				b.Add(i-1, i, -1.5)
			}
		}
		for _, trailing := range []int{0, 1, n} {
			a := b.Build()
			check(t, "a chain", Analyze(a, Options{Trailing: trailing}).NewSolver(), a, 1e-10)
		}
	}
}

func TestThickModelsGetMultigridUnlessAFactorIsReused(t *testing.T) {
	a := aquifer{medians: slices.Repeat([]float64{1}, 20), side: 30}.matrix()
	p := newPlan(a, Options{Symmetric: true})
	if p.costs.favourFactor(1) || !p.costs.favourFactor(100) {
		t.Errorf("the costs are %+v", p.costs)
	}
	_, estimate := Estimate(a, Options{Symmetric: true, Solves: 100})
	if ratio := estimate / float64(p.symbolic().Bytes()); ratio < 0.5 || ratio > 2 {
		t.Errorf("the estimate of the factor is %g times its size", ratio)
	}
}

func poolLoses() bool {
	var pool sync.Pool
	for range 100 {
		if pool.Put(new(int)); pool.Get() == nil {
			return true
		}
	}
	return false
}

// When its drains fall dry, a body's level is held by next to nothing, though no diagonal entry has changed much.
func TestAnOldFactorDoesNotHideALevelThatCameLoose(t *testing.T) {
	const side = 150
	drained := func(leakance float64) *sparse.Matrix {
		b := sparse.NewBuilder(side*side, side*side)
		for i := range side * side {
			b.Add(i, i, leakance)
			for _, j := range []int{i - side, i - 1} {
				if j >= 0 {
					b.Add(i, i, 1)
					b.Add(j, j, 1)
					b.Add(i, j, -1)
					b.Add(j, i, -1)
				}
			}
		}
		return b.Build()
	}
	s := planWith("factor", drained(1e-4), Options{Symmetric: true}).NewSolver()
	check(t, "drained", s, drained(1e-4), 1e-2)
	check(t, "dry", s, drained(1e-11), 1e-2)
}
