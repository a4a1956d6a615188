package multigrid

import (
	"math/bits"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

const (
	// lanes is the number of rows in a slice, which the sweeps take together.
	lanes = kernel.SliceRows
	// Rows are sorted by length only within windows, so that neighbours stay near in memory.
	window = 2048
	// Rows with at least this many entries in a triangle sort as equals.
	longRow = 15
)

// layout orders the rows by colour, so that no row of a slice depends on another,
// and stores the triangles in slices: the sliced ELLPACK of Kreutzer et al. (2014).
// A sweep then has neither a chain of dependent rows nor a branch for each row.
//
// Its values are those of the lower triangle, the upper one and the diagonal, in that order.
type layout struct {
	size         int     // the rows, with each colour padded to whole slices
	position     []int32 // of each row
	slot         []int32 // of each entry among the values
	colours      []int   // the first position of each, and then the size
	columns      []int32
	lower, upper []int32 // where each slice starts in columns, in units of lanes
}

func newLayout(a *sparse.Matrix) layout {
	colours, before := colour(a)
	var l layout
	l.position, l.colours = arrange(a, colours, before)
	l.size = l.colours[len(l.colours)-1]
	slices := l.size / lanes
	l.lower, l.upper = make([]int32, slices+1), make([]int32, slices+1)
	for i, k := range l.position {
		s := k/lanes + 1
		l.lower[s] = max(l.lower[s], before[i])
		l.upper[s] = max(l.upper[s], a.Start[i+1]-a.Start[i]-1-before[i])
	}
	for s := range slices {
		l.lower[s+1] += l.lower[s]
	}
	l.upper[0] = l.lower[slices]
	for s := range slices {
		l.upper[s+1] += l.upper[s]
	}
	l.columns, l.slot = make([]int32, l.upper[slices]*lanes), make([]int32, len(a.Index))
	for i, k := range l.position {
		lower, upper := l.lower[k/lanes]*lanes+k%lanes, l.upper[k/lanes]*lanes+k%lanes
		for p := a.Start[i]; p < a.Start[i+1]; p++ {
			switch column := l.position[a.Index[p]]; {
			case column < k:
				l.columns[lower], l.slot[p] = column, lower
				lower += lanes
			case column > k:
				l.columns[upper], l.slot[p] = column, upper
				upper += lanes
			default:
				l.slot[p] = int32(len(l.columns)) + k
			}
		}
	}
	return l
}

// colour gives each row the first colour that no neighbour has, and counts its neighbours of earlier colours.
func colour(a *sparse.Matrix) (colours, before []int32) {
	const few = 64 // colours that a word can track
	colours, before = make([]int32, a.Rows), make([]int32, a.Rows)
	for i := range int32(a.Rows) {
		used, highest := uint64(0), int32(0)
		for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
			if j < i {
				used, highest = used|1<<uint(colours[j]), max(highest, colours[j])
			}
		}
		if colours[i] = int32(bits.TrailingZeros64(^used)); colours[i] == few {
			colours[i] = highest + 1
		}
	}
	for i, own := range colours {
		var count int32
		for _, j := range a.Index[a.Start[i]:a.Start[i+1]] {
			count += int32(uint32(colours[j]-own) >> 31)
		}
		before[i] = count
	}
	return colours, before
}

// arrange places the rows by colour, then by window, then by the lengths of their triangles.
func arrange(a *sparse.Matrix, colours, before []int32) (position []int32, starts []int) {
	var next []int32 // the next free position of each colour
	for _, c := range colours {
		for int(c) >= len(next) {
			next = append(next, 0)
		}
		next[c]++
	}
	starts = []int{0}
	for c, count := range next {
		next[c] = int32(starts[c])
		starts = append(starts, starts[c]+int(count+lanes-1)/lanes*lanes)
	}
	shape := func(i int) int32 {
		return min(before[i], longRow)*(longRow+1) + min(a.Start[i+1]-a.Start[i]-1-before[i], longRow)
	}
	position = make([]int32, a.Rows)
	var order [window]int
	for from := 0; from < a.Rows; from += window {
		to := min(from+window, a.Rows)
		var start [(longRow+1)*(longRow+1) + 1]int
		for i := from; i < to; i++ {
			start[shape(i)+1]++
		}
		for k := 1; k < len(start); k++ {
			start[k] += start[k-1]
		}
		for i := from; i < to; i++ {
			k := shape(i)
			order[start[k]] = i
			start[k]++
		}
		for _, i := range order[:to-from] {
			position[i] = next[colours[i]]
			next[colours[i]]++
		}
	}
	return position, starts
}
