// Package series reads MODFLOW 6's time series and time-array series, and gives their values at time steps.
package series

import (
	"math"
	"sort"
)

// method is the way in which a series is interpolated.
type method uint8

const (
	unset method = iota
	stepwise
	linear
	linearEnd
)

// sameTime is the relative difference below which MODFLOW takes two times for one.
const sameTime = 100 * 0x1p-52

func same(a, b float64) bool { return math.Abs(a-b) <= sameTime*max(math.Abs(a), math.Abs(b)) }

func before(a, b float64) bool { return a < b && !same(a, b) }

// term is the weight of one record in a step's value.
type term struct {
	record int
	weight float64
}

// timeline is the times of a series' records, which do not fall.
type timeline struct {
	times  []float64
	method method
}

// over returns the terms of the value for a step: the mean over it or, by LINEAREND, the value at
// its end. It reports whether the series covers the step.
func (t timeline) over(start, end float64) ([]term, bool) {
	switch {
	case t.method == linearEnd || end <= start:
		return t.at(end)
	case before(t.times[len(t.times)-1], end):
		return nil, false
	case before(start, t.times[0]):
		// MODFLOW gives 0 for the whole of such a step, unless it is the first.
		return nil, start > 0
	}
	var terms []term
	first := sort.Search(len(t.times), func(i int) bool { return before(start, t.times[i]) }) - 1
	for i := first; i+1 < len(t.times) && (i == first || before(t.times[i], end)); i++ {
		from, to := start, end
		if i > first {
			from = t.times[i]
		}
		if before(t.times[i+1], end) {
			to = t.times[i+1]
		}
		share := (to - from) / (end - start)
		if t.method == stepwise {
			terms = append(terms, term{i, share})
		} else if share > 0 {
			along := ((from+to)/2 - t.times[i]) / (t.times[i+1] - t.times[i])
			terms = append(terms, term{i, share * (1 - along)}, term{i + 1, share * along})
		}
	}
	return terms, true
}

// at returns the terms of the value at an instant. At a record's time, a stepwise series still has the value before it.
func (t timeline) at(time float64) ([]term, bool) {
	later := sort.Search(len(t.times), func(i int) bool { return !before(t.times[i], time) })
	switch {
	case later == 0:
		return []term{{0, 1}}, same(t.times[0], time)
	case t.method == stepwise:
		return []term{{later - 1, 1}}, true
	case later == len(t.times):
		return nil, false
	}
	along := (time - t.times[later-1]) / (t.times[later] - t.times[later-1])
	return []term{{later - 1, 1 - along}, {later, along}}, true
}
