package linsolve

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Times in nanoseconds, from BenchmarkSolver on one core with AVX-512. Only their ratios decide anything.
const (
	perFactorFlop      = 0.02
	perFactorEntry     = 3.0 // to assemble the fronts
	perSubstitution    = 0.8 // for each entry of one triangle, forward and back
	perProductEntry    = 1.0
	perCycleEntry      = 3.5 // for each entry of the matrix, with the Krylov method's share
	flopsPerNanosecond = 3   // the rate that package cost assumes
)

const (
	cyclesPerDigit = 2.0
	typicalDigits  = 8
	rebuildCycles  = 12 // the cost of a new hierarchy
	// A factor is chosen even if it is this much slower: its adjoint solves are nearly free.
	factorBonus = 1.25
	// No factor above this size is made, however many solves it would save.
	maxFactorBytes = 1.5e9
	// Behind multigrid, the memory of a factor above this size is given back after use.
	maxIdleBytes = 2e8
	// The memory of multigrid for each entry of the matrix, with the Krylov vectors.
	multigridEntryBytes = 80
)

// costs compares the methods on one system. Times are in nanoseconds.
type costs struct {
	triangles                   float64 // 1 for Cholesky, 2 for LU
	factor, substitution        float64
	product, cycle              float64
	factorBytes, multigridBytes float64
	noCells                     bool
}

// estimateCosts predicts the factor that nested dissection would give, without ordering anything.
// It takes each connected part as a row of square slabs, which one breadth-first search measures.
func estimateCosts(s *system) costs {
	entries := float64(len(s.Index))
	c := costs{
		triangles: 2, product: perProductEntry * entries, cycle: perCycleEntry * entries,
		multigridBytes: multigridEntryBytes * entries, noCells: s.leading == 0,
	}
	if s.symmetric {
		c.triangles = 1
	}
	var flops, size float64
	eachPart(s.Matrix, func(widths []int) {
		rows, widest := 0.0, float64(slices.Max(widths))
		for _, w := range widths {
			rows += float64(w)
		}
		// A slab of t layers with a side of m has levels that grow by t, up to t·m.
		side := float64(1 + slices.IndexFunc(widths, func(w int) bool { return float64(w) >= 0.9*widest }))
		layers := widest / side
		const flopsPerCube, fillPerDoubling, tileFill = 10, 3.5, 14
		flops += flopsPerCube * rows * widest * layers
		size += rows * (tileFill + fillPerDoubling*layers*math.Log2(2+side/layers))
	})
	c.setFactor(flops, size)
	return c
}

func (c *costs) setFactor(flops, size float64) {
	c.factor = c.triangles * (perFactorFlop*flops + perFactorEntry*size)
	c.substitution, c.factorBytes = perSubstitution*size, 8*c.triangles*size
}

// measure replaces the estimate of the factor by its true counts.
func (c *costs) measure(s *sparse.Symbolic) { c.setFactor(s.Flops(), float64(s.Bytes()/8)) }

func (c *costs) multigridSolve() float64 { return c.cycle * cyclesPerDigit * typicalDigits }

// patience returns the cycles that cost as much as a factor.
func (c *costs) patience() int {
	if c.factorBytes > maxFactorBytes {
		return maxCycles
	}
	return int(min(c.factor/c.cycle, maxCycles))
}

// favourFactor reports whether a factor is the better way to solve so many systems with one matrix.
func (c *costs) favourFactor(solves int) bool {
	n := float64(max(solves, 1))
	return c.noCells || c.factorBytes <= maxFactorBytes && c.factor+n*c.substitution <= factorBonus*n*c.multigridSolve()
}

// eachPart reports, for each connected part, the rows on each level of a breadth-first search from a far end.
func eachPart(a *sparse.Matrix, report func(widths []int)) {
	visits, queue := make([]uint8, a.Rows), make([]int32, 0, a.Rows)
	var widths []int
	search := func(root int32) {
		visits[root]++
		queue, widths = append(queue[:0], root), widths[:0]
		for mark, from := visits[root], 0; from < len(queue); {
			level := queue[from:]
			for _, i := range level {
				for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
					if visits[j] != mark {
						visits[j], queue = mark, append(queue, j)
					}
				}
			}
			widths, from = append(widths, len(level)), from+len(level)
		}
	}
	for i := range int32(a.Rows) {
		if visits[i] == 0 {
			search(i)
			search(queue[len(queue)-1])
			report(widths)
		}
	}
}
