package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readGHB(file *deck.File, p simulation.Package) {
	ghb := &simulation.GeneralHeads{}
	l := r.openList(file, &ghb.List, p, nil)
	ghb.Head, ghb.Conductance = l.column("bhead"), l.column("cond")
	l.read()
	l.check(0, func(cell int32, v []float64) fault { return l.aboveBottom("BHEAD", cell, v[0]) }, ghb.Head)
	l.checkConductance(ghb.Conductance)
	r.sim.GeneralHeads = append(r.sim.GeneralHeads, ghb)
}
