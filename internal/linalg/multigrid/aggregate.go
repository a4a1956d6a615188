package multigrid

import "github.com/bayesflow-go/bayesflow/internal/linalg/sparse"

const (
	// none is the group of a row that smoothing alone solves, and the target of its entries.
	none = -1
	// unpaired is the group of a row that awaits its turn.
	unpaired = -2
)

const (
	// A row has no group if its diagonal is this many times its couplings. The
	// margin is wide, so that it holds for other values too.
	dominance = 500.0
	// Pairing repeats until a level has this many times fewer rows than the last.
	reduction = 3.3
	maxPasses = 5
	// The worst quality that a pair may have. A cube of an even grid has 3.
	worstQuality = 5.0
	// A later neighbour must be this much better than an earlier one, which keeps groups regular on a regular grid.
	preference = 1.1
	// A row joins a finished pair if that is this much better than any free neighbour.
	joining = 2.0
)

// coarsening is a grouping of a matrix's rows, and the sum of the matrix over those groups.
type coarsening struct {
	matrix *sparse.Matrix
	group  []int32 // of each row
	target []int32 // of each entry
}

// coarsen groups the rows of a symmetric matrix by pairing them, and then the pairs.
func coarsen(a *sparse.Matrix) coarsening {
	cells, group := describe(a)
	limit := worstQuality
	cells = pair(a, cells, group, limit)
	c := sum(a, group, len(cells))
	for pass := 1; pass < maxPasses && reduction*float64(len(cells)) > float64(a.Rows); pass++ {
		group = make([]int32, len(cells))
		for i := range group {
			group[i] = unpaired
		}
		cells = pair(c.matrix, cells, group, limit)
		if 4*len(cells) > 3*len(group) {
			limit *= 2 // too few pairs were good enough
		}
		c = c.then(sum(c.matrix, group, len(cells)))
	}
	return c
}

// cell sums, over the rows of a group, the diagonal and what it has beyond the couplings.
type cell struct{ diagonal, excess float64 }

func (c cell) plus(d cell) cell { return cell{c.diagonal + d.diagonal, c.excess + d.excess} }

// describe returns each row as a cell, and a grouping in which the dominant rows are settled.
func describe(a *sparse.Matrix) ([]cell, []int32) {
	cells, group := make([]cell, a.Rows), make([]int32, a.Rows)
	for i := range int32(a.Rows) {
		var diagonal, couplings float64
		for p := a.Start[i]; p < a.Start[i+1]; p++ {
			if v := a.Value[p]; a.Index[p] == i {
				diagonal = v
			} else if v < 0 {
				couplings -= v
			}
		}
		cells[i], group[i] = cell{max(diagonal, couplings), max(diagonal-couplings, 0)}, none
		if dominance*couplings > diagonal {
			group[i] = unpaired
		}
	}
	return cells, group
}

// merit is the inverse of the quality of Napov and Notay (2012): what it costs
// in energy for two cells to differ, over what the smoother takes it to cost.
// The convergence of two levels is bounded by the least merit of a group.
func merit(c, d cell, coupling float64) float64 {
	if c.excess > 0 && d.excess > 0 {
		coupling += c.excess * d.excess / (c.excess + d.excess)
	}
	return coupling * (c.diagonal + d.diagonal) / (c.diagonal * d.diagonal)
}

// pair gives each unpaired row a group, with the best neighbour within the limit of quality, and returns the groups.
func pair(a *sparse.Matrix, cells []cell, group []int32, limit float64) []cell {
	groups := make([]cell, 0, a.Rows*3/4)
	for i := range int32(a.Rows) {
		if group[i] != unpaired {
			continue
		}
		partner, best := int32(none), 1/limit
		for p := a.Start[i]; p < a.Start[i+1]; p++ {
			j, coupling := a.Index[p], -a.Value[p]
			if j == i || group[j] == none || !(coupling > 0) {
				continue
			}
			var m float64
			if group[j] == unpaired {
				m = merit(cells[i], cells[j], coupling)
			} else {
				m = merit(cells[i], groups[group[j]], coupling) / joining
			}
			if m > best {
				partner, best = j, m*preference
			}
		}
		switch {
		case partner == none:
			group[i], groups = int32(len(groups)), append(groups, cells[i])
		case group[partner] == unpaired:
			group[i], group[partner] = int32(len(groups)), int32(len(groups))
			groups = append(groups, cells[i].plus(cells[partner]))
		default:
			group[i] = group[partner]
			groups[group[i]] = groups[group[i]].plus(cells[i])
		}
	}
	return groups
}

// sum adds up the rows and the columns of each group. The rows of the result are not sorted.
func sum(a *sparse.Matrix, group []int32, groups int) coarsening {
	first, next := make([]int32, groups), make([]int32, a.Rows) // lists of members
	latest := make([]int32, groups)                             // the last entry made in each column
	for g := range first {
		first[g], latest[g] = none, none
	}
	for i := int32(a.Rows) - 1; i >= 0; i-- {
		if g := group[i]; g != none {
			next[i], first[g] = first[g], i
		}
	}
	start, index, target := make([]int32, groups+1), make([]int32, 0, len(a.Index)*3/4), make([]int32, len(a.Index))
	for p := range target {
		target[p] = none
	}
	for g, i := range first {
		for begin := start[g]; i != none; i = next[i] {
			for p := a.Start[i]; p < a.Start[i+1]; p++ {
				column := group[a.Index[p]]
				if column == none {
					continue
				}
				if latest[column] < begin {
					latest[column], index = int32(len(index)), append(index, column)
				}
				target[p] = latest[column]
			}
		}
		start[g+1] = int32(len(index))
	}
	value := make([]float64, len(index))
	for p, q := range target {
		if q != none {
			value[q] += a.Value[p]
		}
	}
	return coarsening{&sparse.Matrix{Rows: groups, Cols: groups, Start: start, Index: index, Value: value}, group, target}
}

// then returns c followed by d, in the memory of c.
func (c coarsening) then(d coarsening) coarsening {
	renumber(c.group, d.group)
	renumber(c.target, d.target)
	return coarsening{d.matrix, c.group, c.target}
}

func renumber(list, number []int32) {
	for k, old := range list {
		if old != none {
			list[k] = number[old]
		}
	}
}

// sorted puts the columns of each row in order. Only the pattern remains.
func (c coarsening) sorted() coarsening {
	for p := range c.matrix.Value {
		c.matrix.Value[p] = float64(p)
	}
	c.matrix = c.matrix.Transpose().Transpose()
	moved := make([]int32, len(c.matrix.Value))
	for p, from := range c.matrix.Value {
		moved[int(from)] = int32(p)
	}
	renumber(c.target, moved)
	c.matrix.Value = nil
	return c
}
