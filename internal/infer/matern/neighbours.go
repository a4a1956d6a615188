package matern

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
)

// classify numbers the positions along an axis, so that those of one class have the same surroundings.
func classify(r *refinement, axis int, scaled []float64, reach int) (classes []int, count int) {
	kept, known := r.kept[axis], map[string]int{}
	var key []byte
	for at, i := range kept {
		key = key[:0]
		for other := max(at-reach, 0); other <= min(at+reach, len(kept)-1); other++ {
			steps := 2 * (kept[other] - i)
			if axis == r.axis && r.added[other] {
				steps++
			}
			key = binary.LittleEndian.AppendUint64(binary.AppendVarint(key, int64(steps)), math.Float64bits(rounded(scaled[kept[other]]-scaled[i])))
		}
		class, ok := known[string(key)]
		if !ok {
			class = len(known)
			known[string(key)] = class
		}
		classes = append(classes, class)
	}
	return classes, len(known)
}

// candidate is an earlier point within reach.
type candidate struct {
	distance float64
	offset   int32
	// inRow marks one that the same refinement adds to the same row.
	inRow bool
}

func (l *lattice) candidates(r *refinement, at [MaxAxes]int, scaled [MaxAxes][]float64, reach [MaxAxes]int, dst []candidate) []candidate {
	var low, high [MaxAxes]int
	for a := range at {
		low[a], high[a] = max(at[a]-reach[a], 0), min(at[a]+reach[a], len(r.kept[a])-1)
	}
	square := func(a, other int) float64 {
		gap := rounded(scaled[a][r.kept[a][other]] - scaled[a][r.kept[a][at[a]]])
		return gap * gap
	}
	point := l.index(r, at)
	for k := low[2]; k <= high[2]; k++ {
		for j := low[1]; j <= high[1]; j++ {
			across := square(1, j) + square(2, k)
			for i := low[0]; i <= high[0]; i++ {
				other := [MaxAxes]int{i, j, k}
				if offset, isNew := l.index(r, other)-point, r.isNew(other); !isNew || offset < 0 {
					dst = append(dst, candidate{across + square(0, i), int32(offset), isNew && j == at[1] && k == at[2]})
				}
			}
		}
	}
	return dst
}

// nearest returns the stencil of a point with so many of the candidates.
func nearest(point int, candidates []candidate, count int) stencil {
	if len(candidates) > count {
		slices.SortFunc(candidates, func(a, b candidate) int {
			return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(b.offset, a.offset))
		})
		candidates = candidates[:count]
	}
	s := stencil{point: point, offsets: make([]int32, 0, len(candidates))}
	for _, inRow := range []bool{false, true} {
		s.settled = len(s.offsets)
		for _, c := range candidates {
			if c.inRow == inRow {
				s.offsets = append(s.offsets, c.offset)
			}
		}
	}
	slices.Sort(s.offsets[:s.settled])
	return s
}
