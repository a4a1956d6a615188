package sparse

import (
	"errors"
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// ErrSingular reports a pivot that is negligible or not finite.
var ErrSingular = errors.New("the matrix is singular")

// LU is the factor A = LU of a matrix whose pattern is symmetric but whose values
// need not be. It does not pivot, which is stable if the diagonal dominates the
// rows or the columns. U and Lᵀ each have the tiles of a Cholesky factor, and
// each is updated as one would be, but with the other's multipliers.
type LU struct {
	s       *Symbolic
	mirror  []int32
	tiles   []float64 // U, then Lᵀ
	stacks  [2]sides
	floor   []float64
	offsets []int
	valid   bool
}

// sides holds the upper triangles of a matrix and of its transpose.
type sides [2][]float64

func (s sides) from(k int) sides { return sides{s[0][k:], s[1][k:]} }

// NewLU allocates a factor, to be filled by Factor. It keeps mirror, the Mirror of the analysed pattern.
func (s *Symbolic) NewLU(mirror []int32) *LU {
	f := &LU{s: s, mirror: mirror, tiles: kernel.Aligned(2 * s.size), floor: make([]float64, s.maxFront), offsets: make([]int, s.maxFront)}
	for k, size := range stackSizes(s.roots) {
		f.stacks[k] = sides{kernel.Aligned(size), kernel.Aligned(size)}
	}
	return f
}

// Factor factors the matrix with the analysed pattern and these values, on the
// calling goroutine and without allocating. A pivot no larger in size than
// DropTolerance times its original diagonal is an error, which wraps ErrSingular.
func (f *LU) Factor(values []float64) error {
	err := f.factorOnStacks(f.s.roots, values[:f.s.nonzeros], f.stacks[0], f.stacks[1])
	f.valid = err == nil
	return err
}

// Solve overwrites the row-major n × nrhs block b with A⁻¹b, as Cholesky.Solve does.
func (f *LU) Solve(b []float64, nrhs int) {
	triangles{f.s, f.tiles[f.s.size:], f.tiles, f.valid}.solve(b, nrhs)
}

// SolveTransposed is Solve for Aᵀ.
func (f *LU) SolveTransposed(b []float64, nrhs int) {
	triangles{f.s, f.tiles, f.tiles[f.s.size:], f.valid}.solve(b, nrhs)
}

// factorOnStacks uses its stacks as workspace.factorOnStacks does.
func (f *LU) factorOnStacks(nodes []*supernode, values []float64, own, other sides) error {
	for _, node := range nodes {
		if err := f.factorOnStacks(node.children, values, other, own); err != nil {
			return err
		}
		if err := f.factorFront(node, values, other, own); err != nil {
			return err
		}
		own = own.from(node.schurSize())
	}
	return nil
}

func (f *LU) factorFront(node *supernode, values []float64, children, schur sides) error {
	tiles, size := f.tiles[node.at:], f.s.size
	upper := front{node, f.s.set, tiles[:node.size()], schur[0], tiles, size, 0}
	lower := front{node, f.s.set, tiles[size:][:node.size()], schur[1], tiles, 0, size}
	clear(upper.u)
	clear(lower.u)
	for _, e := range node.entries {
		upper.u[e.to], lower.u[e.to] = values[e.from], values[f.mirror[e.from]]
	}
	for k := range node.pivots() {
		i := k / node.lanes
		f.floor[k] = f.s.dropTolerance * math.Abs(upper.u[node.tile(i, i)+(k-i*node.lanes)*(node.lanes+1)])
	}
	rest := children
	for _, child := range node.children {
		upper.addToPivotRows(child, rest[0], f.offsets)
		lower.addToPivotRows(child, rest[1], f.offsets)
		rest = rest.from(child.schurSize())
	}
	if err := f.eliminate(&upper, &lower); err != nil {
		return err
	}
	for _, child := range node.children {
		upper.addToSchur(child, children[0], f.offsets)
		lower.addToSchur(child, children[1], f.offsets)
		children = children.from(child.schurSize())
	}
	return nil
}

// eliminate goes through the panels of a front, as eliminateDense and eliminateBand do.
func (f *LU) eliminate(upper, lower *front) error {
	banded := upper.shrink == 0
	for from, to := 0, 0; from < upper.rows; from = to {
		to = min(from+panelPivots/upper.lanes, upper.rows)
		for i := from; i < to; i++ {
			if banded {
				upper.updateBandRow(i)
				lower.updateBandRow(i)
			} else {
				upper.updateRow(i, from)
				lower.updateRow(i, from)
			}
			if err := f.eliminateRow(upper, lower, i); err != nil {
				return err
			}
		}
		for end := upper.cols; end > to && !banded; end -= stripTiles {
			upper.updateStrip(end, from, to)
			lower.updateStrip(end, from, to)
		}
	}
	return nil
}

// eliminateRow finishes block row i of both sides, and checks its pivots.
func (f *LU) eliminateRow(upper, lower *front, i int) error {
	var pivots [kernel.MaxLanes]float64
	at := upper.tile(i, i)
	upper.set.EliminateLU(upper.u[at:], lower.u[at:], upper.tilesIn(i), &pivots)
	for k, pivot := range pivots[:upper.lanes] {
		column := i*upper.lanes + k
		if size := math.Abs(pivot); column >= upper.padding && !(size > f.floor[column] && size <= math.MaxFloat64) {
			return fmt.Errorf("%w: row %d has pivot %g", ErrSingular, upper.index[column], pivot)
		}
	}
	return nil
}
