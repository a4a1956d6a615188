package sparse

import "math/bits"

// addToPivotRows adds the rows of a child's Schur complement that are pivots of f.
func (f *front) addToPivotRows(child *supernode, schur []float64, offsets []int) {
	shift, rows := bits.TrailingZeros(uint(f.lanes))&7, 0
	for _, column := range child.inParent {
		i := int(column)
		if i >= f.pivots() {
			break
		}
		offsets[rows] = f.tile(i>>shift, 0) + i&(f.lanes-1)<<shift
		rows++
	}
	f.extendAdd(f.u, f.lanes*f.lanes, offsets, child, schur, 0, rows)
}

// addToSchur adds the other rows.
func (f *front) addToSchur(child *supernode, schur []float64, offsets []int) {
	pivots, side, from := f.pivots(), f.schurSide(), len(child.inParent)
	for from > 0 && int(child.inParent[from-1]) >= pivots {
		from--
		offsets[from] = (int(child.inParent[from])-pivots)*side - pivots
	}
	f.extendAdd(f.schur, f.lanes, offsets, child, schur, from, len(child.inParent))
}

// extendAdd adds the rows [from, to) of a child's Schur complement to dst, in
// which row i meets tile column j at offsets[i] + j·tileStride. It takes the
// columns that share a tile of dst together, and so also adds meaningless
// values below the diagonal, where nothing uses them.
func (f *front) extendAdd(dst []float64, tileStride int, offsets []int, child *supernode, schur []float64, from, to int) {
	const rowBlock = 32 // rows that the cache follows at once
	shift, mask := bits.TrailingZeros(uint(f.lanes))&7, int32(f.lanes-1)
	columns, stride := child.inParent, child.schurSide()
	for i := from; i < to; i += rowBlock {
		for j, end := i, i; j < len(columns); j = end {
			tile, pattern := columns[j]>>shift, 0
			for ; end < len(columns) && columns[end]>>shift == tile; end++ {
				pattern |= 1 << (columns[end] & mask & 7)
			}
			f.set.ExpandAdd(dst, int(tile)*tileStride, offsets[i:min(end, i+rowBlock, to)], schur[i*stride+j:], stride, pattern)
		}
	}
}
