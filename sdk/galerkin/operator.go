package galerkin

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// maxTermValues bounds the entries of an operator's terms. Past it, the rest is projected at each evaluation.
const maxTermValues = 1 << 27

// operator is RᵀKR or RᵀBR as a function of the anchors.
type operator struct {
	// known is the part that never changes, in the order of the pattern.
	known []float64
	// tiles are those in which some part does.
	tiles []tileTerms
}

// tileTerms is what changes in one tile.
type tileTerms struct {
	*subspace.Tile
	terms  []terms
	pieces []directPiece
}

// terms has a row for each of some anchors: the upper triangle of the block that it multiplies.
type terms struct {
	anchors []int
	blocks  sdk.Matrix
}

// directPiece is links that are projected at each evaluation.
type directPiece struct {
	*subspace.Piece
	// mix has a list for each link, whose weight is the sum of those weights times their anchors.
	mix [][]share
}

// share is a weight times an anchor.
type share struct {
	anchor int
	weight float64
}

// batch is the links of one group in one tile, and what they become.
type batch struct {
	tile, group int
	links       []int32
	direct      bool
	terms       terms
	pieces      []directPiece
}

// newOperator projects some links, given the tile of each.
func newOperator(ctx context.Context, links []Link, tiling *subspace.Tiling, tileOf []int32, in *interpolation) (*operator, error) {
	batches := planBatches(links, tiling, tileOf, in)
	scratch := make([]subspace.Scratch, linalg.Workers())
	err := linalg.ForContext(ctx, len(batches), func(worker, k int) error {
		batches[k].project(&scratch[worker], links, tiling.Tiles[batches[k].tile], in)
		return nil
	})
	if err != nil {
		return nil, err
	}
	o, tiles := &operator{known: make([]float64, len(tiling.Pattern.Index))}, make([]tileTerms, len(tiling.Tiles))
	for _, b := range batches {
		t := &tiles[b.tile]
		switch t.Tile = tiling.Tiles[b.tile]; {
		case b.direct:
			t.pieces = append(t.pieces, b.pieces...)
		case b.group == 0:
			block := make([]float64, t.Dim()*t.Dim())
			unpack(block, b.terms.blocks.Data, t.Dim())
			t.Scatter(o.known, block)
		default:
			t.terms = append(t.terms, b.terms)
		}
	}
	o.tiles = slices.DeleteFunc(tiles, func(t tileTerms) bool { return t.terms == nil && t.pieces == nil })
	return o, nil
}

func planBatches(links []Link, tiling *subspace.Tiling, tileOf []int32, in *interpolation) (batches []*batch) {
	numbers, stored := map[[2]int]*batch{}, 0
	var last *batch
	for k, l := range links {
		g, _, _ := in.locate(l.Coefficient)
		tile := int(tileOf[k])
		if tile < 0 {
			continue
		}
		if last == nil || last.tile != tile || last.group != g {
			if last = numbers[[2]int{tile, g}]; last == nil {
				size := len(in.groups[g].anchors) * triangle(tiling.Tiles[tile].Dim())
				if last = (&batch{tile: tile, group: g, direct: in.groups[g].direct || g > 0 && stored+size > maxTermValues}); !last.direct {
					stored += size
				}
				numbers[[2]int{tile, g}], batches = last, append(batches, last)
			}
		}
		last.links = append(last.links, int32(k))
	}
	return batches
}

func (b *batch) project(w *subspace.Scratch, links []Link, tile *subspace.Tile, in *interpolation) {
	anchors, m := in.groups[b.group].anchors, tile.Dim()
	var blocks, weights sdk.Matrix
	if !b.direct {
		blocks, weights = sdk.NewMatrix(len(anchors), m*m), sdk.NewMatrix(len(anchors), min(len(b.links), subspace.PieceEdges))
	}
	for chunk := range slices.Chunk(b.links, subspace.PieceEdges) {
		edges := make([]subspace.Edge, len(chunk))
		for i, k := range chunk {
			edges[i] = links[k].edge()
		}
		piece := w.NewPiece(tile, edges)
		if b.direct {
			b.pieces = append(b.pieces, directPiece{piece, in.mix(links, chunk)})
			continue
		}
		in.fillWeights(weights, links, chunk)
		w.Load(piece)
		for j := range anchors {
			w.Add(blocks.Row(j), weights.Row(j), weights.Row(j))
		}
	}
	if !b.direct {
		b.terms = terms{anchors, sdk.NewMatrix(len(anchors), triangle(m))}
		for j := range anchors {
			pack(b.terms.blocks.Row(j), blocks.Row(j), m, 0.5)
		}
	}
}

func (l Link) edge() subspace.Edge { return subspace.Edge{From: int32(l.From), To: int32(l.To)} }

func (in *interpolation) mix(links []Link, chosen []int32) [][]share {
	mix := make([][]share, len(chosen))
	for i, k := range chosen {
		mix[i] = in.shares(links[k].Coefficient, links[k].Weight)
	}
	return mix
}

// fillWeights writes those of some links of one group, with a row for each of its anchors.
func (in *interpolation) fillWeights(weights sdk.Matrix, links []Link, chosen []int32) {
	clear(weights.Data)
	for i, k := range chosen {
		g, row, scale := in.locate(links[k].Coefficient)
		if scale *= links[k].Weight; in.groups[g].weights.Empty() {
			weights.Data[row*weights.Cols+i] = scale
			continue
		}
		for j, w := range in.groups[g].weights.Row(row) {
			weights.Data[j*weights.Cols+i] = scale * w
		}
	}
}

func triangle(m int) int { return m * (m + 1) / 2 }

// pack writes the upper triangle of a square block to dst. An entry off the diagonal is some share of the sum of it and its mirror image.
func pack(dst, block []float64, m int, share float64) {
	for i := range m {
		dst[0] = block[i*m+i]
		for j := i + 1; j < m; j++ {
			dst[j-i] = share * (block[i*m+j] + block[j*m+i])
		}
		dst = dst[m-i:]
	}
}

// unpack fills a symmetric block from its upper triangle.
func unpack(block, packed []float64, m int) {
	for i := range m {
		copy(block[i*m+i:(i+1)*m], packed)
		for j := i + 1; j < m; j++ {
			block[j*m+i] = packed[j-i]
		}
		packed = packed[m-i:]
	}
}

// operations estimates those of assembling the operator.
func (o *operator) operations() (sum float64) {
	for _, t := range o.tiles {
		sum += float64(2 * t.Dim() * t.Dim())
		for _, own := range t.terms {
			sum += 2 * float64(len(own.blocks.Data))
		}
		for _, piece := range t.pieces {
			sum += piece.Operations() / subspace.DenseSpeedUp
		}
	}
	return sum
}

// assembler is the scratch space in which operators are evaluated.
type assembler struct {
	subspace.Scratch
	block, packed, weights []float64
}

func resize(list []float64, n int) []float64 { return slices.Grow(list[:0], n)[:n] }

// assemble writes the operator's entries to dst.
func (a *assembler) assemble(dst []float64, o *operator, c factors) {
	copy(dst, o.known)
	for _, t := range o.tiles {
		m := t.Dim()
		a.block, a.packed = resize(a.block, m*m), resize(a.packed, triangle(m))
		clear(a.packed)
		for _, own := range t.terms {
			a.weights = a.weights[:0]
			for _, anchor := range own.anchors {
				a.weights = append(a.weights, c.of(anchor))
			}
			linalg.Gemv(blas.Trans, 1, own.blocks.General(), a.weights, 1, a.packed)
		}
		unpack(a.block, a.packed, m)
		for _, piece := range t.pieces {
			a.weights = resize(a.weights, len(piece.mix))
			for i, mix := range piece.mix {
				a.weights[i] = c.sum(mix)
			}
			a.Load(piece.Piece)
			a.Add(a.block, a.weights, a.weights)
		}
		t.Scatter(dst, a.block)
	}
}

// addSlopes adds the derivative of −Σ leftᵀ·A·right by each anchor to slopes, where the sum is over the rows of two matrices.
func (a *assembler) addSlopes(slopes []float64, o *operator, left, right sdk.Matrix) {
	var local [2]sdk.Matrix
	for _, t := range o.tiles {
		m := t.Dim()
		for side, whole := range [2]sdk.Matrix{left, right} {
			local[side] = sdk.Matrix{Rows: whole.Rows, Cols: m, Data: resize(local[side].Data, whole.Rows*m)}
			for k := range whole.Rows {
				t.Gather(local[side].Row(k), whole.Row(k))
			}
		}
		a.block, a.packed = resize(a.block, m*m), resize(a.packed, triangle(m))
		linalg.Gemm(blas.Trans, blas.NoTrans, -1, local[0].General(), local[1].General(), 0, sdk.Matrix{Rows: m, Cols: m, Data: a.block}.General())
		pack(a.packed, a.block, m, 1)
		for _, own := range t.terms {
			for j, anchor := range own.anchors {
				slopes[anchor] += linalg.Dot(a.packed, own.blocks.Row(j))
			}
		}
		for _, piece := range t.pieces {
			a.weights = resize(a.weights, len(piece.mix))
			a.Load(piece.Piece)
			a.Slopes(a.weights, a.block)
			for i, mix := range piece.mix {
				for _, s := range mix {
					slopes[s.anchor] += s.weight * a.weights[i]
				}
			}
		}
	}
}
