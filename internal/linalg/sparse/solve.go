package sparse

import "github.com/bayesflow-go/bayesflow/internal/linalg/kernel"

// Solve overwrites the row-major n × nrhs block b with A⁻¹b, on the calling
// goroutine. It is safe for concurrent calls, and does not allocate when repeated.
// Multiples of eight right-hand sides use the vector registers best.
func (c *Cholesky) Solve(b []float64, nrhs int) {
	triangles{c.s, c.tiles, c.tiles, c.valid}.solve(b, nrhs)
}

// triangles is a matrix FᵀB, by the tiles of its two upper triangular factors.
type triangles struct {
	s                 *Symbolic
	forward, backward []float64
	valid             bool
}

func (t triangles) solve(b []float64, nrhs int) {
	switch {
	case !t.valid:
		panic("sparse: Solve needs a successful Factor")
	case len(b) < t.s.n*nrhs:
		panic("sparse: the right-hand sides are too short")
	case nrhs == 1:
		t.solveVector(b)
	case nrhs > 0 && nrhs%t.s.set.Lanes() != 0 && t.s.n*nrhs <= maxWidened:
		t.solveWidened(b, nrhs)
	default:
		t.solveBlock(b, nrhs)
	}
}

// maxWidened bounds the values that Solve copies in order to align their rows.
const maxWidened = 1 << 20

// solveWidened pads the rows of b to whole vectors, since a load soon after an
// overlapping masked store stalls.
func (t triangles) solveWidened(b []float64, nrhs int) {
	lanes := t.s.set.Lanes()
	width := (nrhs + lanes - 1) / lanes * lanes
	scratch := kernel.Borrow(t.s.n * width)
	defer scratch.Release()
	x := scratch.Data
	clear(x)
	for i := range t.s.n {
		copy(x[i*width:], b[i*nrhs:][:nrhs])
	}
	t.solveBlock(x, width)
	for i := range t.s.n {
		copy(b[i*nrhs:][:nrhs], x[i*width:])
	}
}

// solveBlock works on the rows of b where they lie, with its columns across the vector lanes.
func (t triangles) solveBlock(b []float64, nrhs int) {
	set, nodes := t.s.set, t.s.nodes
	for k := range nodes {
		node := &nodes[k]
		for i := range node.rows {
			set.ForwardBlock(node.blockRow(t.forward, i), node.indexOfRow(i), b, nrhs)
		}
	}
	for k := len(nodes) - 1; k >= 0; k-- {
		node := &nodes[k]
		for i := node.rows - 1; i >= 0; i-- {
			set.BackwardBlock(node.blockRow(t.backward, i), node.indexOfRow(i), b, nrhs)
		}
	}
}

// solveVector gathers the unknowns of each front, and puts those across the vector lanes.
func (t triangles) solveVector(b []float64) {
	set, nodes := t.s.set, t.s.nodes
	scratch := kernel.Borrow(t.s.maxFront + kernel.MaxLanes)
	defer scratch.Release()
	x := scratch.Data
	for k := range nodes {
		node := &nodes[k]
		node.gather(x, b)
		for i := range node.rows {
			set.ForwardVector(node.blockRow(t.forward, i), node.tilesIn(i), x[i*node.lanes:])
		}
		scatter(b, node.index, x)
	}
	for k := len(nodes) - 1; k >= 0; k-- {
		node := &nodes[k]
		node.gather(x, b)
		for i := node.rows - 1; i >= 0; i-- {
			set.BackwardVector(node.blockRow(t.backward, i), node.tilesIn(i), x[i*node.lanes:])
		}
		scatter(b, node.index[:node.pivots()], x)
	}
}

func (node *supernode) blockRow(tiles []float64, i int) []float64 {
	return tiles[node.at+node.tile(i, i):]
}

// indexOfRow returns the row of A for each column of block row i.
func (node *supernode) indexOfRow(i int) []int32 {
	return node.index[i*node.lanes : min(len(node.index), (i+node.tilesIn(i))*node.lanes)]
}

// gather fills whole vectors of x with the unknowns of the front, then zeros.
func (node *supernode) gather(x, b []float64) {
	*(*[kernel.MaxLanes]float64)(x[max(0, node.cols*node.lanes-kernel.MaxLanes):][:kernel.MaxLanes]) = [kernel.MaxLanes]float64{}
	x = x[:len(node.index)]
	for k, i := range node.index {
		x[k] = b[i]
	}
}

// scatter goes in order, so that a true pivot overwrites the padding that repeats it.
func scatter(b []float64, index []int32, x []float64) {
	x = x[:len(index)]
	for k, i := range index {
		b[i] = x[k]
	}
}
