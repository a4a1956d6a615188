package sparse

import (
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

const (
	panelPivots = 128 // pivots that update the rest of a front together
	stripTiles  = 3   // the most that one Update takes
)

// front is a supernode with its numbers.
type front struct {
	*supernode
	set   kernel.Set
	u     []float64 // the pivot rows, in tiles
	schur []float64 // row-major; only the upper triangle is meaningful

	// Updates multiply the pivot rows at tiles[left:] by u, which is tiles[own:].
	// In a Cholesky factor they are the same.
	tiles     []float64
	left, own int
}

// factorFront assembles and eliminates the pivot rows of a supernode, and
// leaves in schur what remains of its children's complements, minus U₁₂ᵀU₁₂.
func (w *workspace) factorFront(node *supernode, children [][]float64, schur []float64, threads int) error {
	s := w.c.s
	f := front{supernode: node, set: s.set, u: w.c.tiles[node.at:][:node.size()], schur: schur, tiles: w.c.tiles[node.at:]}
	clear(f.u)
	for _, e := range node.entries {
		f.u[e.to] = w.values[e.from]
	}
	w.setFloor(&f)
	for k, child := range node.children {
		f.addToPivotRows(child, children[k], w.offsets)
	}
	var err error
	if node.shrink == 0 {
		err = w.eliminateBand(&f)
	} else {
		err = w.eliminateDense(&f, threads)
	}
	if err != nil {
		return err
	}
	for k, child := range node.children {
		f.addToSchur(child, children[k], w.offsets)
	}
	return nil
}

// setFloor sets the value that each pivot must exceed, from the diagonal of A.
func (w *workspace) setFloor(f *front) {
	tolerance := w.c.s.dropTolerance
	if tolerance == 0 {
		clear(w.floor[:f.pivots()])
		return
	}
	for i := range f.rows {
		diagonal := f.u[f.tile(i, i):]
		for k := range f.lanes {
			w.floor[i*f.lanes+k] = tolerance * max(0, diagonal[k*f.lanes+k])
		}
	}
}

func (w *workspace) eliminateBand(f *front) error {
	for i := range f.rows {
		f.updateBandRow(i)
		if err := w.eliminateRow(f, i); err != nil {
			return err
		}
	}
	return nil
}

// eliminateDense looks left within a panel of pivots, and right from it.
func (w *workspace) eliminateDense(f *front, threads int) error {
	for from, to := 0, 0; from < f.rows; from = to {
		to = min(from+panelPivots/f.lanes, f.rows)
		for i := from; i < to; i++ {
			f.updateRow(i, from)
			if err := w.eliminateRow(f, i); err != nil {
				return err
			}
		}
		rest := float64((f.cols - to) * f.lanes)
		if threads > 1 && rest*rest*float64((to-from)*f.lanes) > parallelFlops {
			f.updateInParallel(from, to, threads)
			continue
		}
		for end := f.cols; end > to; end -= stripTiles {
			f.updateStrip(end, from, to)
		}
	}
	return nil
}

// updateBandRow updates each tile of block row i from exactly the block rows that reach it.
func (f *front) updateBandRow(i int) {
	for j := i; j < i+f.tilesIn(i); j++ {
		if from := max(0, j-f.width+1); from < i {
			f.set.Update(f.u[f.tile(i, j):], f.lanes, 0, 1, f.tiles, f.left+f.tile(from, i), f.own+f.tile(from, j), f.column(from, i), true)
		}
	}
}

// updateRow applies the block rows [from, i) to block row i.
func (f *front) updateRow(i, from int) {
	for j, tiles := i, 0; j < f.cols && i > from; j += tiles {
		if tiles = min(stripTiles, f.cols-j); f.cols-j == stripTiles+1 {
			tiles-- // rather than leave one alone
		}
		f.update(i, j, tiles, from, i)
	}
}

func (f front) updateInParallel(from, to, threads int) {
	linalg.ForWorkers(threads, (f.cols-to+stripTiles-1)/stripTiles, func(_, k int) {
		f.updateStrip(f.cols-k*stripTiles, from, to)
	})
}

// updateStrip applies the block rows [from, to) to all later rows, in the columns just before end.
func (f *front) updateStrip(end, from, to int) {
	for i := to; i < end; i++ {
		j := max(i, end-stripTiles)
		f.update(i, j, end-j, from, to)
	}
}

// update applies the block rows [from, to) to the tiles from (i, j) on. The
// first update of the Schur complement overwrites it.
func (f *front) update(i, j, tiles, from, to int) {
	at, column := f.tile(from, i), f.column(from, to)
	a, b := f.left+at, f.own+at+(j-i)*f.lanes*f.lanes
	if i < f.rows {
		f.set.Update(f.u[f.tile(i, j):], f.lanes, f.lanes*f.lanes, tiles, f.tiles, a, b, column, true)
		return
	}
	side := f.schurSide()
	f.set.Update(f.schur[((i-f.rows)*side+j-f.rows)*f.lanes:], side, f.lanes, tiles, f.tiles, a, b, column, from > 0)
}

// eliminateRow finishes block row i and checks its pivots. Padding has a zero
// pivot, so the kernel drops it.
func (w *workspace) eliminateRow(f *front, i int) error {
	var pivots [kernel.MaxLanes]float64
	floor := w.floor[i*f.lanes:][:f.lanes]
	f.set.Eliminate(f.u[f.tile(i, i):], f.tilesIn(i), floor, &pivots)
	for k, least := range floor {
		pivot, column := pivots[k], i*f.lanes+k
		if pivot > least && pivot <= math.MaxFloat64 || column < f.padding {
			continue
		}
		if tolerance := w.c.s.dropTolerance; tolerance > 0 && pivot >= -least/tolerance && !math.IsInf(pivot, 0) {
			w.c.dropped.Add(1)
			continue
		}
		return fmt.Errorf("%w: row %d has pivot %g", linalg.ErrNotPositiveDefinite, f.index[column], pivot)
	}
	return nil
}
