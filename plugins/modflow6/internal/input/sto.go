package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readSTO(file *deck.File, p simulation.Package) {
	sto := &simulation.Storage{Package: p, Convertible: make([]bool, r.sim.Grid.Len())}
	r.options(file, "STO", keywords{
		"storagecoefficient": flag(&sto.Coefficient),
		"ss_confined_only":   flag(&sto.ConfinedOnly),
		"tvs6":               func(line *deck.Line) { r.unsupported("TVS", line.Place) },
	})
	var convert []int32
	var specific, yield []float64
	places := r.arrays(file.Need("griddata"), map[string]array{
		"iconvert": {shape: r.cellShape(), ints: &convert},
		"ss":       {shape: r.cellShape(), floats: &specific},
		"sy":       {shape: r.cellShape(), floats: &yield, optional: true},
	})
	for cell, kind := range convert {
		sto.Convertible[cell] = kind != 0
		if kind != 0 && r.sim.Grid.Active[cell] && places["sy"].Line == 0 {
			deck.Fail(places["iconvert"], "add the array SY", "the cell %s is convertible, but has no specific yield", r.sim.Grid.Name(cell))
		}
	}
	r.checkCells(specific, "ss", nonNegative, places["ss"])
	r.checkCells(yield, "sy", nonNegative, places["sy"])
	sto.Specific, sto.Yield = gridVariable(&sto.Package, specific, "ss"), gridVariable(&sto.Package, yield, "sy")
	r.readTransience(file)
	r.sim.Storage = sto
	r.add(&sto.Package)
}

// readTransience marks the transient steps. A period is like the one before it, and transient before any block.
func (r *reader) readTransience(file *deck.File) {
	stated := map[int]bool{}
	for period, block := range file.Periods(r.periods()) {
		for line := range block.Lines() {
			stated[period] = choice(line, "a kind of period", map[string]bool{"steady-state": false, "transient": true})
		}
	}
	transient := true
	for i := range r.sim.Steps {
		step := &r.sim.Steps[i]
		if now, ok := stated[step.Period]; ok {
			transient = now
		}
		if step.Transient = transient; transient && step.Length == 0 {
			deck.Fail(deck.Place{File: file.Name}, "give it a length, or make it STEADY-STATE", "period %d is transient, but has no length", step.Period+1)
		}
	}
}
