package gmsfem

import (
	"encoding/binary"
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
)

// medium is a conductivity on a grid, zero outside the aquifer.
type medium struct {
	grid   fem.Grid
	kx, ky []float64
}

func (m medium) within(box fem.Box) medium {
	return medium{grid: m.grid.Sub(box), kx: m.grid.CellValues(m.kx, box), ky: m.grid.CellValues(m.ky, box)}
}

// stiffness returns the matrix of ∫ k ∇u·∇v.
func (m medium) stiffness() fem.Operator {
	a := m.grid.NewOperator()
	m.grid.Assemble(a, fem.StiffnessX, m.kx)
	m.grid.Assemble(a, fem.StiffnessY, m.ky)
	return a
}

// distinct returns the boxes whose local problems differ, and for each box the
// index of its own among them. Cell sizes count as equal in single precision.
func (m medium) distinct(boxes []fem.Box) (different []fem.Box, index []int) {
	seen := map[string]int{}
	var key []byte
	for _, box := range boxes {
		local := m.within(box)
		key = binary.LittleEndian.AppendUint64(key[:0], uint64(len(local.grid.X)))
		for _, axis := range [][]float64{local.grid.X, local.grid.Y} {
			for i, x := range axis[1:] {
				key = binary.LittleEndian.AppendUint32(key, math.Float32bits(float32(x-axis[i])))
			}
		}
		for cell, k := range local.kx {
			if key = binary.LittleEndian.AppendUint64(key, math.Float64bits(k)); local.ky[cell] != k {
				key = binary.LittleEndian.AppendUint64(key, math.Float64bits(-local.ky[cell]))
			}
		}
		k, known := seen[string(key)]
		if !known {
			k, seen[string(key)] = len(different), len(different)
			different = append(different, box)
		}
		index = append(index, k)
	}
	return different, index
}
