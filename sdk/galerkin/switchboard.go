package galerkin

import "slices"

// ramp is a [Switch] whose coefficients are sums of those that are evaluated.
type ramp struct {
	// place is that of its node among those of all switches. Only one that is read has a site.
	place, site int
	// side is 1 if it flows above its level, and −1 if below.
	side               float64
	conductance, level []share
}

// switchboard is the switches of a schedule.
type switchboard struct {
	nodes []int32
	rows  rows
	// acting and read have some lists for each step of each test.
	acting, read [][][]ramp
}

// newSwitchboard takes the terms of a coefficient times a weight from expand.
func (n *network) newSwitchboard(expand func(coefficient int, weight float64) []share, rowsAt func(nodes []int32) rows) *switchboard {
	count := len(n.rates) * n.Tests
	b := &switchboard{acting: make([][][]ramp, count), read: make([][][]ramp, count)}
	for _, load := range n.Loads {
		for _, s := range load.Switches {
			b.nodes = append(b.nodes, int32(s.Node))
		}
	}
	for _, r := range n.SwitchReadings {
		b.nodes = append(b.nodes, int32(r.Node))
	}
	slices.Sort(b.nodes)
	b.nodes = slices.Clone(slices.Compact(b.nodes))
	b.rows = rowsAt(b.nodes)
	rampOf := func(s Switch, site int) ramp {
		r := ramp{site: site, side: 1, conductance: expand(s.Coefficient, s.Weight), level: expand(s.Level.Coefficient, s.Level.Weight)}
		if r.place, _ = slices.BinarySearch(b.nodes, int32(s.Node)); s.Below {
			r.side = -1
		}
		return r
	}
	for _, load := range n.Loads {
		var ramps []ramp
		for _, s := range load.Switches {
			if n.linked[s.Node] {
				ramps = append(ramps, rampOf(s, 0))
			}
		}
		for k := range n.stepsOf(load) {
			if ramps != nil {
				b.acting[k] = append(b.acting[k], ramps)
			}
		}
	}
	for _, r := range n.SwitchReadings {
		k := r.Step*n.Tests + r.Test
		b.read[k] = append(b.read[k], []ramp{rampOf(r.Switch, r.Site)})
	}
	return b
}
