package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readRCH(file *deck.File, p simulation.Package) {
	rch := &simulation.Recharge{}
	l := r.openList(file, &rch.List, p, keywords{"fixed_cell": flag(&rch.FixedCell)})
	rch.Rate = l.column("recharge")
	l.read()
	r.sim.Recharges = append(r.sim.Recharges, rch)
}
