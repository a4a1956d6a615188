package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// defaultFlowReduction is MODFLOW's share for an AUTO_FLOW_REDUCE that is not positive.
const defaultFlowReduction = 0.1

func (r *reader) readWEL(file *deck.File, p simulation.Package) {
	wel := &simulation.Wells{}
	l := r.openList(file, &wel.List, p, keywords{"auto_flow_reduce": func(line *deck.Line) {
		if wel.FlowReduction = min(line.Float("auto_flow_reduce"), 1); wel.FlowReduction <= 0 {
			wel.FlowReduction = defaultFlowReduction
		}
	}})
	wel.Rate = l.column("q")
	l.read()
	r.sim.Wells = append(r.sim.Wells, wel)
}
