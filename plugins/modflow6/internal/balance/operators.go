package balance

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// Operators returns the symmetric matrices of the cells that are most like the balance in the present
// state: each face with the conductance that it now has, and each stress with its slope.
func (s *System) Operators() sdk.Operators {
	// Dry cells stay joined to the rest, since they may be wet at another point.
	const leastSaturation = 1e-3
	s.Assemble(Mode{Lagged: true, MinSaturation: leastSaturation})
	var o sdk.Operators
	o.X, o.Y, o.Z = s.Places()
	capacities := s.capacities()
	k, b := &o.Stiffness, sdk.Sparse{Start: []int32{0}}
	k.Start = []int32{0}
	for cell := range s.Cells {
		if s.Free(cell) {
			s.appendRow(k, cell, capacities[cell])
			b.Index, b.Value = append(b.Index, int32(cell)), append(b.Value, capacities[cell])
		}
		k.Start, b.Start = append(k.Start, int32(len(k.Index))), append(b.Start, int32(len(b.Index)))
	}
	if s.time.Transient {
		o.Storage, o.Duration = b, s.time.End
	}
	return o
}

// capacities returns the volume that each cell takes up for a unit rise of its head.
func (s *System) capacities() []float64 {
	capacities := make([]float64, s.Cells)
	if p := s.Simulation.Storage; p != nil {
		sto := s.meters[&p.Package].(*storage)
		sto.cells(func(cell int) {
			_, byHead, _ := sto.release(cell)
			capacities[cell] = byHead * s.time.Length
		})
	}
	return capacities
}

// appendRow appends a free cell's. Water is conserved between cells, so what a column of the
// Jacobian sums to is the cell's exchange with its storage and with all that is no free cell.
func (s *System) appendRow(k *sdk.Sparse, cell int, capacity float64) {
	first, exchange, conducting := len(k.Index), -capacity/s.time.Length, 0.0
	for place := s.Pattern.Start[cell]; place < s.Pattern.Start[cell+1]; place++ {
		if other := int(s.Pattern.Index[place]); other < s.Cells && s.Free(other) {
			mirror := s.Matrix[s.Pattern.Place(other, cell)]
			link := min(max(s.Matrix[place], mirror), 0)
			exchange, conducting = exchange+mirror, conducting-link
			k.Index, k.Value = append(k.Index, int32(other)), append(k.Value, link)
		}
	}
	k.Value[first+slices.Index(k.Index[first:], int32(cell))] = max(conducting+max(exchange, 0), minDiagonal*s.Stiffness[cell])
}

// Places returns the column, the row and the layer of each cell of a structured grid, or else its centre and layer as far as they are known.
func (l *Layout) Places() (x, y, z []float64) {
	g := l.Simulation.Grid
	if !g.HasCoordinates() {
		return nil, nil, nil
	}
	x, y, z = make([]float64, l.Cells), make([]float64, l.Cells), make([]float64, l.Cells)
	for cell := range l.Cells {
		if z[cell] = float64(g.Layer(cell)); g.Columns > 0 {
			x[cell], y[cell] = float64(cell%g.Columns), float64(cell/g.Columns%g.Rows)
		} else if x[cell], y[cell] = g.Centre(cell); math.IsNaN(x[cell] + y[cell]) {
			x[cell], y[cell] = 0, 0
		}
	}
	return x, y, z
}
