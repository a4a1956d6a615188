package balance

import (
	"math"
	"slices"
)

// dryHead marks a cell that has gone dry in a state, as in MODFLOW's output.
const dryHead = -1e30

// The limits of [System.Restrain].
const (
	// keptShare is how much of its saturated thickness a cell keeps in one iteration.
	keptShare = 0.1
	// filmShare is the saturation below which a cell may go dry under NEWTON, and refillShare that to which a dry one may rise.
	filmShare, refillShare = 1e-4, 0.1
)

// DryOut takes the convertible cells whose heads are not above their bottoms out of the model, for
// good. That is MODFLOW's rule without NEWTON or rewetting. It returns how many it took.
func (s *System) DryOut() (dried int) {
	for _, cell := range s.convertible {
		if s.status[cell] == free && s.x[cell] <= s.aquifer.bottom[cell] {
			s.status[cell], s.x[cell], s.someDry = off, dryHead, true
			dried++
		}
	}
	return dried
}

// CountDry returns the number of cells that DryOut has taken out of a state.
func (l *Layout) CountDry(x []float64) (count int) {
	for _, cell := range l.convertible {
		if x[cell] == dryHead {
			count++
		}
	}
	return count
}

// Restrain shortens the moves of the heads from where they were, where these cross the bottom of a
// cell that has no other to fall back on. The Jacobian on one side of it says nothing about the other.
// It reports whether it shortened any.
func (s *System) Restrain(before []float64) (restrained bool) {
	newton := s.Simulation.Newton
	for _, cell := range s.convertible {
		if s.status[cell] != free || newton && s.below[cell] != outside || s.mode.MinSaturation == 1 {
			continue
		}
		bottom := s.aquifer.bottom[cell]
		thickness, was, is := s.aquifer.top[cell]-bottom, before[cell]-bottom, s.x[cell]-bottom
		switch {
		case is < keptShare*min(was, thickness) && (was > filmShare*thickness || !newton):
			s.x[cell], restrained = bottom+keptShare*min(was, thickness), true
		case newton && was <= newtonRounding*thickness && is > refillShare*thickness:
			s.x[cell], restrained = bottom+refillShare*thickness, true
		}
	}
	return restrained
}

// The limits of [System.Creep]: a saturated thickness may grow by the factor creepGrowth, plus creepShare of the cell.
// It may vanish once it is vanishShare of the cell. A head below the lowest bottom may sink sinkGrowth times as deep, plus sinkShare of the cell.
const creepGrowth, creepShare, vanishShare, sinkGrowth, sinkShare = 1.3, 1e-3, 1e-8, 4, 1e-5

// Creep is a stricter [System.Restrain], for all cells. The Jacobian of a pond knows nothing of
// the rim over which it will spill, so its level has to rise slowly. A thin sheet may not vanish at once.
func (s *System) Creep(before []float64) {
	for _, cell := range s.convertible {
		if s.status[cell] != free || s.mode.MinSaturation == 1 {
			continue
		}
		bottom := s.aquifer.bottom[cell]
		thickness, was := s.aquifer.top[cell]-bottom, before[cell]-bottom
		if was < thickness {
			s.x[cell] = min(s.x[cell], bottom+creepGrowth*max(was, 0)+creepShare*thickness)
		}
		if was > vanishShare*thickness {
			s.x[cell] = max(s.x[cell], bottom+keptShare*min(was, thickness))
		} else if s.below[cell] == outside {
			s.x[cell] = max(s.x[cell], bottom+sinkGrowth*min(was, 0)-sinkShare*thickness)
		}
	}
}

// sunkHeights is how far below its bottom a cell's head has sunk, in heights of the model, when it is given up.
const sunkHeights = 20

// Overdrawn says that a cell's head keeps sinking, since more is taken from it than can reach it.
type Overdrawn struct{ cell string }

func (e *Overdrawn) Error() string {
	return "more water is taken from around cell " + e.cell + " than can reach it; AUTO_FLOW_REDUCE would throttle its wells"
}

// Sunk returns an [*Overdrawn] if the head of a dry cell has lost all relation to the aquifer.
func (s *System) Sunk() error {
	for _, cell := range s.convertible {
		if s.status[cell] == free && s.x[cell] < s.aquifer.bottom[cell]-sunkHeights*s.height {
			return &Overdrawn{s.Simulation.Grid.Name(int(cell))}
		}
	}
	return nil
}

// highestWet returns the first cell from this one down that is not dry, or outside.
func (s *System) highestWet(cell int) int {
	for cell != outside && s.status[cell] == off {
		cell = int(s.below[cell])
	}
	return cell
}

// dry reports whether a cell holds no water in the present state.
func (s *System) dry(cell int) bool {
	return s.aquifer.converts(cell) && s.x[cell] < s.aquifer.bottom[cell]
}

// DriesIn reports whether a cell that is free now has gone dry in another state.
func (s *System) DriesIn(x []float64) bool {
	return slices.ContainsFunc(s.convertible, func(cell int32) bool { return s.status[cell] == free && x[cell] == dryHead })
}

// WetHeads returns the head of each cell, or NaN where it is inactive or dry.
func (s *System) WetHeads() []float64 {
	heads := slices.Clone(s.x[:s.Cells])
	for cell := range heads {
		if s.status[cell] == off || s.dry(cell) {
			heads[cell] = math.NaN()
		}
	}
	return heads
}

// Height returns the distance from the lowest bottom to the highest top, as the files give them.
func (l *Layout) Height() float64 { return l.height }

// HeadRange returns the range of what the cells read, and at least a share of its largest size.
func (s *System) HeadRange(least float64) float64 {
	low, high := math.MaxFloat64, -math.MaxFloat64
	for cell, head := range s.x[:s.Cells] {
		if s.status[cell] == off {
			continue
		}
		if head < low {
			low = min(low, s.head(cell))
		}
		if head > high {
			high = head
		}
	}
	return max(high-low, least*max(-low, high), 0)
}
