package sdk

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// HasGradient reports whether [Target.Gradient] can be called.
func (t *Target) HasGradient() bool { return t.info.Gradient }

// Gradient returns the log density, and writes its gradient to dst. Where the
// density is −Inf, dst is undefined.
func (t *Target) Gradient(ctx context.Context, point, dst []float64) (float64, error) {
	clear(dst)
	prior, err := t.LogPrior(ctx, point)
	if err != nil || math.IsInf(prior, -1) {
		return math.Inf(-1), err
	}
	if err := t.prior.addGradient(ctx, point, t.priorScratch, dst); err != nil {
		return 0, err
	}
	var value float64
	switch k := t.patchAt(point); {
	case k >= 0 && t.linearPart.compressed != nil:
		value = t.compressedGradient(k, prior, point, dst)
	case k >= 0:
		value = prior + t.patchGradient(k, point, dst)
	default:
		if value, err = t.calledGradient(ctx, point, dst); err != nil {
			return 0, err
		}
		value += prior
	}
	if size := linalg.Dot(dst, dst); math.IsNaN(size) || math.IsInf(size, 0) {
		value = math.NaN()
	}
	return t.finite(value), nil
}

// compressedGradient returns the log density on patch k, whose terms are at hand, and adds the likelihood's gradient to dst.
func (t *Target) compressedGradient(k int, prior float64, point, dst []float64) float64 {
	part := t.linearPart
	part.patches[k].Differentiate(t.likelihood, point, t.terms, t.gather(part.Linear, point), t.rows, t.rest)
	t.polynomials[k].AddGradient(t.terms, dst)
	for j, i := range part.Linear {
		dst[i] += t.linear[j]
	}
	return t.likelihood.AddFromSquares(prior, point, t.rest, dst)
}

// patchGradient returns the log likelihood on patch k, whose terms are at hand, and adds its gradient to dst.
func (t *Target) patchGradient(k int, point, dst []float64) float64 {
	value, byValues := t.likelihood.Differentiate(point, t.patchValues(k, point), dst)
	if byValues != nil {
		t.addPatchProduct(k, byValues, dst)
	}
	return value
}

// addPatchProduct adds the gradient of Σ byValues·values on patch k, whose terms are at hand, to dst.
func (t *Target) addPatchProduct(k int, byValues, dst []float64) {
	form := &t.posterior.ClosedForm
	coefficients := form.Patches[k].Coefficients
	linalg.Gemv(blas.NoTrans, 1, coefficients.General(), byValues, 0, t.terms[:coefficients.Rows])
	t.polynomials[k].AddGradient(t.terms, dst)
	if len(form.Linear) > 0 {
		linalg.Gemv(blas.Trans, 1, form.Sensitivity.General(), byValues, 0, t.linear[:len(form.Linear)])
	}
	for j, i := range form.Linear {
		dst[i] += t.linear[j]
	}
}

// calledGradient returns the log likelihood, or NaN, and adds its gradient to dst.
func (t *Target) calledGradient(ctx context.Context, point, dst []float64) (float64, error) {
	model, differentiable := t.posterior.Model.(Differentiable)
	if !differentiable || !t.HasGradient() {
		return 0, errors.New("the model has no gradient; set NeedsGradient on a sampler type that calls for one")
	}
	seed, err := t.adjointSeed(ctx, point)
	if err != nil || seed.Base == nil {
		return math.NaN(), err
	}
	prediction, product, err := model.Gradient(ctx, point, seed)
	if err != nil || prediction.Failure != "" {
		return math.NaN(), err
	}
	if len(product) != len(dst) {
		return 0, fmt.Errorf("the model gave a gradient of %d entries for a point of %d", len(product), len(dst))
	}
	if err := t.checkShape(prediction); err != nil {
		return 0, err
	}
	linalg.Axpy(1, product, dst)
	value, _ := t.likelihood.Differentiate(point, prediction.Values, dst)
	return value, nil
}

// adjointSeed returns the log likelihood's derivative by the model's values, or a seed without
// a base where there is none. Unless the noise is independent and Gaussian, that takes an evaluation.
func (t *Target) adjointSeed(ctx context.Context, point []float64) (seed AdjointSeed, err error) {
	if t.posterior.Likelihood.independentGaussian() {
		seed.Base, seed.Slope = t.likelihood.Seed(point)
		return seed, nil
	}
	predictions, err := t.call(ctx, [][]float64{point})
	if err == nil && predictions[0].Failure == "" {
		_, seed.Base = t.likelihood.Differentiate(point, predictions[0].Values, make([]float64, len(point)))
	}
	return seed, err
}
