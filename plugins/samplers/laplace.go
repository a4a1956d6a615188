package samplers

import (
	"context"
	"errors"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func laplaceType() sdk.SamplerType {
	return sdk.SamplerType{
		Schema: sdk.Schema{
			Name: "laplace",
			Doc: "The Gaussian at the posterior's mode, by Gauss–Newton steps with adjoints and a covariance of low rank. It suits up to a million " +
				"coefficients, and its draws take no solve. It is approximate: the run measures by how much, and a `tolerance` carries on to exact draws.",
		},
		Approximate: true,
		Check: func(plan sdk.SamplerPlan) error {
			return checkLinearisable(plan.Config, plan.Unknowns.Dim(), 1, plan.Model.Gradient)
		},
		New: newLaplace,
	}
}

func checkLinearisable(config sdk.Config, dim, sites int, gradient bool) error {
	if laplace.Affordable(dim, sites, gradient) {
		return nil
	}
	return config.Errorf("model", "the model has no gradient, so each Gauss–Newton step would take a solve for each of %d coefficients", dim).
		Fix(`Use sampler "ensemble", whose cost does not grow with them.`)
}

func newLaplace(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	target := request.Target
	if err := checkLinearisable(request.Config, target.Dim(), target.Sites(), target.HasGradient()); err != nil {
		return nil, err
	}
	fitter, err := laplace.NewFitter(ctx, target.Clone())
	if err != nil {
		return nil, err
	}
	g, err := fitter.Fit(ctx, fitter.Space.Whiten(request.Modes[0].Point))
	if err != nil {
		return nil, fmt.Errorf("no Gaussian could be fitted at the mode: %w", err)
	}
	space := fitter.Space
	return sampler{
		info: sdk.SamplerInfo{
			Method:      fmt.Sprintf("independent draws from the Gaussian at the mode, where the data inform %d of %d directions", g.Informed(), target.Dim()),
			Independent: true, OwnDensity: true,
		},
		kernel: func(target *sdk.Target) sdk.Kernel {
			return &laplaceKernel{gaussian: g, space: space.On(target), u: make([]float64, target.Dim()), x: make([]float64, target.Dim())}
		},
	}, nil
}

type laplaceKernel struct {
	gaussian *laplace.Gaussian
	space    *white.Space
	u, x     []float64
}

func (k *laplaceKernel) Step(_ context.Context, state *sdk.State) error {
	// A draw that rounds onto a bound is made again.
	const mostTries = 100
	for try := 0; state.Keep; try++ {
		logDensity := k.gaussian.Draw(state.Rand, 1, k.u, k.x)
		state.LogDensity = logDensity - k.space.Point(k.x, state.Point)
		if linalg.Finite(state.LogDensity) && linalg.FirstNonFinite(state.Point) < 0 {
			break
		}
		if try == mostTries {
			return errors.New("the Gaussian at the mode is so wide that its draws overflow. Narrow the priors, or use an exact sampler")
		}
	}
	return nil
}
