package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// maxDense is the most coefficients for which a dense covariance is formed.
	maxDense = 2000
	// manyInputs is the dimension from which a gradient beats finite differences.
	manyInputs = 24
)

// climber climbs to local maxima. It serves one goroutine.
type climber struct {
	*marginal.Density
	// inputs and hypers are the places in Value.Free of the coefficients that the
	// model or an offset reads, and of those that only set a noise or a precision.
	inputs, hypers []int
	// natural selects the joint density in the unknowns' own units as the objective.
	natural    bool
	iterations int
	whole      []float64
}

// summit is the end of a climb.
type summit struct {
	*marginal.Value
	// curvature is nil where it could not be found. spreads are the standard
	// deviations of the hypers.
	curvature *curvature
	spreads   []float64
	// logMass is the Laplace estimate, up to a constant.
	logMass    float64
	iterations int
}

// peak is a summit, and what a search has learnt of it.
type peak struct {
	summit
	// sightings counts the independent climbs that reached it, in the passes from firstSeen to lastSeen.
	sightings, firstSeen, lastSeen int
	// lookedAround is the size of the latest pass that looked around it.
	lookedAround int
	// joined leads to the peak that stands for its ridge, and parted lists those to which no way was found.
	joined *peak
	parted []*peak
	// matchedWith is the peak of which it was tried as an image, and imaged says that climbs began at its own images.
	matchedWith *peak
	imaged      bool
}

// newJointClimber returns a climber that integrates out only the unknowns which enter additively.
func newJointClimber(ctx context.Context, target *sdk.Target) (*climber, error) {
	split, err := marginal.New(ctx, target, marginal.Eligible(target)...)
	if err != nil {
		return nil, err
	}
	return newClimber(split, target), nil
}

func newClimber(split *marginal.Split, target *sdk.Target) *climber {
	c := &climber{Density: split.Density(target)}
	inputs := modes.Inputs(target)
	for _, u := range c.Prior.Unknowns() {
		if places := u.Indices(); inputs[u.Name] || u.Prior.Family == sdk.Gaussian {
			c.inputs = append(c.inputs, places...)
		} else {
			c.hypers = append(c.hypers, places...)
		}
	}
	return c.clone()
}

// pointOf returns the whole point at an evaluated value, with the integrated coefficients in their middle.
func (c *climber) pointOf(v *marginal.Value) []float64 {
	point := make([]float64, c.Target.Dim())
	c.Draw(v, nil, point)
	return point
}

func (c *climber) clone() *climber {
	clone := *c
	clone.Density, clone.whole = c.Split.Density(c.Target.Clone()), make([]float64, c.Target.Dim())
	return &clone
}

// objective returns what a climb maximises at an evaluated value.
func (c *climber) objective(v *marginal.Value) float64 {
	if c.natural && v.Finite() {
		return c.Draw(v, nil, c.whole)
	}
	return v.LogDensity()
}

// climb moves a finite value uphill, by turns in the inputs and in the hypers.
func (c *climber) climb(ctx context.Context, v *marginal.Value) (*peak, error) {
	p := &peak{summit: summit{Value: v}}
	dense := len(c.inputs) > 0 && len(c.inputs) <= maxDense && (!c.natural || len(c.inputs) <= largeDim)
	if len(c.inputs) >= manyInputs && c.Target.HasGradient() {
		if err := c.quasiNewton(ctx, v, 20*c.iterations); err != nil {
			return nil, err
		}
		dense = dense && !c.natural
	}
	var counts []count
	damping := 1e-4
	for p.iterations = 1; ; p.iterations++ {
		before, gain := slices.Clone(v.Free), 0.0
		if dense {
			var err error
			if p.curvature, err = c.linearise(ctx, v); err != nil {
				return nil, err
			}
		}
		if p.curvature != nil {
			var err error
			if gain, damping, err = c.step(ctx, v, p.curvature, damping); err != nil {
				return nil, err
			}
			counts = c.counts(v, p.curvature)
		}
		if err := cmp.Or(ctx.Err(), c.tune(ctx, v, counts, false)); err != nil {
			return nil, err
		}
		moved := slices.ContainsFunc(c.hypers, func(j int) bool { return math.Abs(v.Free[j]-before[j]) > 0.01 })
		if p.iterations >= c.iterations || !moved && gain < c.tolerance() {
			break
		}
	}
	return p, c.weigh(ctx, p, counts)
}

// describe takes a finite value as a peak, without moving it.
func (c *climber) describe(ctx context.Context, v *marginal.Value) (p *peak, err error) {
	p = &peak{summit: summit{Value: v}}
	if len(c.inputs) > 0 && len(c.inputs) <= maxDense {
		if p.curvature, err = c.linearise(ctx, v); err != nil {
			return nil, err
		}
	}
	var counts []count
	if p.curvature != nil {
		counts = c.counts(v, p.curvature)
	}
	return p, c.weigh(ctx, p, counts)
}

// weigh finds the spreads of a peak's hypers, and its mass.
func (c *climber) weigh(ctx context.Context, p *peak, counts []count) (err error) {
	p.spreads, err = c.spreads(ctx, p.Value, counts)
	p.logMass = p.LogDensity()
	for _, spread := range p.spreads {
		p.logMass += math.Log(spread)
	}
	if p.curvature != nil {
		p.logMass -= p.curvature.factor.LogDet() / 2
	}
	return err
}

// tolerance is the gain in the objective below which a climb ends.
func (c *climber) tolerance() float64 {
	if c.natural {
		return 1e-6
	}
	return 2e-3 * float64(1+len(c.inputs))
}
