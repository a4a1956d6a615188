package linalg

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func symmetric(n int, entry func(i, j int) float64) *mat.SymDense {
	a := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			a.SetSym(i, j, entry(i, j))
		}
	}
	return a
}

func identity(n int) mat.Matrix { return mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)) }

// checkPairs checks that VᵀBV = I and that VᵀAV = Λ, with ascending values.
func checkPairs(t *testing.T, name string, a, b mat.Matrix, values []float64, v mat.Matrix) {
	t.Helper()
	n := len(values)
	var gram, reduced mat.Dense
	gram.Product(v.T(), b, v)
	reduced.Product(v.T(), a, v)
	reduced.Sub(&reduced, mat.NewDiagDense(n, values))
	residual := floats.Norm(reduced.RawMatrix().Data, math.Inf(1))
	if floats.HasNaN(values) || !slices.IsSorted(values) || !mat.EqualApprox(&gram, identity(n), 1e-12) || residual > 1e-12*floats.Norm(values, math.Inf(1)) {
		t.Errorf("%s of size %d: wrong eigenpairs, residual %g", name, n, residual)
	}
}

func TestEigenSym(t *testing.T) {
	eachSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, n := range []int{1, 2, 3, 8, 21, 67} {
			for _, c := range []struct {
				name  string
				entry func(i, j int) float64
			}{
				{"random", func(_, _ int) float64 { return rng.NormFloat64() }},
				{"huge", func(_, _ int) float64 { return 1e300 * rng.NormFloat64() }},
				{"tiny", func(_, _ int) float64 { return 1e-300 * rng.NormFloat64() }},
				{"zero", func(_, _ int) float64 { return 0 }},
				{"rank one", func(_, _ int) float64 { return 1 }},
				{"falling", func(i, j int) float64 { return rng.NormFloat64() * math.Pow(10, -float64(i+j)) }},
				{"rising", func(i, j int) float64 { return rng.NormFloat64() * math.Pow(10, float64(i+j)) }},
				{"Gaussian kernel", func(i, j int) float64 { return math.Exp(-float64((i-j)*(i-j)) / 400) }},
				{"path", func(i, j int) float64 { return float64(max(0, 1-(j-i-1)*(j-i-1))) }},
			} {
				a := symmetric(n, c.entry)
				var full, valuesOnly mat.EigenSym
				if !full.Factorize(a, true) || !valuesOnly.Factorize(a, false) {
					t.Fatalf("%s of size %d did not converge", c.name, n)
				}
				checkPairs(t, c.name, a, identity(n), full.Values(nil), full.RawQ())
				if !slices.Equal(full.Values(nil), valuesOnly.Values(nil)) {
					t.Errorf("%s of size %d: the values depend on asking for vectors", c.name, n)
				}
			}
		}
	})
}

// Linear elements on a uniform mesh have λ = (1 − cos θ)/(2 + cos θ) for θ = kπ/(n+1), up to 6/h².
func TestGeneralizedEigenSym(t *testing.T) {
	eachSet(t, func(t *testing.T, _ *rand.Rand) {
		const n = 50
		toeplitz := func(diagonal, off float64) *mat.Dense {
			return mat.DenseCopyOf(symmetric(n, func(i, j int) float64 { return [...]float64{diagonal, off, 0}[min(j-i, 2)] }))
		}
		a, b := toeplitz(2, -1), toeplitz(4, 1)
		values, vectors, err := GeneralizedEigenSym(a.RawMatrix(), b.RawMatrix())
		if err != nil {
			t.Fatal(err)
		}
		checkPairs(t, "elements", a, b, values, mat.NewDense(n, n, vectors.Data))
		for k, got := range values {
			cos := math.Cos(float64(k+1) * math.Pi / (n + 1))
			if want := (1 - cos) / (2 + cos); math.Abs(got-want) > 1e-13 {
				t.Errorf("value %d is %g, want %g", k, got, want)
			}
		}
		if _, _, err := GeneralizedEigenSym(a.RawMatrix(), toeplitz(1, 1).RawMatrix()); !errors.Is(err, ErrNotPositiveDefinite) {
			t.Errorf("an indefinite B gave %v", err)
		}
		if _, _, err := GeneralizedEigenSym(toeplitz(1, math.NaN()).RawMatrix(), b.RawMatrix()); !errors.Is(err, errEigenNotFinite) {
			t.Errorf("a NaN gave %v", err)
		}
	})
}

func BenchmarkFactorizations(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	run := func(name string, body func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				body()
			}
		})
	}
	for _, n := range []int{30, 100, 250} {
		a := symmetric(n, func(i, j int) float64 { return rng.Float64() + float64(n*max(0, 1+i-j)) })
		run(fmt.Sprint("EigenSym", n), func() { new(mat.EigenSym).Factorize(a, true) })
		run(fmt.Sprint("Cholesky", n), func() { new(mat.Cholesky).Factorize(a) })
	}
	var tall mat.Dense
	tall.SetRawMatrix(randomMatrix(rng, 2000, 200))
	run("QR2000x200", func() { new(mat.QR).Factorize(&tall) })
	run("SVD2000x200", func() { new(mat.SVD).Factorize(&tall, mat.SVDThin) })
}
