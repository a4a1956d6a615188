package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readDRN(file *deck.File, p simulation.Package) {
	drn := &simulation.Drains{}
	var depth reference
	l := r.openList(file, &drn.List, p, keywords{"auxdepthname": depth.take})
	drn.Elevation, drn.Conductance = l.column("elev"), l.column("cond")
	l.read()
	drn.Depth = l.find(depth)
	l.check(0, func(cell int32, v []float64) fault { return l.aboveBottom("the drain", cell, v[0]+min(v[1], 0)) }, drn.Elevation, drn.Depth)
	l.checkConductance(drn.Conductance)
	r.sim.Drains = append(r.sim.Drains, drn)
}
