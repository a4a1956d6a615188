package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readIC(file *deck.File, p simulation.Package) {
	r.options(file, "IC", nil)
	var heads []float64
	r.arrays(file.Need("griddata"), map[string]array{"strt": {shape: r.cellShape(), floats: &heads}})
	ic := &r.sim.Initial
	ic.Package = p
	ic.Head = gridVariable(&ic.Package, heads, "strt")
	r.add(&ic.Package)
}
