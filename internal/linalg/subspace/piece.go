package subspace

import (
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// PieceEdges is about the most edges in a piece whose products stay in the processor's cache.
const PieceEdges = 2048

// DenseSpeedUp is about how much faster an operation is in a dense product or factorisation than in a sparse solver.
const DenseSpeedUp = 4

// Piece is some edges of one tile. With G their incidence matrix, their form is Gᵀ·diag(w)·G. It is immutable.
type Piece struct {
	tile  *Tile
	nodes []int32
	// differences is G on those nodes, and sums is Gᵀ.
	differences, sums *sparse.Matrix
}

// Scratch is the working space of one goroutine. Its methods act on the piece that it last loaded.
type Scratch struct {
	piece *Piece
	// local numbers the nodes of a piece from 1 while it is made.
	local []int32
	// basis is R at the piece's nodes, and drops is G·R.
	basis, drops            []float64
	weights, nodal, product []float64
}

// NewPiece returns a piece of some of a tile's edges.
func (w *Scratch) NewPiece(t *Tile, edges []Edge) *Piece {
	if len(w.local) < len(t.space.kind) {
		w.local = make([]int32, len(t.space.kind))
	}
	p := &Piece{tile: t}
	g := &sparse.Matrix{Rows: len(edges), Start: make([]int32, 1, len(edges)+1), Index: make([]int32, 0, 2*len(edges)), Value: make([]float64, 0, 2*len(edges))}
	add := func(node int32, sign float64) {
		if w.local[node] == 0 {
			p.nodes = append(p.nodes, node)
			w.local[node] = int32(len(p.nodes))
		}
		g.Index, g.Value = append(g.Index, w.local[node]-1), append(g.Value, sign)
	}
	for _, edge := range edges {
		if add(edge.From, 1); edge.To >= 0 {
			add(edge.To, -1)
		}
		g.Start = append(g.Start, int32(len(g.Index)))
	}
	for _, node := range p.nodes {
		w.local[node] = 0
	}
	g.Cols = len(p.nodes)
	p.differences, p.sums = g, g.Transpose()
	return p
}

// Operations estimates those of loading a piece and adding its form.
func (p *Piece) Operations() float64 {
	m := float64(p.tile.Dim())
	return 2*float64(len(p.nodes))*m*m + 8*float64(p.differences.Rows)*m
}

// Load gathers the basis on a piece.
func (w *Scratch) Load(p *Piece) {
	t, m := p.tile, p.tile.Dim()
	w.piece, w.basis, w.drops = p, resize(w.basis, len(p.nodes)*m), resize(w.drops, p.differences.Rows*m)
	clear(w.basis)
	for i, node := range p.nodes {
		for _, c := range t.space.over(node) {
			copy(w.basis[i*m+t.offsets[slices.Index(t.parts, c.part)]:], t.space.parts[c.part].Functions.Row(int(c.row)))
		}
	}
	p.differences.Mul(w.drops, w.basis, m)
}

// Add adds RᵀAR to a square block of the tile's functions. An edge has one weight in
// the row of its node From, and one in that of To. They are equal in a symmetric matrix.
func (w *Scratch) Add(block, atFrom, atTo []float64) {
	p, m := w.piece, w.piece.tile.Dim()
	weighted := *p.sums
	w.weights, w.nodal = resize(w.weights, len(weighted.Value)), resize(w.nodal, len(w.basis))
	for k, edge := range weighted.Index {
		if w.weights[k] = atFrom[edge]; weighted.Value[k] < 0 {
			w.weights[k] = -atTo[edge]
		}
	}
	weighted.Value = w.weights
	weighted.Mul(w.nodal, w.drops, m)
	linalg.Gemm(blas.Trans, blas.NoTrans, 1, general(w.basis, len(p.nodes), m), general(w.nodal, len(p.nodes), m), 1, general(block, m, m))
}

// Slopes writes the derivative of Σ block∘(RᵀAR) by the weight of each edge to dst.
func (w *Scratch) Slopes(dst, block []float64) {
	p, m := w.piece, w.piece.tile.Dim()
	w.nodal, w.product = resize(w.nodal, len(w.basis)), resize(w.product, len(w.drops))
	linalg.Gemm(blas.NoTrans, blas.NoTrans, 1, general(w.basis, len(p.nodes), m), general(block, m, m), 0, general(w.nodal, len(p.nodes), m))
	p.differences.Mul(w.product, w.nodal, m)
	for edge := range p.differences.Rows {
		dst[edge] = linalg.Dot(w.drops[edge*m:][:m], w.product[edge*m:])
	}
}
