package input

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readCHD(file *deck.File, p simulation.Package) {
	chd := &simulation.FixedHeads{}
	l := r.openList(file, &chd.List, p, nil)
	chd.Head = l.column("head")
	l.read()
	l.check(1, func(cell int32, v []float64) fault { return l.aboveBottom("HEAD", cell, v[0]*v[1]) }, chd.Head, chd.Multiplier)
	r.sim.FixedHeads = append(r.sim.FixedHeads, chd)
	r.fixed = append(r.fixed, l)
}

// checkFixedHeads refuses two fixed heads in one cell at one time.
func (r *reader) checkFixedHeads() {
	spans := slices.Repeat([]int{-1}, len(r.fixed))
	taken := map[int32]deck.Place{}
	for _, step := range r.firstSteps[:r.periods()] {
		changed := false
		for i, l := range r.fixed {
			if all := l.p.Variables[0].Spans; spans[i]+1 < len(all) && all[spans[i]+1].First == step {
				spans[i], changed = spans[i]+1, true
			}
		}
		if !changed {
			continue
		}
		clear(taken)
		for i, l := range r.fixed {
			for entry, cell := range l.p.Variables[0].Spans[spans[i]].Cells {
				at := l.places[spans[i]][entry]
				if earlier, twice := taken[cell]; twice {
					deck.Fail(at, "keep one of them", "the cell %s already has a fixed head, from %s, %s", r.sim.Grid.Name(int(cell)), earlier, r.when(step))
				}
				taken[cell] = at
			}
		}
	}
}
