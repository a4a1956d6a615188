package samplers

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/internal/infer/dataspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// newAutoInDataSpace integrates out large linear fields, lets auto choose a method for what is left, and draws them given that.
func newAutoInDataSpace(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	p, err := dataspace.New(request.Target)
	if err != nil {
		return nil, err
	}
	if len(p.Kept) == 0 {
		return sampler{
			info:   sdk.SamplerInfo{Method: "exact independent draws from the Gaussian posterior, in the space of the data", Independent: true},
			kernel: func(*sdk.Target) sdk.Kernel { return &fieldKernel{problem: p} },
		}, nil
	}
	if request, err = collapse(ctx, p, request); err != nil {
		return nil, err
	}
	inner, err := newAuto(ctx, request)
	if err != nil {
		return nil, err
	}
	s := sampler{info: inner.Info(), kernel: func(*sdk.Target) sdk.Kernel {
		return &fieldKernel{problem: p, inner: inner.Kernel(request.Target.Clone()).(rememberer)}
	}}
	s.info.Method += fmt.Sprintf("; %s integrated out and drawn exactly, in the space of the data", strings.Join(p.Names, ", "))
	return s, nil
}

// collapse returns the request for the kept coefficients.
func collapse(ctx context.Context, p *dataspace.Problem, whole sdk.SamplerRequest) (request sdk.SamplerRequest, err error) {
	request = whole
	request.Approximation, request.Modes, request.Symmetries = nil, nil, nil
	if request.Target, err = p.Collapsed(); err != nil {
		return request, err
	}
	for _, mode := range whole.Modes {
		mode = sdk.Mode{Point: p.KeptOf(mode.Point), Weight: mode.Weight, Image: mode.Image}
		if mode.Covariance, err = covarianceByDifferences(ctx, request.Target.Clone(), mode.Point); err != nil {
			return request, err
		}
		request.Modes = append(request.Modes, mode)
	}
	for _, symmetry := range whole.Symmetries {
		var kept sdk.Permutation
		for _, i := range p.Kept {
			kept.From = append(kept.From, slices.Index(p.Kept, symmetry.From[i]))
		}
		request.Symmetries = append(request.Symmetries, kept)
	}
	return request, nil
}

// covarianceByDifferences returns [sdk.Mode.Covariance] from the density about one sd from a point. It is diagonal where that is not concave.
func covarianceByDifferences(ctx context.Context, target *sdk.Target, mode []float64) (_ sdk.Matrix, err error) {
	const firstStep, widestStep, rounds = 0.1, 3, 4
	n := len(mode)
	centre, point, steps := make([]float64, n), make([]float64, n), slices.Repeat([]float64{firstStep}, n)
	target.Unconstrain(mode, centre)
	at := func(sign float64, along ...int) (density float64) {
		free := slices.Clone(centre)
		for _, i := range along {
			free[i] += sign * steps[i]
		}
		logJacobian := target.Constrain(free, point)
		if err == nil {
			density, err = target.LogDensity(ctx, point)
		}
		return density + logJacobian
	}
	top := at(0)
	bend := func(along ...int) float64 { return 2*top - at(1, along...) - at(-1, along...) }
	precision, covariance := mat.NewSymDense(n, nil), sdk.NewMatrix(n, n)
	for i := range n {
		for range rounds {
			steps[i] = min(steps[i]/math.Sqrt(min(max(bend(i), 1e-2), 1e4)), widestStep)
		}
		precision.SetSym(i, i, bend(i))
		for j := range i {
			precision.SetSym(i, j, (bend(i, j)-precision.At(i, i)-precision.At(j, j))/2)
		}
	}
	var root mat.Cholesky
	var inverse mat.SymDense
	concave := root.Factorize(precision) && root.InverseTo(&inverse) == nil
	for i, row := range covariance.RowViews() {
		row[i] = steps[i] * steps[i]
		for j := 0; concave && j < n; j++ {
			row[j] = steps[i] * steps[j] * inverse.At(i, j)
		}
	}
	return covariance, err
}

// fieldKernel moves the kept coefficients, if there are any, and completes those that are stored with a draw of the fields.
type fieldKernel struct {
	problem *dataspace.Problem
	inner   rememberer
}

// drawsOnly is the memory of a kernel that needs none.
type drawsOnly struct {
	Unused bool `stored:"Unused"`
}

func (k *fieldKernel) Memory() any {
	if k.inner == nil {
		return &drawsOnly{}
	}
	return k.inner.Memory()
}

func (k *fieldKernel) Step(ctx context.Context, state *sdk.State) (err error) {
	kept := *state
	if kept.Point = k.problem.KeptOf(state.Point); k.inner != nil {
		err = k.inner.Step(ctx, &kept)
		k.problem.Place(kept.Point, state.Point)
	}
	if err == nil && state.Keep {
		state.LogDensity, err = k.problem.Draw(ctx, kept.Point, state.Rand, true, state.Point)
	}
	return err
}
