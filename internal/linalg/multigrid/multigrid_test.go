package multigrid

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// network returns the balance of a square of cells with uneven conductances, some
// diagonal links, a well that joins 80 cells, and a leak on one side.
func network(side int, upstream float64) *sparse.Matrix {
	rng, n := rand.New(rand.NewPCG(1, 1)), side*side
	b := sparse.NewBuilder(n+1, n+1)
	connect := func(i, j int) {
		c := math.Exp(rng.NormFloat64())
		b.Add(i, i, c)
		b.Add(j, i, -c)
		b.Add(j, j, c*(1+upstream))
		b.Add(i, j, -c*(1+upstream))
	}
	for i := range n {
		if i%side == 0 {
			b.Add(i, i, 1)
		} else {
			connect(i-1, i)
		}
		if i >= side {
			connect(i-side, i)
		}
		if i >= side && i%side > 0 && rng.IntN(4) == 0 {
			connect(i-side-1, i)
		}
	}
	for k := range 80 {
		connect(n/2+k, n)
	}
	return b.Build()
}

func randomVector(h *Hierarchy) []float64 {
	rng, v := rand.New(rand.NewPCG(2, 2)), make([]float64, h.Size())
	for _, k := range h.Positions() {
		v[k] = rng.Float64()
	}
	return v
}

func TestApplyReturnsTheProduct(t *testing.T) {
	defer func(set kernel.Set) { kernel.Active = set }(kernel.Active)
	a := network(60, 0.1)
	for _, kernel.Active = range kernel.Supported() {
		h := Build(a, false)
		c, x, ax := h.NewCycle(), randomVector(h), randomVector(h)
		if err := c.Update(a.Value, nil); err != nil {
			t.Fatal(err)
		}
		c.Apply(x, ax, randomVector(h))
		inOrder, want := make([]float64, a.Rows), make([]float64, a.Rows)
		for i, k := range h.Positions() {
			inOrder[i] = x[k]
		}
		a.Mul(want, inOrder, 1)
		for i, k := range h.Positions() {
			if !(math.Abs(ax[k]-want[i]) < 1e-9) {
				t.Fatalf("%v: row %d of the product is %g, want %g", kernel.Active, i, ax[k], want[i])
			}
		}
	}
}

func TestConvergenceDoesNotSlowWithSize(t *testing.T) {
	for _, side := range []int{40, 200} {
		a := network(side, 0)
		h, set := Build(a, true), kernel.Active
		c, r, z, az := h.NewCycle(), randomVector(h), randomVector(h), randomVector(h)
		if err := c.Update(a.Value, nil); err != nil {
			t.Fatal(err)
		}
		const steps = 12
		var energies []float64 // near those of the error
		for range steps + 1 {
			c.Apply(z, az, r)
			energies = append(energies, set.Dot(z, r))
			set.Axpy(-set.Dot(z, r)/set.Dot(z, az), az, r)
		}
		if rate := math.Pow(energies[steps]/energies[0], 0.5/steps); !(rate < 0.5) {
			t.Errorf("side %d, %d levels: steepest descent leaves %.2f of the error at each step", side, len(h.levels), rate)
		}
	}
}
