package laplace

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// mostHypers bounds the coefficients that are fitted to their marginal posterior, at two Jacobians each for every step.
	mostHypers = 32
	// A direction with less than leastInformation is left to the prior, which costs under 10⁻⁶ nats.
	leastInformation = 1e-3
	// leastCurvature stands in for that of a prior that is flat somewhere.
	leastCurvature = 1e-6
)

// ErrNoDensity says that a climb was to start where the posterior has no density, or the model no slope.
var ErrNoDensity = errors.New("the posterior has no density at the start, or the model fails all around it")

// Fitter finds the Gaussians of one posterior. It serves one goroutine.
type Fitter struct {
	Space *white.Space
	// Hypers are the coordinates that set a noise or another's prior.
	Hypers []int
	// Hasty saves a climb its last Jacobian, so that its Gaussian has the covariance of somewhere on the way.
	Hasty bool
	// prior is the space without data. It is nil where it is not needed.
	prior *white.Space
}

// NewFitter prepares for a target that is [Affordable].
func NewFitter(ctx context.Context, target *sdk.Target) (f *Fitter, err error) {
	f = &Fitter{Hypers: hypersOf(target)}
	if f.Space, err = white.New(ctx, target); err != nil || target.HasGradient() && len(f.Space.Inexact()) == 0 {
		return f, err
	}
	var names []string
	for _, u := range target.Unknowns() {
		names = append(names, u.Name)
	}
	prior, err := marginal.Prior(target.Unknowns(), names...)
	if err != nil {
		return nil, err
	}
	f.prior = f.Space.On(prior)
	return f, nil
}

func hypersOf(target *sdk.Target) (hypers []int) {
	names := target.Posterior().Likelihood.ErrorUnknowns()
	for _, u := range target.Unknowns() {
		names = append(names, u.Prior.Parents()...)
	}
	for _, u := range target.Unknowns() {
		if slices.Contains(names, u.Name) && len(hypers)+u.Prior.Size <= mostHypers {
			hypers = append(hypers, u.Indices()...)
		}
	}
	return hypers
}

// Start returns a place for a chain to start: a draw from a Gaussian, pulled towards its
// mean until the posterior there falls short of it by no more than a chain soon makes up.
func (f *Fitter) Start(ctx context.Context, g *Gaussian, stream *rand.Rand) (*white.Position, error) {
	const shrinking, leastSpread, allowance = 0.6, 1e-4, 10
	p, u := &white.Position{X: make([]float64, len(g.Mean))}, make([]float64, len(g.Mean))
	for spread := 1.0; ; spread *= shrinking {
		if spread < leastSpread {
			spread = 0
		}
		expected := g.Draw(stream, spread, u, p.X)
		if err := f.Space.Evaluate(ctx, p); err != nil || spread == 0 || p.LogDensity > expected-allowance-float64(g.Informed()) {
			return p, err
		}
	}
}

// linearise returns the Gaussian of the Gauss–Newton Hessian at a finite position, given
// the hypers there. For a model without a gradient it also sets the position's.
func (f *Fitter) linearise(ctx context.Context, p *white.Position) (*Gaussian, error) {
	g, prior := &Gaussian{Mean: slices.Clone(p.X), LogDensity: p.LogDensity}, white.Position{X: p.X}
	var err error
	if g.Scale, err = f.scaleAt(ctx, &prior); err != nil {
		return nil, err
	}
	j, err := newJacobian(ctx, f.Space, g.Mean, g.Scale)
	if err != nil {
		return nil, err
	}
	rows, err := j.rows(ctx)
	if err != nil {
		return nil, err
	}
	if linalg.FirstNonFinite(rows.Data) >= 0 {
		return nil, errFailure
	}
	if !f.Space.Target.HasGradient() {
		p.Gradient = make([]float64, len(p.X))
		linalg.Gemv(blas.Trans, -1, rows.General(), j.residuals, 0, p.Gradient)
		for i, scale := range g.Scale {
			if scale > 0 {
				p.Gradient[i] = p.Gradient[i]/scale + prior.Gradient[i]
			}
		}
	}
	g.Directions, g.Information, err = Principal(rows, leastInformation)
	g.LogMass = g.LogDensity + g.logVolume()
	return g, err
}

// scaleAt returns [Gaussian.Scale] from the prior's curvature. It evaluates the prior at p, if it has one.
func (f *Fitter) scaleAt(ctx context.Context, p *white.Position) ([]float64, error) {
	const step = 1e-3
	scale := slices.Repeat([]float64{1}, len(p.X))
	for _, i := range f.Hypers {
		scale[i] = 0
	}
	if f.prior == nil {
		return scale, nil
	}
	inexact, ahead := slices.DeleteFunc(f.Space.Inexact(), func(i int) bool { return scale[i] == 0 }), white.Position{X: slices.Clone(p.X)}
	for _, i := range inexact {
		ahead.X[i] += step
	}
	if err := errors.Join(f.prior.Evaluate(ctx, p), f.prior.Evaluate(ctx, &ahead)); err != nil {
		return nil, err
	}
	for _, i := range inexact {
		if curvature := math.Abs(p.Gradient[i]-ahead.Gradient[i]) / step; ahead.Finite() {
			scale[i] = 1 / math.Sqrt(max(curvature, leastCurvature))
		}
	}
	return scale, nil
}
