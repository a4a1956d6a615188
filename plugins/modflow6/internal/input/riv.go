package input

import (
	"fmt"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readRIV(file *deck.File, p simulation.Package) {
	riv := &simulation.Rivers{}
	l := r.openList(file, &riv.List, p, nil)
	riv.Stage, riv.Conductance, riv.Bottom = l.column("stage"), l.column("cond"), l.column("rbot")
	l.read()
	l.check(0, func(cell int32, v []float64) fault {
		if v[0] < v[1] {
			return fault{fmt.Sprintf("STAGE, %g, is below RBOT, %g,", v[0], v[1]), "raise the stage, or lower the river's bottom"}
		}
		return l.aboveBottom("RBOT", cell, v[1])
	}, riv.Stage, riv.Bottom)
	l.checkConductance(riv.Conductance)
	r.sim.Rivers = append(r.sim.Rivers, riv)
}
