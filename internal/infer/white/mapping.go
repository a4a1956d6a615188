package white

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// mapping takes one unknown from white coordinates x to free ones. It never changes.
// root is that of a Gaussian's precision.
type mapping interface {
	// free fills dst, and returns the log Jacobian up to a constant.
	free(x, dst []float64, root float64) float64
	whiten(free, dst []float64, root float64)
	// pull turns a gradient by the free coordinates into that by x, and returns the derivative
	// by log root. To both it adds so many times that of the log Jacobian.
	pull(x, free, gradient []float64, root, jacobians float64) float64
}

// newMapping returns that of a prior whose typical point has the given free coordinates.
func newMapping(ctx context.Context, p *sdk.Prior, middle []float64) (mapping, error) {
	switch p.Family {
	case sdk.Normal, sdk.LogNormal:
		return &affine{centre: p.Location, scale: p.Scale, exact: true}, nil
	case sdk.Uniform, sdk.LogUniform:
		return probit{}, nil
	case sdk.Gaussian:
		return newGaussian(p)
	case sdk.Student:
		return &affine{centre: p.Location, scale: p.Scale}, nil
	}
	// A logarithm, a logit and a coefficient that follows its parents all have a spread near 1.
	m := &affine{centre: slices.Clone(middle), scale: slices.Repeat([]float64{1}, p.Size)}
	if p.Family == sdk.Custom {
		return m, m.scaleUnbounded(ctx, p)
	}
	return m, nil
}

// affine is free = centre + scale∘x.
type affine struct {
	centre, scale []float64
	exact         bool
}

// scaleUnbounded takes the spread of a custom prior's unbounded coefficients from the quartiles of some draws.
func (m *affine) scaleUnbounded(ctx context.Context, p *sdk.Prior) error {
	const count, normalRange = 64, 1.349
	draws, err := p.Density.Draw(ctx, 0, count)
	if err != nil {
		return err
	}
	values := make([]float64, len(draws))
	for i := range p.Size {
		for k, draw := range draws {
			values[k] = draw[i]
		}
		slices.Sort(values)
		if spread := values[3*len(values)/4] - values[len(values)/4]; spread > 0 && math.IsInf(p.Lower[i], 0) && math.IsInf(p.Upper[i], 0) {
			m.scale[i] = spread / normalRange
		}
	}
	return nil
}

func (m *affine) free(x, dst []float64, _ float64) float64 {
	for i, v := range x {
		dst[i] = m.centre[i] + m.scale[i]*v
	}
	return 0
}

func (m *affine) whiten(free, dst []float64, _ float64) {
	for i, v := range free {
		dst[i] = (v - m.centre[i]) / m.scale[i]
	}
}

func (m *affine) pull(_, _, gradient []float64, _, _ float64) float64 {
	for i, scale := range m.scale {
		gradient[i] *= scale
	}
	return 0
}

// probit puts a coefficient at the share Φ(x) of its interval, of which the free coordinate is the logit.
type probit struct{}

// shares returns Φ(x) and 1 − Φ(x), each to full precision.
func shares(x float64) (below, above float64) {
	return math.Erfc(-x/math.Sqrt2) / 2, math.Erfc(x/math.Sqrt2) / 2
}

func (probit) free(x, dst []float64, _ float64) (logJacobian float64) {
	for i, v := range x {
		below, above := shares(v)
		dst[i] = math.Log(below / above)
		logJacobian -= v*v/2 + math.Log(below*above)
	}
	return logJacobian
}

func (probit) whiten(free, dst []float64, _ float64) {
	for i, v := range free {
		dst[i] = math.Copysign(mathext.NormalQuantile(1/(1+math.Exp(math.Abs(v)))), v)
	}
}

func (probit) pull(x, _, gradient []float64, _, jacobians float64) float64 {
	for i, v := range x {
		below, above := shares(v)
		slope := math.Exp(-v*v/2) / (math.Sqrt2 * math.SqrtPi * below * above)
		gradient[i] = gradient[i]*slope + jacobians*(slope*(below-above)-v)
	}
	return 0
}
