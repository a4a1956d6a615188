package balance

import (
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Between these ratios of two numbers, MODFLOW takes their arithmetic mean for the logarithmic one.
const nearlyEqualBelow, nearlyEqualAbove = 0.995, 1.005

// saturatedConductance is that of a face between full cells.
func (a *aquifer) saturatedConductance(face int) float64 {
	k := a.links[face]
	return a.conductance(face, a.fullSaturation(int(k.n)), a.fullSaturation(int(k.m)))
}

// conductance is that of a face between cells of the given saturations (Langevin and others, 2017, chapter 4).
func (a *aquifer) conductance(face int, saturationN, saturationM float64) float64 {
	f := &a.Simulation.Grid.Faces[face]
	n, m := int(f.N), int(f.M)
	kN, kM := a.conductivity(n, face, f.Direction), a.conductivity(m, face, f.Direction)
	wetN, wetM := saturationN*(a.top[n]-a.bottom[n]), saturationM*(a.top[m]-a.bottom[m])
	switch f.Direction {
	case grid.Vertical:
		if resistance := wetN/kN + wetM/kM; resistance > 0 {
			return 2 * f.Width / resistance
		}
		return 0
	case grid.Staggered:
		sill, lintel := max(a.bottom[n], a.bottom[m]), min(a.top[n], a.top[m])
		wetN, wetM = max(min(a.bottom[n]+wetN, lintel)-sill, 0), max(min(a.bottom[m]+wetM, lintel)-sill, 0)
	}
	switch tN, tM := kN*wetN, kM*wetM; {
	case a.npf.Averaging == simulation.MeanThicknessLogarithmicK:
		return f.Width * (wetN + wetM) / 2 * logarithmicMean(kN, kM) / (f.ReachN + f.ReachM)
	case a.npf.Averaging == simulation.MeanThicknessHarmonicK:
		return f.Width * (wetN + wetM) / 2 * kN * kM / (kN*f.ReachM + kM*f.ReachN)
	case !(tN > 0 && tM > 0):
		return 0
	case a.npf.Averaging == simulation.Logarithmic:
		return f.Width * logarithmicMean(tN, tM) / (f.ReachN + f.ReachM)
	default:
		return f.Width * tN * tM / (tN*f.ReachM + tM*f.ReachN)
	}
}

func logarithmicMean(a, b float64) float64 {
	if ratio := b / a; ratio <= nearlyEqualBelow || ratio >= nearlyEqualAbove {
		return (b - a) / math.Log(ratio)
	}
	return (a + b) / 2
}

// standardConductance is that of a face with a convertible cell, without NEWTON.
func (a *aquifer) standardConductance(face int, saturationN, saturationM float64) float64 {
	f := &a.Simulation.Grid.Faces[face]
	switch {
	case f.Direction != grid.Vertical, a.npf.VariableCV && a.npf.Dewatered:
		return a.conductance(face, saturationN, saturationM)
	case !a.npf.VariableCV:
		return a.saturatedConductance(face)
	case a.bottom[f.N] > a.bottom[f.M]:
		return a.conductance(face, saturationN, 1)
	default:
		return a.conductance(face, 1, saturationM)
	}
}
