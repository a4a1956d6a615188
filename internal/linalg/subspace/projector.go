package subspace

import (
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Projector forms RᵀAR for any matrices A of one pattern. It may be used from several goroutines.
type Projector struct {
	*Tiling
	fine *sparse.Matrix
	// pieces holds those of each tile.
	pieces  [][]entryPiece
	scratch sync.Pool
}

// entryPiece is a piece whose weights are read from a matrix.
type entryPiece struct {
	*Piece
	// entries holds the places of each edge's two entries or, for an edge to the ground, its row and −1.
	entries [][2]int32
}

// Projector plans for a structurally symmetric pattern with ascending columns.
func (s *Space) Projector(fine *sparse.Matrix) *Projector {
	var edges []Edge
	var entries [][2]int32
	for i := range int32(fine.Rows) {
		for k := fine.Start[i]; k < fine.Start[i+1]; k++ {
			if j := fine.Index[k]; j == i {
				edges, entries = append(edges, Edge{i, -1}), append(entries, [2]int32{i, -1})
			} else if j > i {
				edges, entries = append(edges, Edge{i, j}), append(entries, [2]int32{k, fine.Place(int(j), int(i))})
			}
		}
	}
	p := &Projector{Tiling: s.Tile(edges), fine: fine}
	p.scratch.New = func() any { return new(Scratch) }
	members := make([][]int32, len(p.Tiles))
	for k, tile := range p.Of {
		if tile >= 0 {
			members[tile] = append(members[tile], int32(k))
		}
	}
	var w Scratch
	p.pieces, p.Of = make([][]entryPiece, len(p.Tiles)), nil
	for t, tile := range p.Tiles {
		for chunk := range slices.Chunk(members[t], PieceEdges) {
			own, places := make([]Edge, len(chunk)), make([][2]int32, len(chunk))
			for i, k := range chunk {
				own[i], places[i] = edges[k], entries[k]
			}
			p.pieces[t] = append(p.pieces[t], entryPiece{w.NewPiece(tile, own), places})
		}
	}
	return p
}

// Operations estimates those of one [Projector.Project].
func (p *Projector) Operations() (sum float64) {
	for _, piece := range slices.Concat(p.pieces...) {
		sum += piece.Operations()
	}
	return sum
}

// Project writes the entries of RᵀAR to dst, given those of A. Each is in the order of its pattern.
func (p *Projector) Project(dst, values []float64) {
	w := p.scratch.Get().(*Scratch)
	defer p.scratch.Put(w)
	clear(dst)
	var block []float64
	var atFrom, atTo [PieceEdges]float64
	for t, tile := range p.Tiles {
		block = resize(block, tile.Dim()*tile.Dim())
		clear(block)
		for _, piece := range p.pieces[t] {
			for i, e := range piece.entries {
				if e[1] >= 0 {
					atFrom[i], atTo[i] = -values[e[0]], -values[e[1]]
					continue
				}
				atFrom[i] = 0
				for _, v := range values[p.fine.Start[e[0]]:p.fine.Start[e[0]+1]] {
					atFrom[i] += v
				}
			}
			w.Load(piece.Piece)
			w.Add(block, atFrom[:], atTo[:])
		}
		tile.Scatter(dst, block)
	}
}
