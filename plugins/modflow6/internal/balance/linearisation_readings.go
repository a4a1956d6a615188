package balance

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// Read adds weight times a gauge at the system's step to a site. It reports false for the flow from storage.
func (n *Linearisation) Read(g Gauge, site int, weight float64) bool {
	s := n.system
	read := func(cell int, by factor, scale float64) {
		r, head := galerkin.Reading{Site: site, Step: s.step, Node: cell, Coefficient: galerkin.Known, Weight: weight * scale}, factor{}
		if cell != outside && !s.Free(cell) {
			r.Node, head = galerkin.Outside, n.held[int32(cell)]
		}
		if by.kind != one || head.kind != one {
			r.Coefficient = n.number(by, head)
		}
		n.equations.Readings = append(n.equations.Readings, r)
	}
	into := func(face, cell int, scale float64) {
		read(int(s.links[face].n+s.links[face].m)-cell, factor{kind: faceConductance, index: int32(face)}, scale)
		read(cell, factor{kind: faceConductance, index: int32(face)}, -scale)
	}
	switch p := s.meters[g.Package].(type) {
	case *fixedHeads:
		p.outlets(g, func(face, cell int) { into(face, cell, -1) })
	case *list:
		now := n.current[slices.Index(s.processes, process(p))]
		for index := now.first; index < now.first+now.count; index++ {
			if e := n.entries[index]; g.covers(p.span(), int(e.entry), int(e.cell)) {
				if read(outside, factor{kind: listInflow, index: index}, 1); p.headDependent() {
					read(int(e.cell), factor{kind: listConductance, index: index}, -1)
				}
				for _, own := range n.equations.Loads[now.load].Switches[e.firstSwitch:][:e.switches] {
					own.Weight *= -weight
					n.equations.SwitchReadings = append(n.equations.SwitchReadings, galerkin.SwitchReading{Site: site, Step: s.step, Switch: own})
				}
			}
		}
	case nil:
		switch g.Quantity {
		case FaceFlow:
			face, _ := s.Simulation.Grid.Face(g.ID, g.ID2)
			into(face, g.ID, 1)
		case Drawdown:
			read(outside, factor{kind: startingHead, index: int32(g.ID)}, 1)
			read(g.ID, factor{}, -1)
		default:
			read(g.ID, factor{}, 1)
		}
	default:
		return false
	}
	return true
}
