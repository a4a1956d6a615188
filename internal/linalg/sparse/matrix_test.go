package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBuilderSortsAndSums(t *testing.T) {
	b := NewBuilder(3, 4)
	b.Add(2, 3, 1)
	b.Add(0, 3, 2)
	b.Add(2, 0, 0)
	b.Add(0, 3, 5)
	b.Add(2, 3, 3)
	a := b.Build()
	if !slices.Equal(a.Start, []int32{0, 1, 1, 3}) || !slices.Equal(a.Index, []int32{3, 0, 3}) || !slices.Equal(a.Value, []float64{7, 0, 4}) {
		t.Errorf("got %+v", a)
	}
}

func TestProductsMatchTheEntries(t *testing.T) {
	eachSet(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(2, 1))
		for nrhs := 1; nrhs < 70; nrhs++ {
			rows, cols := 1+rng.IntN(150), 1+rng.IntN(30)
			x, want := normals(rng, cols*nrhs), make([]float64, rows*nrhs)
			transposed := NewBuilder(cols, rows)
			for range rng.IntN(300) {
				i, j, v := rng.IntN(rows), rng.IntN(cols), rng.NormFloat64()
				transposed.Add(j, i, v)
				for r := range nrhs {
					want[i*nrhs+r] += v * x[j*nrhs+r]
				}
			}
			a := transposed.Build().Transpose()
			y := slices.Repeat([]float64{math.NaN()}, len(want))
			if a.Mul(y, x, nrhs); !agree(y, want, 1e-12) {
				t.Fatalf("Mul is wrong for %d vectors", nrhs)
			}
			if a.MulAdd(y, -1, x, nrhs); !agree(y, make([]float64, len(y)), 1e-12) {
				t.Fatalf("MulAdd is wrong for %d vectors", nrhs)
			}
		}
	})
}
