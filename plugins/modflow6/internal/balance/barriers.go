package balance

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// barriers is the HFB package.
type barriers struct {
	*aquifer
	characteristic *input
	// span is the one for which on was made.
	span *simulation.Span
	// on has the entries that lie on each face.
	on map[int][]int
}

func newBarriers(s *System) barriers {
	b := barriers{aquifer: s.aquifer}
	if p := s.Simulation.Barriers; p != nil {
		b.characteristic = s.input(&p.Package, p.Characteristic, signed)
	}
	return b
}

// begin places the barriers of a step, and reports whether they have moved.
func (b *barriers) begin(step int) bool {
	if b.characteristic == nil || b.characteristic.span == b.span {
		return false
	}
	b.span, b.on = b.characteristic.span, map[int][]int{}
	for i, face := range b.Simulation.Barriers.Faces.At(step) {
		b.on[int(face)] = append(b.on[int(face)], i)
	}
	return true
}

// apply puts the barriers of a face in series with its conductance. A negative
// characteristic multiplies it instead (Langevin and others, 2017, chapter 4).
func (b *barriers) apply(face int, conductance, saturationN, saturationM float64) float64 {
	f := &b.Simulation.Grid.Faces[face]
	topN, followsN := b.wettedTop(int(f.N), saturationN)
	topM, followsM := b.wettedTop(int(f.M), saturationM)
	if !b.Simulation.Newton && !followsN && !followsM && (b.converts(int(f.N)) || b.converts(int(f.M))) {
		return conductance
	}
	height := (topN - b.bottom[f.N] + topM - b.bottom[f.M]) / 2
	if f.Direction == grid.Staggered {
		height = min(topN, topM) - max(b.bottom[f.N], b.bottom[f.M])
	}
	for _, i := range b.on[face] {
		characteristic := b.characteristic.values[i]
		if barrier := characteristic * f.Width * height; characteristic <= 0 {
			conductance *= -characteristic
		} else if conductance > 0 {
			conductance *= barrier / (conductance + barrier)
		}
	}
	return conductance
}

// wettedTop returns how high a barrier is wet beside a cell, and whether that follows the head. MODFLOW lets it
// only where ICELLTYPE is 1 or negative, and without NEWTON it drops a barrier between other convertible cells.
func (b *barriers) wettedTop(cell int, saturation float64) (float64, bool) {
	if b.Simulation.Newton || !b.converts(cell) || b.npf.CellType[cell] > 1 {
		return b.top[cell], false
	}
	return b.bottom[cell] + saturation*(b.top[cell]-b.bottom[cell]), true
}
