package subspace

import (
	"cmp"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
)

// Edge with the weight w stands for the form w·(u[From] − u[To])². If To is negative, it is w·u[From]².
type Edge struct{ From, To int32 }

// Tiling shares edges out among tiles.
type Tiling struct {
	Tiles []*Tile
	// Of has the tile of each edge, or −1 where the basis is zero at both ends.
	Of []int32
	// Pattern is that of RᵀAR, without values.
	Pattern sparse.Matrix
}

// Tile is a set of parts of the basis that lie over some edges, and that no other tile includes.
type Tile struct {
	space *Space
	parts []int32
	// offsets has the first column of each part in the tile, and then the tile's dimension.
	offsets []int
	// slots has, for each of the tile's rows and each of its parts, the place in the pattern.
	slots []int32
}

// Dim returns the number of functions in the tile.
func (t *Tile) Dim() int { return t.offsets[len(t.parts)] }

// Tile groups edges. One that would fit several tiles stays with the edge before it, which is often of the same element.
func (s *Space) Tile(edges []Edge) *Tiling {
	sets, setOf := s.edgeSets(edges)
	t := &Tiling{Of: setOf}
	homes := t.makeTiles(s, sets)
	last := int32(-1)
	for k, set := range setOf {
		if !slices.Contains(homes[set], last) {
			last = homes[set][0]
		}
		t.Of[k] = last
	}
	t.setPattern(s)
	return t
}

// edgeSets returns the distinct sets of parts that lie over an edge, and the number of each edge's.
func (s *Space) edgeSets(edges []Edge) (sets [][]int32, setOf []int32) {
	var unions setNumbers
	known, previous, number := map[[2]int32]int32{}, [2]int32{-1, -1}, int32(0)
	setOf = make([]int32, len(edges))
	for k, edge := range edges {
		pair := [2]int32{s.kind[edge.From], s.kind[edge.From]}
		if edge.To >= 0 {
			pair[1] = s.kind[edge.To]
		}
		if pair != previous {
			var seen bool
			if number, seen = known[pair]; !seen {
				number = unions.number(slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.kinds[pair[0]], s.kinds[pair[1]])))))
				known[pair] = number
			}
		}
		setOf[k], previous = number, pair
	}
	return unions.all, setOf
}

// makeTiles makes one for each set that no other includes, and returns the tiles that include each set.
func (t *Tiling) makeTiles(s *Space, sets [][]int32) (homes [][]int32) {
	order := linalg.Indices(len(sets))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(len(sets[b]), len(sets[a])) })
	homes, holders := make([][]int32, len(sets)), make([][]int32, len(s.parts))
	for _, k := range order {
		set := sets[k]
		if len(set) == 0 {
			homes[k] = []int32{-1}
			continue
		}
		for _, tile := range holders[set[0]] {
			if !slices.ContainsFunc(set, func(part int32) bool { return !slices.Contains(t.Tiles[tile].parts, part) }) {
				homes[k] = append(homes[k], tile)
			}
		}
		if homes[k] != nil {
			continue
		}
		tile := &Tile{space: s, parts: set, offsets: []int{0}}
		for i, part := range set {
			holders[part] = append(holders[part], int32(len(t.Tiles)))
			tile.offsets = append(tile.offsets, tile.offsets[i]+s.parts[part].Functions.Cols)
		}
		homes[k], t.Tiles = []int32{int32(len(t.Tiles))}, append(t.Tiles, tile)
	}
	return homes
}

// setPattern couples the functions of parts that share a tile.
func (t *Tiling) setPattern(s *Space) {
	neighbours := make([][]int32, len(s.parts))
	for _, tile := range t.Tiles {
		for _, part := range tile.parts {
			neighbours[part] = append(neighbours[part], tile.parts...)
		}
	}
	p := &t.Pattern
	*p = sparse.Matrix{Rows: s.Dim(), Cols: s.Dim(), Start: []int32{0}}
	for part, others := range neighbours {
		var row []int32
		for _, other := range slices.Compact(slices.Sorted(slices.Values(append(others, int32(part))))) {
			for function := s.first[other]; function < s.first[other+1]; function++ {
				row = append(row, int32(function))
			}
		}
		for range s.first[part+1] - s.first[part] {
			p.Index = append(p.Index, row...)
			p.Start = append(p.Start, int32(len(p.Index)))
		}
	}
	for _, tile := range t.Tiles {
		for _, part := range tile.parts {
			for function := s.first[part]; function < s.first[part+1]; function++ {
				for _, other := range tile.parts {
					tile.slots = append(tile.slots, p.Place(function, s.first[other]))
				}
			}
		}
	}
}

// Scatter adds a square block of the tile's functions to values in the order of the pattern.
func (t *Tile) Scatter(values, block []float64) {
	slots, m := t.slots, t.Dim()
	for row := range m {
		for k := range t.parts {
			linalg.Axpy(1, block[row*m+t.offsets[k]:row*m+t.offsets[k+1]], values[slots[k]:])
		}
		slots = slots[len(t.parts):]
	}
}

// Gather copies the tile's entries of a vector of coefficients to dst.
func (t *Tile) Gather(dst, coefficients []float64) {
	for k, part := range t.parts {
		copy(dst[t.offsets[k]:t.offsets[k+1]], coefficients[t.space.first[part]:])
	}
}
