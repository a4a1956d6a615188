package likelihood

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Differentiate returns the log likelihood of a model's values, and its derivative
// by them. It adds the gradient through the offsets and the errors' parameters to
// gradient. The derivative is nil where a parameter is out of its range.
func (l *Likelihood) Differentiate(point, values, gradient []float64) (logDensity float64, byValues []float64) {
	if logDensity = l.LogDensity(point, values); math.IsNaN(logDensity) {
		return logDensity, nil
	}
	byValues, byScale := make([]float64, len(values)), make([]float64, len(l.Scales))
	l.errorsOf(point, values, byValues)
	for _, m := range l.models {
		m.differentiate(point, byValues, byScale, gradient)
	}
	for g, scale := range l.Scales {
		scale.AddGradient(point, byScale[g], gradient)
	}
	floats.Scale(-1, byValues)
	l.AddOffsetGradient(point, byValues, gradient)
	return logDensity, byValues
}

// Pull returns, for each seed s, the derivative of Σ s[i]·z[i] by a model's values, where
// z are their standardised residuals. It is nil where a parameter is out of its range.
func (l *Likelihood) Pull(point, values []float64, seeds [][]float64) (byValues [][]float64) {
	r := make([]float64, len(values))
	if l.errorsOf(point, values, r); !l.at(point) {
		return nil
	}
	for _, seed := range seeds {
		derivative := floats.ScaleTo(make([]float64, len(seed)), -1, seed)
		for _, m := range l.models {
			m.pull(r, derivative)
		}
		byValues = append(byValues, derivative)
	}
	return byValues
}

// Seed returns the derivative of the log likelihood by a model's values G as
// base + slope∘G, so that one adjoint solve gives its gradient without G being known
// before. That needs independent Gaussian noise. It is nil where that is not positive.
func (l *Likelihood) Seed(point []float64) (base, slope []float64) {
	base, slope = slices.Clone(l.Observed), make([]float64, len(l.Observed))
	l.addOffsets(point, -1, base)
	l.SD(point, slope)
	for i, sd := range slope {
		if !(sd > 0) {
			return nil, nil
		}
		base[i], slope[i] = base[i]/(sd*sd), -1/(sd*sd)
	}
	return base, slope
}
