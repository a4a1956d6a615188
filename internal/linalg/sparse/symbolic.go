package sparse

import (
	"math/bits"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// Options guides Analyze and the factorisations made from its result.
type Options struct {
	// I and J, if set, give the lattice point of each row. Several rows may share
	// a point, and rows should couple only to the eight points around it. A negative
	// I marks a dense row with no position, which goes last. They affect only speed.
	I, J []int32
	// Threads bounds the goroutines of Factor: 0 is all, 1 the calling one only.
	Threads int
	// DropTolerance, if positive, admits semidefinite matrices: a pivot at or below
	// DropTolerance times its original diagonal is dropped, and its unknown solves
	// to zero. A pivot below minus that diagonal is still an error.
	DropTolerance float64
}

// Symbolic is the analysis of a pattern. It is immutable, and may be shared.
type Symbolic struct {
	set           kernel.Set
	n, nonzeros   int
	threads       int
	dropTolerance float64

	nodes    []supernode // children before parents
	roots    []*supernode
	size     int // of the factor
	maxFront int // columns
}

// Analyze plans the factorisation of symmetric matrices with the pattern of a,
// which holds both triangles. It neither reads a.Value nor keeps a.
func Analyze(a *Matrix, opts Options) *Symbolic {
	if a.Rows != a.Cols || opts.I != nil && (len(opts.I) != a.Rows || len(opts.J) != a.Rows) {
		panic("sparse: Analyze needs a square matrix, and coordinates for all rows or none")
	}
	if a.Rows == 0 {
		return &Symbolic{}
	}
	lanes := kernel.Active.Lanes()
	band, narrow := bandOrdering(a, opts, lanes)
	// Dissection never wins against a band this narrow.
	const surelyBanded = 40
	if narrow && band.band*lanes <= surelyBanded {
		return newSymbolic(a, opts, band)
	}
	s := newSymbolic(a, opts, dissect(a, opts, lanes))
	// A supernode's bookkeeping takes about as long as this many entries of the factor.
	const supernodeCost = 150
	if narrow && len(band.rows)*band.band*lanes < s.size+supernodeCost*len(s.nodes) {
		return newSymbolic(a, opts, band)
	}
	return s
}

// Bytes returns the memory that one factor holds.
func (s *Symbolic) Bytes() int64 { return 8 * int64(s.size) }

// Flops returns the floating-point operations of one Cholesky factorisation.
func (s *Symbolic) Flops() float64 { return totalFlops(s.roots) }

// totalFlops counts the floating-point operations of factoring some subtrees.
func totalFlops(nodes []*supernode) (flops float64) {
	for _, node := range nodes {
		flops += node.flops
	}
	return flops
}

// analysis is the state of newSymbolic. A position is an index into order.rows.
type analysis struct {
	a        *Matrix
	order    ordering
	position []int32 // of each row
	seenBy   []int32 // for each position, the end of the last supernode that listed it
	column   []int32 // for each position, its column in the current front
	later    []int32
	indices  []int32 // unused room for the lists of supernodes
	entries  []entry
}

// newSymbolic finds the columns of each supernode: those of its rows in A and
// those that its children pass up. Its parent owns the first column after its own.
func newSymbolic(a *Matrix, opts Options, order ordering) *Symbolic {
	s := &Symbolic{
		set: kernel.Active, n: a.Rows, nonzeros: int(a.Start[a.Rows]),
		threads: opts.Threads, dropTolerance: max(opts.DropTolerance, 0),
		nodes: make([]supernode, len(order.ends)),
	}
	w := analysis{
		a: a, order: order, position: positions(order.rows, a.Rows),
		seenBy: make([]int32, len(order.rows)), column: make([]int32, len(order.rows)),
		entries: make([]entry, 0, (s.nonzeros+a.Rows)/2),
	}
	lanes, begin := s.set.Lanes(), int32(0)
	for k, end := range order.ends {
		node := &s.nodes[k]
		later := w.laterPositions(node, begin, end)
		rows := int(end-begin) / lanes
		cols := rows + (len(later)+lanes-1)/lanes
		node.layout = layout{lanes: lanes, rows: rows, cols: cols, width: cols, shrink: 1}
		if order.band > 0 {
			node.width, node.shrink = order.band, 0
		}
		w.number(node, begin, end, later)
		w.mapEntries(node, begin, end)
		node.at, node.flops = s.size, node.ownFlops()+totalFlops(node.children)
		node.stacks = stackSizes(node.children)
		s.size += node.size()
		s.maxFront = max(s.maxFront, cols*lanes)
		if len(later) == 0 {
			s.roots = append(s.roots, node)
		} else {
			parent, _ := slices.BinarySearch(order.ends, later[0]+1)
			s.nodes[parent].children = append(s.nodes[parent].children, node)
		}
		begin = end
	}
	return s
}

// laterPositions returns the sorted positions, from end on, in the front of a supernode.
func (w *analysis) laterPositions(node *supernode, begin, end int32) []int32 {
	later := w.later[:0]
	add := func(p int32) {
		if p >= end && w.seenBy[p] != end {
			w.seenBy[p] = end
			later = append(later, p)
		}
	}
	for _, child := range node.children {
		for _, p := range child.inParent {
			add(p)
		}
	}
	for _, i := range w.order.rows[begin:end] {
		if i != padding {
			for _, j := range w.a.row(i) {
				add(w.position[j])
			}
		}
	}
	slices.Sort(later)
	w.later = later
	return later
}

// number assigns the columns of a front. Until its parent is numbered, a
// supernode's inParent holds positions.
func (w *analysis) number(node *supernode, begin, end int32, later []int32) {
	pivots := end - begin
	node.index, node.inParent = w.allocate(int(pivots)+len(later)), w.allocate(len(later))
	copy(node.index, w.order.rows[begin:end])
	copy(node.inParent, later)
	for node.index[node.padding] == padding {
		node.padding++
	}
	for k := range node.padding {
		node.index[k] = node.index[node.padding]
	}
	for k := range pivots {
		w.column[begin+k] = k
	}
	for k, p := range later {
		w.column[p], node.index[int(pivots)+k] = pivots+int32(k), w.order.rows[p]
	}
	for _, child := range node.children {
		for k, p := range child.inParent {
			child.inParent[k] = w.column[p]
		}
	}
}

func (w *analysis) allocate(n int) []int32 {
	if len(w.indices) < n {
		w.indices = make([]int32, max(n, w.a.Rows))
	}
	list := w.indices[:n:n]
	w.indices = w.indices[n:]
	return list
}

// mapEntries lists where the upper triangle of the reordered matrix goes.
func (w *analysis) mapEntries(node *supernode, begin, end int32) {
	entries := w.entries
	shift, mask := bits.TrailingZeros(uint(node.lanes)), node.lanes-1
	for k := node.padding; k < int(end-begin); k++ {
		i := node.index[k]
		rowAt := node.tile(k>>shift, 0) + k&mask<<shift
		for p := w.a.Start[i]; p < w.a.Start[i+1]; p++ {
			if q := w.position[w.a.Index[p]]; q >= begin+int32(k) {
				j := int(w.column[q])
				entries = append(entries, entry{uint32(p), uint32(rowAt + j&^mask<<shift + j&mask)})
			}
		}
	}
	node.entries, w.entries = entries, entries[len(entries):]
}

// stackSizes returns the sizes of own and other that factorOnStacks needs for these nodes.
func stackSizes(nodes []*supernode) [2]int {
	var own, other, used int
	for _, node := range nodes {
		own, other = max(own, used+max(node.stacks[1], node.schurSize())), max(other, node.stacks[0])
		used += node.schurSize()
	}
	return [2]int{own, other}
}
