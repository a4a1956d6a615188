package sparse

import (
	"math/rand/v2"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

func eachSet(t *testing.T, body func(t *testing.T)) {
	defer func(set kernel.Set) { kernel.Active = set }(kernel.Active)
	for _, kernel.Active = range kernel.Supported() {
		t.Run(kernel.Active.String(), body)
	}
}

func normals(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// lattice describes a diagonally dominant matrix with random couplings between neighbouring points.
type lattice struct {
	nx, ny, perPoint int
	denseRows        int
	removed          float64 // the chance that a point is missing
}

func (l lattice) build(rng *rand.Rand) (*Matrix, Options) {
	opts := Options{Threads: 1, I: []int32{}}
	rowsAt := make([][]int, l.nx*l.ny)
	for p := range rowsAt {
		if rng.Float64() < l.removed {
			continue
		}
		for range l.perPoint {
			rowsAt[p] = append(rowsAt[p], len(opts.I))
			opts.I, opts.J = append(opts.I, int32(p%l.nx)), append(opts.J, int32(p/l.nx))
		}
	}
	placed := len(opts.I)
	b := NewBuilder(placed+l.denseRows, placed+l.denseRows)
	diagonal := make([]float64, b.rows)
	couple := func(i, j int) {
		v := rng.Float64() - 0.75
		b.Add(i, j, v)
		b.Add(j, i, v)
		diagonal[i] += max(v, -v)
		diagonal[j] += max(v, -v)
	}
	for i := range placed {
		x, y := int(opts.I[i]), int(opts.J[i])
		for q := max(y-1, 0); q <= y; q++ {
			for p := max(x-1, 0); p <= min(x+1, l.nx-1); p++ {
				for _, j := range rowsAt[q*l.nx+p] {
					if j < i {
						couple(i, j)
					}
				}
			}
		}
	}
	for i := placed; i < b.rows; i++ {
		opts.I, opts.J = append(opts.I, -1), append(opts.J, -1)
		for j := range i {
			couple(i, j)
		}
	}
	for i, d := range diagonal {
		b.Add(i, i, d+0.1)
	}
	return b.Build(), opts
}
