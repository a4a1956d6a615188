package sparse

import (
	"math"
	"slices"
)

// levelSets finds separators in a graph without coordinates: every level of a
// breadth-first search is one. A search within a part gives levels that bend around
// its root, so those of a few searches of the whole graph, which run straight across it, compete.
//
// This extends the automatic nested dissection of George and Liu (1978).
type levelSets struct {
	a      *Matrix
	level  []int32 // unreached only within the part being searched
	queue  []int32
	whole  [][]int32 // the levels of each search of the whole graph
	counts []int32
}

const unreached = -1

func newLevelSets(a *Matrix) *levelSets {
	return &levelSets{a: a, level: make([]int32, a.Rows), queue: make([]int32, 0, a.Rows)}
}

// survey searches the whole graph from a far end, and from both ends of the middle level of that search.
func (l *levelSets) survey(all []vertex) {
	l.search(all, all[0].row)
	l.search(all, l.queue[len(all)-1])
	first, root := slices.Clone(l.level), l.queue[len(all)/2]
	middle := first[root]
	l.whole = append(l.whole, first)
	for k := range 3 {
		if l.search(all, root); k > 0 {
			l.whole = append(l.whole, slices.Clone(l.level))
		}
		for _, i := range l.queue {
			if first[i] == middle {
				root = i
			}
		}
	}
}

// separator is a level of a search.
type separator struct {
	levels []int32
	level  int32
	cost   float64 // its size, over the product of the sizes of the sides
	lowest int32   // a row on the part's first level
}

// cut picks the cheapest level of any search.
func (l *levelSets) cut(part []vertex) (axis int, level int32, ok bool) {
	if l.whole == nil {
		l.survey(part)
	}
	best := l.cheapest(part, l.whole[0])
	for _, levels := range l.whole[1:] {
		if s := l.cheapest(part, levels); s.cost < best.cost {
			best = s
		}
	}
	l.search(part, best.lowest)
	if s := l.cheapest(part, l.level); s.cost < best.cost {
		best = s
	}
	beyond := func(j int32) bool { return best.levels[j] > best.level }
	for k := range part {
		v := &part[k]
		if v.at[0] = best.levels[v.row]; v.at[0] == best.level && !slices.ContainsFunc(l.a.row(v.row), beyond) {
			v.at[0]-- // it separates nothing
		}
	}
	return 0, best.level, !math.IsInf(best.cost, 0)
}

// cheapest costs infinitely much if the part has fewer than three levels.
func (l *levelSets) cheapest(part []vertex, levels []int32) separator {
	best := separator{levels: levels, cost: math.Inf(1), lowest: part[0].row}
	low, high := levels[best.lowest], levels[best.lowest]
	for _, v := range part {
		if levels[v.row] < low {
			low, best.lowest = levels[v.row], v.row
		}
		high = max(high, levels[v.row])
	}
	l.counts = append(l.counts[:0], make([]int32, high-low+1)...)
	for _, v := range part {
		l.counts[levels[v.row]-low]++
	}
	below := 0.0
	for k, count := range l.counts {
		// An empty level counts as one row, so that it must divide the part fairly too.
		if cost := float64(count+1) / (below * (float64(len(part)) - below - float64(count))); cost < best.cost {
			best.level, best.cost = low+int32(k), cost
		}
		below += float64(count)
	}
	return best
}

// search fills level and queue. An empty level lies between two components.
func (l *levelSets) search(part []vertex, root int32) {
	for _, v := range part {
		l.level[v.row] = unreached
	}
	l.queue = l.queue[:0]
	l.flood(root, 0)
	for _, v := range part {
		if l.level[v.row] == unreached {
			l.flood(v.row, l.level[l.queue[len(l.queue)-1]]+2)
		}
	}
}

func (l *levelSets) flood(root, level int32) {
	head := len(l.queue)
	l.level[root] = level
	for l.queue = append(l.queue, root); head < len(l.queue); head++ {
		i := l.queue[head]
		for _, j := range l.a.row(i) {
			if l.level[j] == unreached {
				l.level[j] = l.level[i] + 1
				l.queue = append(l.queue, j)
			}
		}
	}
}
