package solver

import (
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Basis is functions on overlapping patches, each a union of coarse cells.
type Basis struct {
	// X and Y are the lines of the fine grid that bound the coarse cells.
	X, Y []int
	// Patches form a lattice with Across of them along x.
	Patches []Patch
	Across  int
}

// Patch is functions that vanish outside a box, and at nodes that are not free.
type Patch struct {
	Box fem.Box
	// Functions has a row for each node of the box and a column for each function.
	Functions sdk.Matrix
}

// Dim returns the number of functions.
func (b *Basis) Dim() (dim int) {
	for _, patch := range b.Patches {
		dim += patch.Functions.Cols
	}
	return dim
}

// Size returns the size of the basis's space.
func (b *Basis) Size(p *aquifer.Problem) Size {
	return LatticeSize(p, b.Across, len(b.Patches)/b.Across, b.Dim())
}

// boxSpace is a basis rearranged by coarse cell, where R is a dense matrix.
type boxSpace struct {
	grid    fem.Grid
	basis   *Basis
	tiles   []tile
	pattern sparse.Matrix
	// first holds the index of each patch's first function, and then the dimension.
	first   []int
	scratch sync.Pool
}

// tile is the rows of R in a coarse cell, and the columns of the patches over it.
type tile struct {
	box     fem.Box
	view    *fem.View
	patches []int
	dofs    []int32
	values  sdk.Matrix
}

type tileScratch struct{ operator, matrix, nodal, coefficients buffer }

// Space returns the span of the basis on a grid.
func (b *Basis) Space(grid fem.Grid) Space {
	s := &boxSpace{grid: grid, basis: b, first: []int{0}}
	s.scratch.New = func() any { return new(tileScratch) }
	views := map[[2]int]*fem.View{}
	for j := range len(b.Y) - 1 {
		for i := range len(b.X) - 1 {
			box := fem.Box{I0: b.X[i], I1: b.X[i+1], J0: b.Y[j], J1: b.Y[j+1]}
			if views[box.Shape()] == nil {
				views[box.Shape()] = grid.Sub(box).FullView()
			}
			s.tiles = append(s.tiles, tile{box: box, view: views[box.Shape()]})
		}
	}
	for k, patch := range b.Patches {
		s.first = append(s.first, s.first[k]+patch.Functions.Cols)
		for j := sort.SearchInts(b.Y, patch.Box.J0); b.Y[j] < patch.Box.J1 && patch.Functions.Cols > 0; j++ {
			for i := sort.SearchInts(b.X, patch.Box.I0); b.X[i] < patch.Box.I1; i++ {
				t := &s.tiles[j*(len(b.X)-1)+i]
				t.patches, t.dofs = append(t.patches, k), s.appendDofs(t.dofs, k)
			}
		}
	}
	linalg.For(len(s.tiles), func(_, k int) { s.tiles[k].gather(b.Patches) })
	s.setPattern()
	return s
}

func (s *boxSpace) appendDofs(dofs []int32, patch int) []int32 {
	for dof := s.first[patch]; dof < s.first[patch+1]; dof++ {
		dofs = append(dofs, int32(dof))
	}
	return dofs
}

func (t *tile) gather(patches []Patch) {
	t.values = sdk.Matrix{Rows: t.box.Nodes(), Cols: len(t.dofs), Data: make([]float64, 0, t.box.Nodes()*len(t.dofs))}
	for j := t.box.J0; j <= t.box.J1; j++ {
		for i := t.box.I0; i <= t.box.I1; i++ {
			for _, k := range t.patches {
				t.values.Data = append(t.values.Data, patches[k].Functions.Row(patches[k].Box.Node(i, j))...)
			}
		}
	}
}

// setPattern couples the functions of patches that share a tile.
func (s *boxSpace) setPattern() {
	neighbours := make([][]int, len(s.basis.Patches))
	for _, t := range s.tiles {
		for _, k := range t.patches {
			neighbours[k] = append(neighbours[k], t.patches...)
		}
	}
	dim := s.first[len(neighbours)]
	s.pattern = sparse.Matrix{Rows: dim, Cols: dim, Start: []int32{0}}
	for k, others := range neighbours {
		slices.Sort(others)
		var row []int32
		for _, other := range slices.Compact(others) {
			row = s.appendDofs(row, other)
		}
		for range s.first[k+1] - s.first[k] {
			s.pattern.Index = append(s.pattern.Index, row...)
			s.pattern.Start = append(s.pattern.Start, int32(len(s.pattern.Index)))
		}
	}
}

func (s *boxSpace) Pattern() (*sparse.Matrix, sparse.Options) {
	var options sparse.Options
	for k, patch := range s.basis.Patches {
		for range patch.Functions.Cols {
			options.I, options.J = append(options.I, int32(k%s.basis.Across)), append(options.J, int32(k/s.basis.Across))
		}
	}
	return &s.pattern, options
}

// Ridge lies just above rounding. It is least on the first function of each
// patch: those carry the level of the heads, which it would bias. Dropping small
// pivots instead is unstable in a factorisation without pivoting.
func (s *boxSpace) Ridge() []float64 {
	ridge := slices.Repeat([]float64{1e-13}, s.pattern.Rows)
	for _, first := range s.first {
		if first < len(ridge) {
			ridge[first] = 1e-15
		}
	}
	return ridge
}

// Project sums RᵀAR over the tiles' portions of A.
//
// This gives K̃ and B̃ in Jiang and Ou (2016), eq. (8).
func (s *boxSpace) Project(values []float64, a fem.Operator) {
	w := s.scratch.Get().(*tileScratch)
	defer s.scratch.Put(w)
	clear(values)
	for _, t := range s.tiles {
		n, m := t.values.Rows, t.values.Cols
		if m == 0 {
			continue
		}
		portion, local := w.operator.take(len(a)/s.grid.Nodes()*n), t.view.Pattern
		s.grid.Portion(portion, a, t.box)
		local.Value = w.matrix.take(len(local.Index))
		t.view.Fill(local.Value, portion)
		product, block := w.nodal.take(n*m), w.coefficients.take(m*m)
		local.Mul(product, t.values.Data, m)
		linalg.Gemm(blas.Trans, blas.NoTrans, 1, t.values.General(), fem.Block(product, n, m), 0, fem.Block(block, m, m))
		for r, dof := range t.dofs {
			start, row := s.pattern.Start[dof], block[r*m:][:m]
			for _, k := range t.patches {
				offset, _ := slices.BinarySearch(s.pattern.Index[start:s.pattern.Start[dof+1]], int32(s.first[k]))
				count := s.first[k+1] - s.first[k]
				linalg.Axpy(1, row[:count], values[int(start)+offset:])
				row = row[count:]
			}
		}
	}
}
