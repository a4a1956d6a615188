package sparse

import (
	"cmp"
	"slices"
)

// maxBand bounds the half bandwidth at which a banded factor is considered.
const maxBand = 128

// bandOrdering returns the narrower of the given order and, on a lattice with
// few points across, the order that runs across it. It fails beyond maxBand.
func bandOrdering(a *Matrix, opts Options, lanes int) (best ordering, ok bool) {
	rows := paddingFor(a.Rows, lanes)
	pad := len(rows)
	for i := range int32(a.Rows) {
		rows = append(rows, i)
	}
	best = ordering{rows: rows, ends: []int32{int32(len(rows))}, band: bandTiles(a, rows, lanes)}
	if opts.I != nil && slices.Min(opts.I) >= 0 {
		extent := func(x []int32) int32 { return slices.Max(x) - slices.Min(x) }
		along, across := opts.J, opts.I
		if extent(along) < extent(across) {
			along, across = across, along
		}
		if extent(across) < maxBand {
			rows = slices.Clone(rows)
			slices.SortFunc(rows[pad:], func(p, q int32) int {
				return cmp.Or(cmp.Compare(along[p], along[q]), cmp.Compare(across[p], across[q]), cmp.Compare(p, q))
			})
			if band := bandTiles(a, rows, lanes); band < best.band {
				best.rows, best.band = rows, band
			}
		}
	}
	return best, best.band*lanes <= maxBand
}

// bandTiles returns the tiles in the longest block row. It gives up once they span more than maxBand.
func bandTiles(a *Matrix, rows []int32, lanes int) int {
	position := positions(rows, a.Rows)
	band := 1
	for k, i := range rows {
		if i == padding {
			continue
		}
		last := int32(k)
		for _, j := range a.row(i) {
			last = max(last, position[j])
		}
		if band = max(band, int(last)/lanes-k/lanes+1); band*lanes > maxBand {
			break
		}
	}
	return band
}

// positions inverts an ordering of n rows.
func positions(rows []int32, n int) []int32 {
	position := make([]int32, n)
	for k, i := range rows {
		if i != padding {
			position[i] = int32(k)
		}
	}
	return position
}
