package balance

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// newWells makes a WEL package. AUTO_FLOW_REDUCE lets a pump fade out near the bottom of a convertible cell.
func newWells(s *System, p *simulation.Wells) *list {
	l, a := newList(s, &p.List, signed), s.aquifer
	rate, multiplier := l.input(p.Rate, signed), l.inputs[0]
	l.law = func(i, cell int, head float64) (float64, float64) {
		q := rate.values[i]
		pumps := q < 0
		if multiplier != nil {
			pumps = q*multiplier.values[i] < 0
		}
		if !pumps || p.FlowReduction == 0 || !a.converts(cell) {
			return q, 0
		}
		share, slope := smoothStep(a.bottom[cell], p.FlowReduction*(a.top[cell]-a.bottom[cell]), head)
		return q * share, q * slope
	}
	return l
}

// newDrains makes a DRN package. Over a drainage depth the conductance grows from zero: linearly, or as a cubic under NEWTON.
func newDrains(s *System, p *simulation.Drains) *list {
	l := newList(s, &p.List, nonNegative)
	elevation, conductance, depth := l.input(p.Elevation, level), l.input(p.Conductance, nonNegative), l.input(p.Depth, level)
	l.law = func(i, _ int, head float64) (float64, float64) {
		c, above, span := conductance.values[i], head-elevation.values[i], 0.0
		if depth != nil {
			above, span = above-min(depth.values[i], 0), math.Abs(depth.values[i])
		}
		switch u := above / span; {
		case above <= 0:
			return 0, 0
		case above >= span:
			return -c * above, -c
		case s.Simulation.Newton:
			return -c * above * u * u * (2 - u), -c * u * u * (6 - 4*u)
		default:
			return -c * above * u, -2 * c * u
		}
	}
	l.kinks = func(dst []float64, i int) []float64 {
		if depth == nil {
			return append(dst, elevation.values[i])
		}
		return append(dst, elevation.values[i]+min(depth.values[i], 0), elevation.values[i]+max(depth.values[i], 0))
	}
	return l
}

// newRivers makes a RIV package. Its leakage stops growing once the head is below the bed.
func newRivers(s *System, p *simulation.Rivers) *list {
	l := newList(s, &p.List, nonNegative)
	stage, conductance, bottom := l.input(p.Stage, level), l.input(p.Conductance, nonNegative), l.input(p.Bottom, level)
	l.law = func(i, _ int, head float64) (float64, float64) {
		if c := conductance.values[i]; head > bottom.values[i] {
			return c * (stage.values[i] - head), -c
		}
		return conductance.values[i] * (stage.values[i] - bottom.values[i]), 0
	}
	l.kinks = func(dst []float64, i int) []float64 { return append(dst, bottom.values[i]) }
	if edited := firstEdited(stage, bottom); edited != nil {
		l.check = func(i, cell int) error {
			if stage.values[i] < bottom.values[i] {
				return &Impossible{edited, fmt.Sprintf("%s is below the river's bottom in cell %s", stage.label, s.Simulation.Grid.Name(cell))}
			}
			return nil
		}
	}
	return l
}

// newGeneralHeads makes a GHB package.
func newGeneralHeads(s *System, p *simulation.GeneralHeads) *list {
	l := newList(s, &p.List, nonNegative)
	outer, conductance := l.input(p.Head, level), l.input(p.Conductance, nonNegative)
	l.law = func(i, _ int, head float64) (float64, float64) {
		return conductance.values[i] * (outer.values[i] - head), -conductance.values[i]
	}
	return l
}

// newRecharge makes an RCH package.
func newRecharge(s *System, p *simulation.Recharge) *list {
	l, area := newList(s, &p.List, signed), s.Simulation.Grid.Area
	rate := l.input(p.Rate, signed)
	l.sinks = !p.FixedCell
	l.law = func(i, cell int, _ float64) (float64, float64) { return rate.values[i] * area[cell], 0 }
	return l
}

// newEvaporation makes an EVT package. Its rate falls along straight segments, to zero at the extinction depth.
func newEvaporation(s *System, p *simulation.Evaporation) *list {
	l, area := newList(s, &p.List, signed), s.Simulation.Grid.Area
	surface, rate, extinction := l.input(p.Surface, level), l.input(p.Rate, signed), l.input(p.Depth, signed)
	atSurface := l.input(p.SurfaceShare, signed)
	var depths, shares []*input
	for k := range p.DepthShares {
		depths, shares = append(depths, l.input(p.DepthShares[k], signed)), append(shares, l.input(p.RateShares[k], signed))
	}
	l.sinks = !p.FixedCell
	l.law = func(i, cell int, head float64) (float64, float64) {
		full, depth := rate.values[i]*area[cell], surface.values[i]-head
		upper, upperShare, lower, lowerShare := 0.0, 1.0, extinction.values[i], 0.0
		if atSurface != nil && (depth <= 0 || len(depths) > 0) {
			upperShare = atSurface.values[i]
		}
		if depth <= 0 {
			return -full * upperShare, 0
		} else if depth >= lower {
			return 0, 0
		}
		for k := range depths {
			end, share := depths[k].values[i]*extinction.values[i], shares[k].values[i]
			if depth <= end {
				lower, lowerShare = end, share
				break
			}
			upper, upperShare = end, share
		}
		fall := (upperShare - lowerShare) / (lower - upper)
		return -full * (upperShare - fall*(depth-upper)), -full * fall
	}
	l.kinks = func(dst []float64, i int) []float64 {
		dst = append(dst, surface.values[i]-extinction.values[i])
		for _, share := range slices.Backward(depths) {
			dst = append(dst, surface.values[i]-share.values[i]*extinction.values[i])
		}
		return append(dst, surface.values[i])
	}
	return l
}
