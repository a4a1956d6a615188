package solver

import (
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Rows gives each node to the one tile that owns it.
func (s *boxSpace) Rows(nodes []int32) Rows {
	owner := func(lines []int, line int) int { return min(sort.SearchInts(lines, line+1), len(lines)-1) - 1 }
	places, locals := make([][]int32, len(s.tiles)), make([][]int, len(s.tiles))
	for place, node := range nodes {
		i, j := int(node)%len(s.grid.X), int(node)/len(s.grid.X)
		k := owner(s.basis.Y, j)*(len(s.basis.X)-1) + owner(s.basis.X, i)
		places[k], locals[k] = append(places[k], int32(place)), append(locals[k], s.tiles[k].box.Node(i, j))
	}
	rows := &tileRows{count: len(nodes), scratch: &s.scratch}
	for k, t := range s.tiles {
		part := tilePart{dofs: t.dofs, values: t.values, places: places[k]}
		switch {
		case len(places[k]) == 0 || len(t.dofs) == 0:
			continue
		case 2*len(places[k]) > t.values.Rows:
			// Most rows are wanted, so share them all.
			part.places = slices.Repeat([]int32{-1}, t.values.Rows)
			for i, local := range locals[k] {
				part.places[local] = places[k][i]
			}
		default:
			part.values = sdk.NewMatrix(len(places[k]), len(t.dofs))
			for i, local := range locals[k] {
				copy(part.values.Row(i), t.values.Row(local))
			}
		}
		rows.parts = append(rows.parts, part)
	}
	return rows
}

type tileRows struct {
	count   int
	parts   []tilePart
	scratch *sync.Pool
}

// tilePart is a dense part of R. Its row i is the wanted row places[i], or none if that is −1.
type tilePart struct {
	dofs, places []int32
	values       sdk.Matrix
}

// multiply returns op(values)·block.
func (p *tilePart) multiply(dst *buffer, op blas.Transpose, block []float64, width int) []float64 {
	rows, cols := p.values.Rows, p.values.Cols
	if op == blas.Trans {
		rows, cols = cols, rows
	}
	product := dst.take(rows * width)
	if width == 1 {
		linalg.Gemv(op, 1, p.values.General(), block, 0, product)
	} else {
		linalg.Gemm(op, blas.NoTrans, 1, p.values.General(), fem.Block(block, cols, width), 0, fem.Block(product, rows, width))
	}
	return product
}

// pick returns the listed rows of a block, and zeros for −1.
func pick(dst *buffer, block []float64, rows []int32, width int) []float64 {
	picked := dst.zeros(len(rows) * width)
	for i, row := range rows {
		if row >= 0 {
			copy(picked[i*width:][:width], block[int(row)*width:])
		}
	}
	return picked
}

// addRows adds the rows of picked to the listed rows of a block.
func addRows(block, picked []float64, rows []int32, width int) {
	for i, row := range rows {
		switch {
		case row < 0:
		case width == 1:
			block[row] += picked[i]
		default:
			linalg.Axpy(1, picked[i*width:][:width], block[int(row)*width:])
		}
	}
}

func (t *tileRows) Lift(nodal, coefficients []float64, width int) {
	w := t.scratch.Get().(*tileScratch)
	defer t.scratch.Put(w)
	clear(nodal[:t.count*width])
	for k := range t.parts {
		p := &t.parts[k]
		addRows(nodal, p.multiply(&w.nodal, blas.NoTrans, pick(&w.coefficients, coefficients, p.dofs, width), width), p.places, width)
	}
}

func (t *tileRows) Restrict(coefficients, nodal []float64, width int) {
	w := t.scratch.Get().(*tileScratch)
	defer t.scratch.Put(w)
	for k := range t.parts {
		p := &t.parts[k]
		addRows(coefficients, p.multiply(&w.coefficients, blas.Trans, pick(&w.nodal, nodal, p.places, width), width), p.dofs, width)
	}
}
