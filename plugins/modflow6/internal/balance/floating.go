package balance

import "fmt"

// connectedBodies returns, for each cell, the first of those that faces connect it to.
func connectedBodies(cells int, links []link) []int32 {
	first := make([]int32, cells)
	for cell := range first {
		first[cell] = int32(cell)
	}
	find := func(cell int32) int32 {
		for first[cell] != cell {
			first[cell], cell = first[first[cell]], first[cell]
		}
		return cell
	}
	for _, k := range links {
		n, m := find(k.n), find(k.m)
		first[max(n, m)] = min(n, m)
	}
	for cell := range first {
		first[cell] = first[first[cell]]
	}
	return first
}

// anchor ties each body of a linear model that no boundary or storage holds to the head of its first cell,
// as IDOMAIN leaves such pockets in many models. The stresses have been assembled, but not the faces.
func (s *System) anchor() {
	s.floating = outside
	if s.bodies == nil {
		return
	}
	clear(s.anchored)
	for cell, body := range s.bodies {
		if s.diagonal[cell] > 0 || s.status[cell] != free {
			s.anchored[body] = true
		}
	}
	for cell, body := range s.bodies {
		if s.anchored[body] {
			continue
		}
		if s.Residual[cell] != 0 {
			s.floating = cell
		}
		if cell == int(body) {
			s.diagonal[cell] = s.Stiffness[cell]
		}
	}
}

// Floating refuses an assembled linear balance in which water enters or leaves cells whose heads nothing holds.
func (s *System) Floating() error {
	if s.floating == outside {
		return nil
	}
	return fmt.Errorf("cell %s has an inflow or outflow, but is connected to no fixed head, general head or storage", s.Simulation.Grid.Name(s.floating))
}
