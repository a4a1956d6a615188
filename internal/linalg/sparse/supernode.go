package sparse

import "github.com/bayesflow-go/bayesflow/internal/linalg/kernel"

// supernode is a run of block rows of U, in A = UᵀU, that share their columns.
// Its front is the dense matrix over those columns: the pivot rows, which stay
// in the factor, and the Schur complement of the rest, which goes to the parent.
type supernode struct {
	layout
	at       int     // of its first tile in the factor
	index    []int32 // the row of A for each column of the front; padding repeats the first true pivot
	padding  int     // among its first pivots
	entries  []entry
	inParent []int32 // the column of the parent's front for each column of the Schur complement
	children []*supernode

	stacks [2]int  // the sizes that factorOnStacks needs for its children
	flops  float64 // of its whole subtree
}

// entry sends values[from] to a place in the pivot rows, which limits one supernode to 32 GiB.
type entry struct{ from, to uint32 }

// layout places the tiles of the pivot rows, one block row after another.
type layout struct {
	lanes      int
	rows, cols int // in tiles: the pivots and the whole front
	width      int // the tiles of the first block row
	shrink     int // 1 if each block row is one tile shorter than the last, 0 in a band
}

func (l *layout) pivots() int { return l.rows * l.lanes }

// schurSide returns the rows, and the stride, of the Schur complement.
func (l *layout) schurSide() int { return (l.cols - l.rows) * l.lanes }

// schurSize includes the vector that ExpandAdd may read past the end.
func (l *layout) schurSize() int { return l.schurSide()*l.schurSide() + kernel.MaxLanes }

// tile returns the offset of tile (i, j), for j ≥ i.
func (l *layout) tile(i, j int) int {
	return (i*l.width - l.shrink*(i*(i-1)>>1) + j - i) * l.lanes * l.lanes
}

func (l *layout) size() int { return l.tile(l.rows, l.rows) }

// tilesIn returns the length of block row i.
func (l *layout) tilesIn(i int) int { return min(l.width, l.cols-i) }

// column describes a column of tiles through the block rows [from, to).
func (l *layout) column(from, to int) kernel.Column {
	area := l.lanes * l.lanes
	return kernel.Column{Depth: to - from, Step: (l.width - l.shrink*from - 1) * area, Shrink: l.shrink * area}
}

// ownFlops counts t² operations for a row of t stored entries.
func (l *layout) ownFlops() (flops float64) {
	for i := range l.rows {
		t := float64(l.tilesIn(i) * l.lanes)
		flops += float64(l.lanes) * t * t
	}
	return flops
}
