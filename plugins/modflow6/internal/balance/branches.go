package balance

import (
	"math"
	"slices"
)

// branches is the law of one entry of a list as straight lines. Branch b lies between the kinks b − 1 and b.
type branches struct {
	list        *list
	entry, cell int
	kinks       []float64
}

// branches takes the present inputs. It keeps the kinks in some memory.
func (l *list) branches(entry, cell int, memory []float64) branches {
	b := branches{l, entry, cell, memory[:0]}
	if l.kinks != nil {
		b.kinks = l.kinks(b.kinks, entry)
	}
	return b
}

// at returns the branch of a head.
func (b branches) at(head float64) int {
	branch, _ := slices.BinarySearch(b.kinks, head)
	return branch
}

// line returns a branch's flow into the cell as inflow − conductance·head.
func (b branches) line(branch int) (inflow, conductance float64) {
	var head float64
	switch last := len(b.kinks); {
	case last == 0:
	case branch == 0:
		head = b.kinks[0] - 1
	case branch == last:
		head = b.kinks[last-1] + 1
	default:
		head = (b.kinks[branch-1] + b.kinks[branch]) / 2
	}
	flow, slope := b.list.flowAt(b.entry, b.cell, head)
	return flow - slope*head, -slope
}

// bend returns the conductance that is gained at a kink.
func (b branches) bend(kink int) float64 {
	_, below := b.line(kink)
	_, above := b.line(kink + 1)
	return above - below
}

// straight reports whether the lines meet at the kinks, and never give more water at a higher head. A law that curves or jumps fails this.
func (b branches) straight() bool {
	const rounding = 1e-9
	for k, kink := range b.kinks {
		inflowBelow, below := b.line(k)
		inflowAbove, above := b.line(k + 1)
		scale := math.Abs(inflowBelow) + math.Abs(inflowAbove) + (below+above)*math.Abs(kink)
		if above < 0 || !(math.Abs(inflowAbove-inflowBelow-(above-below)*kink) <= rounding*scale) {
			return false
		}
	}
	return true
}
