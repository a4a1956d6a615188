package input

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// fractionTolerance is how far MODFLOW lets the upstream fractions below a reach sum from 1.
const fractionTolerance = 1e-6

// readConnections reads which reaches feed which. Each connection is listed from both ends: as negative from above.
func (s *streams) readConnections() {
	count := len(s.places)
	s.to.Downstream = make([][]int32, count)
	if slices.Max(s.links) <= 0 {
		s.file.Optional("connectiondata")
		return
	}
	lines := numberedRows(s.file.Need("connectiondata"), count)
	listed := make([][]int, count)
	for reach := range lines {
		for range s.links[reach] {
			other := lines[reach].Int("ic")
			if number := max(other, -other); number < 1 || number > count || number == reach+1 || slices.Contains(listed[reach], other) {
				lines[reach].Fail("list other reaches of the package, once each", "the reach %d is connected to %d", reach+1, other)
			}
			listed[reach] = append(listed[reach], other)
		}
	}
	for reach, others := range listed {
		for _, other := range others {
			back := reach + 1
			if other > 0 {
				back = -back
			} else {
				s.to.Downstream[reach] = append(s.to.Downstream[reach], int32(-other-1))
			}
			if number := max(other, -other); !slices.Contains(listed[number-1], back) {
				lines[reach].Fail("list each connection from both ends, with the downstream reach negative", "the reach %d lists %d, but the reach %d does not list %d", reach+1, other, number, back)
			}
		}
		slices.Sort(s.to.Downstream[reach])
	}
	// MODFLOW iterates around a loop, so a program can still run it.
	if reach := belowLoop(s.to.Downstream); reach >= 0 {
		s.unsupported("a loop in the routing of SFR", lines[reach].Place)
	}
}

// belowLoop returns a reach that is in a loop or below one, or -1. It takes away reaches that nothing feeds until none is left.
func belowLoop(downstream [][]int32) int {
	feeders := make([]int, len(downstream))
	for _, below := range downstream {
		for _, reach := range below {
			feeders[reach]++
		}
	}
	var free []int32
	for reach, count := range feeders {
		if count == 0 {
			free = append(free, int32(reach))
		}
	}
	for i := 0; i < len(free); i++ {
		for _, reach := range downstream[free[i]] {
			if feeders[reach]--; feeders[reach] == 0 {
				free = append(free, reach)
			}
		}
	}
	return slices.IndexFunc(feeders, func(count int) bool { return count > 0 })
}

var diversionRules = map[string]simulation.DiversionRule{
	"fraction": simulation.Fraction, "excess": simulation.Excess, "threshold": simulation.Threshold, "upto": simulation.UpTo,
}

func (s *streams) readDiversions() {
	starts := offsets(s.diversions)
	var lines []deck.Line
	if starts[len(s.diversions)] > 0 {
		lines = partRows(s.file.Need("diversions"), "idv", starts)
	} else if block := s.file.Optional("diversions"); block != nil {
		rows(block, 0)
	}
	template := s.template(len(lines))
	for from := range s.diversions {
		for entry := starts[from]; entry < starts[from+1]; entry++ {
			line := &lines[entry]
			d := simulation.Diversion{From: int32(from), To: int32(line.Index("iconr", len(s.places))), Rule: choice(line, "a rule of diversion", diversionRules)}
			if !slices.Contains(s.to.Downstream[from], d.To) {
				line.Fail("connect them in CONNECTIONDATA", "the reach %d is not just downstream of %d", d.To+1, from+1)
			}
			s.to.Diversions = append(s.to.Diversions, d)
			if template.Cells[entry] = s.reaches.Cells[from]; s.named {
				template.Names[entry] = s.reaches.Names[from]
			}
		}
	}
	s.diverted = s.variable(&s.to.Diverted, template, "divflow", "diversion")
}

// checkFractions refuses upstream fractions that would make or lose water.
func (s *streams) checkFractions() {
	for at := range s.states(s.to.Fraction) {
		fractions, status := at.values[0], s.to.Status.At(at.step)
		for _, d := range s.to.Diversions {
			if fractions[d.To] != 0 && len(s.to.Downstream[d.From]) > 1 {
				deck.Fail(s.places[d.To], "make it 0", "the reach takes a diversion, but its USTRF is %g %s", fractions[d.To], s.when(at.step))
			}
		}
		for reach, below := range s.to.Downstream {
			sum, open := 0.0, false
			for _, other := range below {
				if status[other] != simulation.Inactive {
					sum, open = sum+fractions[other], true
				}
			}
			if open && math.Abs(sum-1) > fractionTolerance {
				deck.Fail(s.places[reach], "make them sum to 1", "the USTRF of the active reaches below this one sum to %g %s", sum, s.when(at.step))
			}
		}
	}
}
