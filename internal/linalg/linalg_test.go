package linalg

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	blasgonum "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

func eachSet(t *testing.T, body func(t *testing.T, rng *rand.Rand)) {
	active := kernel.Active
	t.Cleanup(func() { kernel.Active = active })
	for _, set := range kernel.Supported() {
		kernel.Active = set
		t.Run(set.String(), func(t *testing.T) { body(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

// randomMatrix has a gap after each row, which nothing may change.
func randomMatrix(rng *rand.Rand, rows, cols int) blas64.General {
	a := NewGeneral(rows, cols+1+rng.IntN(3))
	a.Cols = cols
	for i := range a.Data {
		a.Data[i] = 2*rng.Float64() - 1
	}
	return a
}

// operand returns A such that op(A) is rows × cols.
func operand(rng *rand.Rand, t blas.Transpose, rows, cols int) blas64.General {
	rows, cols = shape(t, blas64.General{Rows: rows, Cols: cols})
	return randomMatrix(rng, rows, cols)
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func near(got, want []float64, tolerance float64) bool {
	return !floats.HasNaN(got) && floats.EqualApprox(got, want, tolerance)
}

func TestBLASMatchesGonum(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for trial := range 500 {
			size := func() int {
				if rng.IntN(25) == 0 {
					return 190 + rng.IntN(100)
				}
				return rng.IntN(70)
			}
			m, n, k := size(), size(), size()
			alpha, beta := pick(rng, 1, -0.7, 2, 0), pick(rng, 0, 1, 0.3)
			tA, tB := pick(rng, blas.NoTrans, blas.Trans), pick(rng, blas.NoTrans, blas.Trans)
			uplo, side, diag := pick(rng, blas.Upper, blas.Lower), pick(rng, blas.Left, blas.Right), pick(rng, blas.Unit, blas.NonUnit)
			incX, incY := pick(rng, 1, 1, 3, -1), pick(rng, 1, 1, 2)
			a, b, c, square := operand(rng, tA, m, k), operand(rng, tB, k, n), randomMatrix(rng, m, n), randomMatrix(rng, m, m)
			x, y := randomMatrix(rng, 3, m+n+k).Data, randomMatrix(rng, 3, m+n+k).Data
			order := map[blas.Side]int{blas.Left: m, blas.Right: n}[side]
			tri := randomMatrix(rng, order, order)
			floats.Scale(0.1, tri.Data)
			for i := range order {
				tri.Data[i*tri.Stride+i] += 2
			}
			check := func(name string, output []float64, call func(impl blas.Float64, out []float64)) {
				got, want := slices.Clone(output), slices.Clone(output)
				call(blas64.Implementation(), got)
				call(blasgonum.Implementation{}, want)
				if !near(got, want, 1e-12) {
					t.Fatalf("trial %d: %s differs at m, n, k = %d, %d, %d with increments %d, %d", trial, name, m, n, k, incX, incY)
				}
			}
			check("Ddot", y, func(f blas.Float64, out []float64) { out[0] = f.Ddot(n, x, incX, y, incY) })
			check("Daxpy", y, func(f blas.Float64, out []float64) { f.Daxpy(n, alpha, x, incX, out, incY) })
			check("Dgemv", y, func(f blas.Float64, out []float64) {
				f.Dgemv(tA, m, n, alpha, c.Data, c.Stride, x, incX, beta, out, incY)
			})
			// gonum's Dger is not repeatable with a negative increment.
			check("Dger", c.Data, func(f blas.Float64, out []float64) { f.Dger(m, n, alpha, x, max(incX, 1), y, incY, out, c.Stride) })
			check("Dgemm", c.Data, func(f blas.Float64, out []float64) {
				f.Dgemm(tA, tB, m, n, k, alpha, a.Data, a.Stride, b.Data, b.Stride, beta, out, c.Stride)
			})
			check("Dsyrk", square.Data, func(f blas.Float64, out []float64) {
				f.Dsyrk(uplo, tA, m, k, alpha, a.Data, a.Stride, beta, out, square.Stride)
			})
			check("Dtrsm", c.Data, func(f blas.Float64, out []float64) {
				f.Dtrsm(side, uplo, tA, diag, m, n, alpha, tri.Data, tri.Stride, out, c.Stride)
			})
			check("Dtrsv", y, func(f blas.Float64, out []float64) {
				f.Dtrsv(uplo, tA, diag, order, tri.Data, tri.Stride, out, incY)
			})
			check("Dtrmm", c.Data, func(f blas.Float64, out []float64) {
				f.Dtrmm(side, uplo, tA, diag, m, n, alpha, tri.Data, tri.Stride, out, c.Stride)
			})
		}
	})
}

func TestPotrfMatchesGonum(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 80 {
			a, uplo := randomMatrix(rng, n, n), pick(rng, blas.Upper, blas.Lower)
			for i := range n {
				a.Data[i*a.Stride+i] += float64(n + 1)
			}
			got, want := slices.Clone(a.Data), slices.Clone(a.Data)
			lapackgonum.Implementation{}.Dpotf2(uplo, n, want, a.Stride)
			if !(fastLAPACK{}).Dpotrf(uplo, n, got, a.Stride) || !near(got, want, 1e-13) {
				t.Fatalf("the factor of size %d differs", n)
			}
			if n == 0 {
				continue
			}
			a.Data[rng.IntN(n)*(a.Stride+1)] = pick(rng, 0, -1, math.NaN())
			if (fastLAPACK{}).Dpotrf(uplo, n, a.Data, a.Stride) {
				t.Fatalf("an indefinite matrix of size %d passed", n)
			}
		}
	})
}

func TestZeroBetaIgnoresTheOutput(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, k := range []int{0, 1, 19} {
			for _, trans := range []blas.Transpose{blas.NoTrans, blas.Trans} {
				a, x, c := operand(rng, trans, 21, k), randomMatrix(rng, k, 1), NewGeneral(21, 1)
				x.Stride = 1
				floats.AddConst(math.NaN(), c.Data)
				y := slices.Clone(c.Data)
				Gemm(trans, blas.NoTrans, 2, a, x, 0, c)
				if Gemv(trans, 2, a, x.Data, 0, y); !near(y, c.Data, 1e-13) {
					t.Errorf("depth %d: Gemv gave %v and Gemm %v", k, y, c.Data)
				}
			}
		}
	})
}

func TestGemmRowsDoNotDependOnEachOther(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for range 30 {
			m, n, k := 1+rng.IntN(70), 1+rng.IntN(70), 1+rng.IntN(600)
			tB := pick(rng, blas.NoTrans, blas.Trans)
			a, b, all := randomMatrix(rng, m, k), operand(rng, tB, k, n), randomMatrix(rng, m, n)
			from := rng.IntN(m)
			part := all
			part.Rows = pick(rng, 1, 1+rng.IntN(m-from))
			part.Data = slices.Clone(all.Data[from*all.Stride:][:part.Rows*all.Stride])
			Gemm(blas.NoTrans, tB, 0.7, a, b, 0.3, all)
			a.Rows, a.Data = part.Rows, a.Data[from*a.Stride:]
			Gemm(blas.NoTrans, tB, 0.7, a, b, 0.3, part)
			if !slices.Equal(part.Data, all.Data[from*all.Stride:][:len(part.Data)]) {
				t.Fatalf("%d rows from %d differ in a %d × %d × %d product", part.Rows, from, m, n, k)
			}
		}
	})
}

func TestVectorRoutinesDoNotAllocate(t *testing.T) {
	a := NewGeneral(45, 45)
	if n := testing.AllocsPerRun(10, func() {
		var x, y [45]float64
		Gemv(blas.NoTrans, 1, a, x[:], 0, y[:])
		Gemv(blas.Trans, 1, a, x[:], 0, y[:])
		Axpy(Dot(x[:], y[:]), x[:], y[:])
	}); n > 0 {
		t.Errorf("%g allocations", n)
	}
}

func BenchmarkProducts(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{10, 45, 200, 512} {
		p, q, r := NewGeneral(n, n), NewGeneral(n, n), NewGeneral(n, n)
		copy(p.Data, randomMatrix(rng, n, n).Data)
		copy(q.Data, p.Data)
		x, y := q.Data[:n], make([]float64, n)
		run := func(name string, flops int, body func()) {
			b.Run(fmt.Sprint(name, n), func(b *testing.B) {
				for b.Loop() {
					body()
				}
				b.ReportMetric(float64(flops*b.N)/float64(b.Elapsed()), "GFLOP/s")
			})
		}
		run("Dot", 2*n, func() { Dot(x, y) })
		run("Axpy", 2*n, func() { Axpy(1, x, y) })
		run("GemvN", 2*n*n, func() { Gemv(blas.NoTrans, 1, p, x, 0, y) })
		run("GemvT", 2*n*n, func() { Gemv(blas.Trans, 1, p, x, 0, y) })
		run("GemmNN", 2*n*n*n, func() { Gemm(blas.NoTrans, blas.NoTrans, 1, p, q, 0, r) })
		run("GemmTN", 2*n*n*n, func() { Gemm(blas.Trans, blas.NoTrans, 1, p, q, 0, r) })
		run("GemmNT", 2*n*n*n, func() { Gemm(blas.NoTrans, blas.Trans, 1, p, q, 0, r) })
	}
}
