package sdk

import (
	"context"
	"math"
)

// Unconstrain writes the free coordinates of a point to dst, which may be the point. They range over
// all real numbers: a coefficient with one bound becomes the logarithm of its
// distance from it, and one with two bounds the logit of its share of the
// interval, taken on the log scale for a log-uniform prior. A [Hierarchical] one is
// also shifted and scaled by its parents, which removes the funnel between them.
func (t *Target) Unconstrain(point, dst []float64) {
	for k := len(t.prior.factors) - 1; k >= 0; k-- {
		f := &t.prior.factors[k]
		f.parametersAt(point)
		for i := f.Offset; i < f.Offset+f.Prior.Size; i++ {
			if f.conditional == nil {
				dst[i] = t.prior.bound(f, i).unconstrain(point[i])
			} else {
				dst[i] = f.conditional.frame(i - f.Offset).Unconstrain(point[i])
			}
		}
	}
}

// Constrain writes the point with the given free coordinates to dst. It returns
// the log Jacobian, which a sampler in free coordinates adds to the log density.
func (t *Target) Constrain(free, dst []float64) (logJacobian float64) {
	for k := range t.prior.factors {
		f := &t.prior.factors[k]
		_, valid := f.parametersAt(dst)
		for i := f.Offset; i < f.Offset+f.Prior.Size; i++ {
			var logSlope float64
			switch {
			case f.conditional == nil:
				dst[i], logSlope = t.prior.bound(f, i).constrain(free[i])
			case valid:
				dst[i], logSlope = f.conditional.frame(i - f.Offset).Constrain(free[i])
			default:
				dst[i], logSlope = f.Prior.Location[i-f.Offset], math.Inf(-1)
			}
			logJacobian += logSlope
		}
	}
	return logJacobian
}

// FreeGradient returns the log density in free coordinates, Jacobian included.
// It writes the point to point, and the gradient by the free coordinates to gradient.
func (t *Target) FreeGradient(ctx context.Context, free, point, gradient []float64) (float64, error) {
	logJacobian := t.Constrain(free, point)
	value, err := t.Gradient(ctx, point, gradient)
	if err != nil || math.IsInf(value, -1) {
		return math.Inf(-1), err
	}
	t.pull(free, point, gradient)
	return value + logJacobian, nil
}

// pull turns a gradient by the point that was last constrained into that by its free coordinates, and adds the log Jacobian's.
func (t *Target) pull(free, point, gradient []float64) {
	// Children come after their parents, and pass their share on to them.
	for k := len(t.prior.factors) - 1; k >= 0; k-- {
		f := &t.prior.factors[k]
		for i := f.Offset; i < f.Offset+f.Prior.Size; i++ {
			if f.conditional == nil {
				gradient[i] = t.prior.bound(f, i).pull(free[i], point[i], gradient[i])
			} else {
				gradient[i], f.conditional.weights[i-f.Offset] = f.conditional.frame(i-f.Offset).Pull(free[i], point[i], gradient[i])
			}
		}
		if f.conditional != nil {
			f.conditional.addWeights(point, gradient)
		}
	}
}

// bound is the support of one coefficient.
type bound struct {
	lower, upper float64
	log          bool
}

func (j *jointPrior) bound(f *priorFactor, i int) bound {
	return bound{j.lower[i], j.upper[i], f.Prior.Family == LogUniform}
}

func (b bound) sides() (below, above bool) {
	return b.lower >= -math.MaxFloat64, b.upper <= math.MaxFloat64
}

func (b bound) width() float64 {
	if b.log {
		return math.Log(b.upper / b.lower)
	}
	return b.upper - b.lower
}

func (b bound) unconstrain(v float64) float64 {
	switch below, above := b.sides(); {
	case b.log:
		return math.Log(math.Log(v/b.lower) / math.Log(b.upper/v))
	case below && above:
		return math.Log((v - b.lower) / (b.upper - v))
	case below:
		return math.Log(v - b.lower)
	case above:
		return math.Log(b.upper - v)
	default:
		return v
	}
}

// constrain returns the coefficient and the logarithm of its derivative's size.
func (b bound) constrain(u float64) (v, logSlope float64) {
	switch below, above := b.sides(); {
	case below && above:
		share := 1 / (1 + math.Exp(-u))
		width := b.width()
		slope := width * share * (1 - share)
		if b.log {
			v = b.lower * math.Exp(share*width)
			return v, math.Log(slope * v)
		}
		return b.lower + share*width, math.Log(slope)
	case below:
		return b.lower + math.Exp(u), u
	case above:
		return b.upper - math.Exp(u), u
	default:
		return u, 0
	}
}

// pull turns the derivative g by the coefficient v into that by its free
// coordinate u, and adds the derivative of the log Jacobian.
func (b bound) pull(u, v, g float64) float64 {
	switch below, above := b.sides(); {
	case below && above:
		share := 1 / (1 + math.Exp(-u))
		if b.log {
			g = g*v + 1
		}
		return g*b.width()*share*(1-share) + 1 - 2*share
	case below:
		return g*(v-b.lower) + 1
	case above:
		return g*(v-b.upper) + 1
	default:
		return g
	}
}
