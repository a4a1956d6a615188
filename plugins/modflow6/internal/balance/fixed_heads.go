package balance

import (
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// fixedHeads is a CHD package. Its flow is whatever leaves its cells through their faces.
type fixedHeads struct {
	*System
	head, multiplier *input
}

func newFixedHeads(s *System, p *simulation.FixedHeads) *fixedHeads {
	return &fixedHeads{System: s, head: s.input(&p.Package, p.Head, level), multiplier: s.input(&p.Package, p.Multiplier, signed)}
}

// HoldsOtherCells reports whether the cells with fixed heads differ between a step and the one before.
func (l *Layout) HoldsOtherCells(step int) bool {
	return slices.ContainsFunc(l.Simulation.FixedHeads, func(p *simulation.FixedHeads) bool {
		return !slices.Equal(p.Head.SpanAt(step-1).Cells, p.Head.SpanAt(step).Cells)
	})
}

func (f *fixedHeads) value(entry int) float64 {
	if f.multiplier == nil {
		return f.head.values[entry]
	}
	return f.head.values[entry] * f.multiplier.values[entry]
}

func (f *fixedHeads) begin() error {
	for i, listed := range f.head.span.Cells {
		cell := int(listed)
		f.fix(cell, f.value(i))
		if f.CanDry() && f.aquifer.converts(cell) && f.x[cell] <= f.aquifer.bottom[cell] {
			return &Impossible{f.head.variable, fmt.Sprintf("%s is not above the bottom of cell %s, which would be dry", f.head.label, f.Simulation.Grid.Name(cell))}
		}
	}
	return nil
}

func (f *fixedHeads) assemble() {}

func (f *fixedHeads) pull(sweep *Sweep) {
	for i, cell := range f.head.span.Cells {
		f.entries = appendEdited(f.entries[:0], i, f.head, f.multiplier)
		for _, e := range f.entries {
			e.pull(sweep.state(int(cell)), func() float64 { return f.value(i) })
		}
	}
}

// outlets calls visit for each face of the cells that a gauge covers.
func (f *fixedHeads) outlets(g Gauge, visit func(face, cell int)) {
	for i, listed := range f.head.span.Cells {
		if cell := int(listed); g.covers(f.head.span, i, cell) {
			f.facesOf(cell, func(face int) { visit(face, cell) })
		}
	}
}

func (f *fixedHeads) read(g Gauge) (sum float64) {
	f.outlets(g, func(face, cell int) { sum -= f.faces.inflow(face, cell) })
	return sum
}

func (f *fixedHeads) pullGauge(g Gauge, weights []float64, sweep *Sweep) {
	f.outlets(g, func(face, cell int) { f.faces.pullInflow(face, cell, -1, weights, sweep) })
}
