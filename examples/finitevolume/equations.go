package main

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// equations describes the model as a network, which is all that the reductions "gmsfem" and "pod"
// need. Its nodes are the cells. Its coefficients are each face's conductance, each cell's
// recharge, the inflow from the head at each end, and those two heads.
func (m *transect) equations() (galerkin.Equations, error) {
	n := m.cells
	recharge, inflow, head := n+1, 2*n+1, 2*n+3
	e := galerkin.Equations{Nodes: n, Coefficients: head + 2, Jumps: m.jumps, Choose: func(chosen []int) galerkin.Evaluator { return picker{m.newInputs(), chosen} }}
	e.Conductances = []galerkin.Link{{From: 0, To: galerkin.Outside, Coefficient: 0, Weight: 1}}
	inflows := []galerkin.Inflow{{Node: 0, Coefficient: inflow, Weight: 1}, {Node: n - 1, Coefficient: inflow + 1, Weight: 1}}
	for i := range n {
		e.X = append(e.X, float64(i))
		e.Conductances = append(e.Conductances, galerkin.Link{From: i, To: i + 1, Coefficient: i + 1, Weight: 1})
		inflows = append(inflows, galerkin.Inflow{Node: i, Coefficient: recharge + i, Weight: m.width})
	}
	e.Conductances[n].To, e.Loads = galerkin.Outside, []galerkin.Load{{Inflows: inflows}}
	for site, x := range m.sites {
		left, share := bracket(n, x/m.width)
		for side, weight := range []float64{1 - share, share} {
			r := galerkin.Reading{Site: site, Node: left + side - 1, Coefficient: galerkin.Known, Weight: weight}
			if r.Node < 0 || r.Node == n {
				r.Node, r.Coefficient = galerkin.Outside, head+side
			}
			e.Readings = append(e.Readings, r)
		}
	}
	return e, nil
}

// picker computes all coefficients, and keeps the chosen ones. A large
// model would bind its formulas only at the places that those need.
type picker struct {
	*inputs
	chosen []int
}

func (p picker) Eval(point, dst []float64) (failure string) {
	if failure := p.at(point); failure != "" {
		return failure
	}
	conductances := make([]float64, len(p.transmissivity)+1)
	for face := range conductances {
		conductances[face] = 1 / faceResistance(p.width, p.transmissivity, face)
	}
	all := slices.Concat(conductances, p.recharge, []float64{conductances[0] * p.west, conductances[len(conductances)-1] * p.east, p.west, p.east})
	for k, coefficient := range p.chosen {
		dst[k] = all[coefficient]
	}
	return ""
}
