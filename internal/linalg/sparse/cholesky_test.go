package sparse

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

func mustFactor(t *testing.T, s *Symbolic, a *Matrix) *Cholesky {
	t.Helper()
	c := s.NewCholesky()
	if err := c.Factor(a.Value); err != nil {
		t.Fatal(err)
	}
	return c
}

func product(a *Matrix, x []float64, nrhs int) []float64 {
	y := make([]float64, a.Rows*nrhs)
	a.Mul(y, x, nrhs)
	return y
}

func agree(got, want []float64, tolerance float64) bool {
	return !floats.HasNaN(got) && floats.Distance(got, want, math.Inf(1)) <= tolerance
}

// plans analyses a matrix in every way that Analyze may choose.
func plans(a *Matrix, opts Options) map[string]*Symbolic {
	lanes := kernel.Active.Lanes()
	bare := opts
	bare.I, bare.J = nil, nil
	all := map[string]*Symbolic{"chosen": Analyze(a, opts)}
	if a.Rows == 0 {
		return all
	}
	all["lattice"] = newSymbolic(a, opts, dissect(a, opts, lanes))
	all["graph"] = newSymbolic(a, bare, dissect(a, bare, lanes))
	if band, ok := bandOrdering(a, opts, lanes); ok {
		all["band"] = newSymbolic(a, opts, band)
	}
	return all
}

func TestSolveRecoversAKnownSolution(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		cases := []lattice{{}, {1, 1, 1, 0, 0}, {0, 0, 0, 5, 0}, {200, 1, 1, 0, 0}, {70, 5, 1, 0, 0}, {45, 50, 1, 2, 0}, {4, 5, 40, 1, 0}, {30, 30, 1, 0, 0.7}}
		for range 30 {
			cases = append(cases, lattice{1 + rng.IntN(14), 1 + rng.IntN(14), 1 + rng.IntN(3), rng.IntN(2) * rng.IntN(4), rng.Float64() / 2})
		}
		for k, l := range cases {
			a, opts := l.build(rng)
			if k%5 == 4 { // coordinates that say nothing true
				rng.Shuffle(a.Rows, func(i, j int) { opts.I[i], opts.I[j] = opts.I[j], opts.I[i] })
			}
			for _, nrhs := range []int{1, 2 + rng.IntN(40)} {
				want := normals(rng, a.Rows*nrhs)
				for name, s := range plans(a, opts) {
					got := product(a, want, nrhs)
					mustFactor(t, s, a).Solve(got, nrhs)
					if !agree(got, want, 1e-11) {
						t.Fatalf("%+v by %s with %d right-hand sides: wrong solution", l, name, nrhs)
					}
				}
			}
		}
	})
}

// The solves multiply by inverted diagonal tiles, which must not cost accuracy at high contrast.
func TestResidualIsSmallAtHighContrast(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 9))
		pattern, opts := lattice{nx: 40, ny: 40, perPoint: 1}.build(rng)
		b := NewBuilder(pattern.Rows, pattern.Rows)
		for i := range pattern.Rows {
			b.Add(i, i, 1e-6)
			for _, j := range pattern.row(int32(i)) {
				if j := int(j); j < i {
					k := math.Pow(10, 6-12*rng.Float64())
					b.Add(i, i, k)
					b.Add(j, j, k)
					b.Add(i, j, -k)
					b.Add(j, i, -k)
				}
			}
		}
		a := b.Build()
		for name, s := range plans(a, opts) {
			rhs := normals(rng, a.Rows)
			x := slices.Clone(rhs)
			mustFactor(t, s, a).Solve(x, 1)
			for i, got := range product(a, x, 1) {
				size := math.Abs(rhs[i])
				for p := a.Start[i]; p < a.Start[i+1]; p++ {
					size += math.Abs(a.Value[p] * x[a.Index[p]])
				}
				if !(math.Abs(got-rhs[i]) < 1e-14*size) {
					t.Fatalf("%s: row %d has the backward error %g", name, i, (got-rhs[i])/size)
				}
			}
		}
	})
}

func TestAnalyzeKeepsFillLow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	a, opts := lattice{nx: 300, ny: 6, perPoint: 1}.build(rng)
	if s := Analyze(a, opts); len(s.nodes) != 1 || s.size > 16*a.Rows {
		t.Errorf("a strip took %d supernodes and %d entries a row, want one narrow band", len(s.nodes), s.size/a.Rows)
	}
	a, opts = lattice{nx: 127, ny: 127, perPoint: 1, denseRows: 1}.build(rng)
	// Dissection takes about (31/4)·log₂127 = 54 entries a row, and a band takes 129.
	if got := Analyze(a, opts).Bytes() / 8 / int64(a.Rows); got > 60 {
		t.Errorf("with coordinates: %d entries a row", got)
	}
	if got := Analyze(a, Options{}).Bytes() / 8 / int64(a.Rows); got > 80 {
		t.Errorf("without coordinates: %d entries a row", got)
	}
}

func TestFactorIsTheSameOnAnyThreads(t *testing.T) {
	a, opts := lattice{nx: 11, ny: 11, perPoint: 36, denseRows: 2}.build(rand.New(rand.NewPCG(1, 4)))
	want := mustFactor(t, Analyze(a, opts), a)
	for _, opts.Threads = range []int{0, 2, 3, 8} {
		if got := mustFactor(t, Analyze(a, opts), a); !slices.Equal(got.tiles, want.tiles) {
			t.Errorf("the factor on %d threads differs", opts.Threads)
		}
	}
	x := slices.Repeat([]float64{1}, a.Rows)
	b := product(a, x, 1)
	if want.Solve(b, 1); !agree(b, x, 1e-11) {
		t.Error("wrong solution")
	}
	for _, i := range []int32{0, int32(a.Rows) - 3} {
		a.Value[int(a.Start[i])+slices.Index(a.row(i), i)] = -1
	}
	var errs []string
	for _, opts.Threads = range []int{1, 4} {
		errs = append(errs, fmt.Sprint(Analyze(a, opts).NewCholesky().Factor(a.Value)))
	}
	if errs[0] != errs[1] || !strings.Contains(errs[0], "row 0 ") {
		t.Errorf("got the errors %q", errs)
	}
}

func TestColumnsSolveTheSameAnywhere(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 5))
		a, opts := lattice{nx: 13, ny: 11, perPoint: 1}.build(rng)
		column := normals(rng, a.Rows)
		for name, s := range plans(a, opts) {
			c := mustFactor(t, s, a)
			solved := make([][]float64, 40)
			var group sync.WaitGroup
			for k := range solved {
				nrhs := k + 2
				b, at := normals(rng, a.Rows*nrhs), rng.IntN(nrhs)
				b[(at+1)%nrhs] = math.NaN()
				group.Go(func() {
					for i, v := range column {
						b[i*nrhs+at] = v
					}
					if k%3 == 0 { // as for a block too large to widen
						triangles{c.s, c.tiles, c.tiles, true}.solveBlock(b, nrhs)
					} else {
						c.Solve(b, nrhs)
					}
					for i := range column {
						solved[k] = append(solved[k], b[i*nrhs+at])
					}
				})
			}
			group.Wait()
			for k := range solved {
				if !slices.Equal(solved[k], solved[0]) {
					t.Fatalf("%s: a column differs among %d", name, k+2)
				}
			}
		}
	})
}

func TestBadValuesAreRefusedAndForgotten(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 6))
		a, opts := lattice{nx: 15, ny: 15, perPoint: 1}.build(rng)
		for _, opts.DropTolerance = range []float64{0, 1e-10} {
			for name, s := range plans(a, opts) {
				c := mustFactor(t, s, a)
				want := slices.Clone(c.tiles)
				for _, bad := range []float64{-1, math.NaN(), math.Inf(1), math.Inf(-1)} {
					values, i := slices.Clone(a.Value), rng.Int32N(int32(a.Rows))
					values[int(a.Start[i])+slices.Index(a.row(i), i)] = bad
					if err := c.Factor(values); !errors.Is(err, linalg.ErrNotPositiveDefinite) {
						t.Errorf("%s with a diagonal of %g: got %v", name, bad, err)
					}
					if err := c.Factor(a.Value); err != nil || !slices.Equal(c.tiles, want) {
						t.Errorf("%s: the factor after a failure differs (%v)", name, err)
					}
				}
			}
		}
	})
}

// A Galerkin matrix RᵀAR with repeated and zero columns in R is semidefinite.
func TestDependentUnknownsAreDropped(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 7))
		base, points := lattice{nx: 12, ny: 9, perPoint: 1}.build(rng)
		const copies = 3
		weights := normals(rng, copies*base.Rows)
		weights[7] = 0
		opts := Options{DropTolerance: 1e-10}
		b := NewBuilder(len(weights), len(weights))
		for i, w := range weights {
			row := i / copies
			opts.I, opts.J = append(opts.I, points.I[row]), append(opts.J, points.J[row])
			for p := base.Start[row]; p < base.Start[row+1]; p++ {
				for j := copies * int(base.Index[p]); j < copies*int(base.Index[p]+1); j++ {
					b.Add(i, j, w*weights[j]*base.Value[p])
				}
			}
		}
		a := b.Build()
		for name, s := range plans(a, opts) {
			c := mustFactor(t, s, a)
			for _, nrhs := range []int{1, 5} {
				rhs := product(a, normals(rng, a.Rows*nrhs), nrhs)
				x := slices.Clone(rhs)
				c.Solve(x, nrhs)
				zeros, want := floats.Count(func(v float64) bool { return v == 0 }, x), a.Rows-base.Rows
				if c.Dropped() != want || zeros != want*nrhs || !agree(product(a, x, nrhs), rhs, 1e-9) {
					t.Errorf("%s: %d dropped and %d zeros for %d dependent unknowns, or a wrong solution", name, c.Dropped(), zeros, want)
				}
			}
		}
	})
}

func TestRepeatedWorkDoesNotAllocate(t *testing.T) {
	a, opts := lattice{nx: 25, ny: 25, perPoint: 1}.build(rand.New(rand.NewPCG(1, 8)))
	b := make([]float64, 8*a.Rows)
	for name, s := range plans(a, opts) {
		c := mustFactor(t, s, a)
		// The least of several, since a pool may lose its memory at any time.
		least := math.Inf(1)
		for range 20 {
			least = min(least, testing.AllocsPerRun(1, func() {
				_ = c.Factor(a.Value)
				c.Solve(b, 1)
				c.Solve(b, 8)
			}))
		}
		if least > 0 {
			t.Errorf("%s: %g allocations", name, least)
		}
	}
}
