// Package subspace holds a basis R of functions with local supports on any mesh,
// and forms Rα, Rᵀf and RᵀAR with dense products.
//
// A matrix A is taken as a sum over the edges of its graph, so that a constant
// head meets no rounding however high the contrast. The edges over which the same
// parts of the basis lie form a [Tile], in which R is dense.
package subspace

import (
	"encoding/binary"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Space is the span of a basis. It is immutable.
type Space struct {
	parts []sdk.LocalBasis
	// first holds the index of each part's first function, and then the dimension.
	first []int
	// The parts that are not zero at node i are covers[start[i]:start[i+1]], ascending.
	start  []int32
	covers []cover
	// kind numbers each node's set of parts, and kinds lists those sets.
	kind  []int32
	kinds [][]int32
}

// cover is a row of a part's functions.
type cover struct{ part, row int32 }

// New returns the span of a basis on so many nodes. It keeps the basis.
func New(nodes int, basis []sdk.LocalBasis) (*Space, error) {
	s := &Space{parts: basis, first: []int{0}, start: make([]int32, nodes+1)}
	for k, part := range basis {
		f := part.Functions
		if !ascends(part.Nodes, nodes) || f.Cols < 0 || f.Cols > 0 && f.Rows != len(part.Nodes) || len(f.Data) != f.Rows*f.Cols || linalg.FirstNonFinite(f.Data) >= 0 {
			return nil, fmt.Errorf("part %d of the basis needs ascending nodes below %d, and a row of finite values for each", k, nodes)
		}
		s.first = append(s.first, s.first[k]+f.Cols)
	}
	if s.Dim() == 0 {
		return nil, fmt.Errorf("the %d parts of the basis have no function", len(basis))
	}
	s.eachCover(func(node int32, _ cover) { s.start[node+1]++ })
	for node := range nodes {
		s.start[node+1] += s.start[node]
	}
	next := slices.Clone(s.start)
	s.covers = make([]cover, s.start[nodes])
	s.eachCover(func(node int32, c cover) {
		s.covers[next[node]] = c
		next[node]++
	})
	s.classify()
	return s, nil
}

func (s *Space) eachCover(visit func(node int32, c cover)) {
	for k, part := range s.parts {
		for row := 0; row < len(part.Nodes) && part.Functions.Cols > 0; row++ {
			if slices.ContainsFunc(part.Functions.Row(row), func(v float64) bool { return v != 0 }) {
				visit(part.Nodes[row], cover{int32(k), int32(row)})
			}
		}
	}
}

func (s *Space) over(node int32) []cover { return s.covers[s.start[node]:s.start[node+1]] }

func (s *Space) classify() {
	var sets setNumbers
	var parts []int32
	s.kind = make([]int32, len(s.start)-1)
	for node := range s.kind {
		parts = parts[:0]
		for _, c := range s.over(int32(node)) {
			parts = append(parts, c.part)
		}
		s.kind[node] = sets.number(parts)
	}
	s.kinds = sets.all
}

// setNumbers numbers ascending lists in the order in which they are first seen.
type setNumbers struct {
	all     [][]int32
	numbers map[string]int32
	key     []byte
}

func (s *setNumbers) number(set []int32) int32 {
	s.key = s.key[:0]
	for _, member := range set {
		s.key = binary.LittleEndian.AppendUint32(s.key, uint32(member))
	}
	number, known := s.numbers[string(s.key)]
	if !known {
		if s.numbers == nil {
			s.numbers = map[string]int32{}
		}
		number, s.all = int32(len(s.all)), append(s.all, slices.Clone(set))
		s.numbers[string(s.key)] = number
	}
	return number
}

// Dim returns the number of functions.
func (s *Space) Dim() int { return s.first[len(s.parts)] }

// Values returns the number of entries in the basis.
func (s *Space) Values() (count int) {
	for _, part := range s.parts {
		count += len(part.Functions.Data)
	}
	return count
}

// Row visits the entries of R at a node: those of each part, from some function on.
func (s *Space) Row(node int, visit func(first int, values []float64)) {
	for _, c := range s.over(int32(node)) {
		visit(s.first[c.part], s.parts[c.part].Functions.Row(int(c.row)))
	}
}

// Rows is some rows of R. Its blocks are row-major, of the given width. It may be used from several goroutines.
type Rows struct {
	count  int
	blocks []rowBlock
}

// rowBlock is one part's functions at those of the rows where they are not zero.
type rowBlock struct {
	first  int
	rows   []int32
	values sdk.Matrix
}

// Rows returns those at some ascending nodes.
func (s *Space) Rows(nodes []int32) *Rows {
	blocks, own := make([]rowBlock, len(s.parts)), make([][]int32, len(s.parts))
	for row, node := range nodes {
		for _, c := range s.over(node) {
			blocks[c.part].rows, own[c.part] = append(blocks[c.part].rows, int32(row)), append(own[c.part], c.row)
		}
	}
	for k, part := range s.parts {
		b := &blocks[k]
		if b.first, b.values = s.first[k], part.Functions; len(b.rows) < part.Functions.Rows {
			b.values = sdk.NewMatrix(len(b.rows), part.Functions.Cols)
			for i, row := range own[k] {
				copy(b.values.Row(i), part.Functions.Row(int(row)))
			}
		}
	}
	return &Rows{count: len(nodes), blocks: slices.DeleteFunc(blocks, func(b rowBlock) bool { return len(b.rows) == 0 })}
}

func general(data []float64, rows, cols int) blas64.General {
	return blas64.General{Rows: rows, Cols: cols, Stride: max(cols, 1), Data: data[:rows*cols]}
}

// Lift computes nodal = R·coefficients.
func (r *Rows) Lift(nodal, coefficients []float64, width int) {
	clear(nodal[:r.count*width])
	var local []float64
	for _, b := range r.blocks {
		own := coefficients[b.first*width:][:b.values.Cols*width]
		if width == 1 {
			for i, row := range b.rows {
				nodal[row] += linalg.Dot(own, b.values.Row(i))
			}
			continue
		}
		local = resize(local, len(b.rows)*width)
		linalg.Gemm(blas.NoTrans, blas.NoTrans, 1, b.values.General(), general(own, b.values.Cols, width), 0, general(local, len(b.rows), width))
		for i, row := range b.rows {
			linalg.Axpy(1, local[i*width:][:width], nodal[int(row)*width:])
		}
	}
}

// Restrict computes coefficients += Rᵀ·nodal.
func (r *Rows) Restrict(coefficients, nodal []float64, width int) {
	var local []float64
	for _, b := range r.blocks {
		own := coefficients[b.first*width:][:b.values.Cols*width]
		if width == 1 {
			for i, row := range b.rows {
				linalg.Axpy(nodal[row], b.values.Row(i), own)
			}
			continue
		}
		local = local[:0]
		for _, row := range b.rows {
			local = append(local, nodal[int(row)*width:][:width]...)
		}
		linalg.Gemm(blas.Trans, blas.NoTrans, 1, b.values.General(), general(local, len(b.rows), width), 1, general(own, b.values.Cols, width))
	}
}

// resize returns n values of any content, in the memory of a list if it has room.
func resize(list []float64, n int) []float64 { return slices.Grow(list[:0], n)[:n] }

// Compose returns, at the nodes of s, a basis whose own nodes are the functions of s.
func (s *Space) Compose(second []sdk.LocalBasis) ([]sdk.LocalBasis, error) {
	if _, err := New(s.Dim(), second); err != nil {
		return nil, err
	}
	var composed []sdk.LocalBasis
	for _, part := range second {
		width := part.Functions.Cols
		if width == 0 {
			continue
		}
		coefficients, used := sdk.NewMatrix(s.Dim(), width), make([]bool, len(s.parts))
		for row, function := range part.Nodes {
			copy(coefficients.Row(int(function)), part.Functions.Row(row))
			owner, _ := slices.BinarySearch(s.first, int(function)+1)
			used[owner-1] = true
		}
		var nodes []int32
		for node := range int32(len(s.kind)) {
			if slices.ContainsFunc(s.over(node), func(c cover) bool { return used[c.part] }) {
				nodes = append(nodes, node)
			}
		}
		functions := sdk.NewMatrix(len(nodes), width)
		s.Rows(nodes).Lift(functions.Data, coefficients.Data, width)
		composed = append(composed, sdk.LocalBasis{Nodes: nodes, Functions: functions})
	}
	return composed, nil
}

// Ridge returns the share by which each diagonal entry of RᵀAR is raised before it is
// factored, since the functions may be dependent. It lies just above rounding, and is least
// on the first function of each part: those carry the level of the heads, which it would bias.
func (s *Space) Ridge() []float64 {
	ridge := slices.Repeat([]float64{1e-13}, s.Dim())
	for _, first := range s.first {
		if first < len(ridge) {
			ridge[first] = 1e-15
		}
	}
	return ridge
}
