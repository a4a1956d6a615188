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
	if k := t.patchAt(point); k >= 0 {
		t.patchGradient(k, point, dst)
	} else if ok, err := t.calledGradient(ctx, point, dst); err != nil || !ok {
		return t.finite(math.NaN()), err
	}
	// t.rest now holds each group's whole sum of squares.
	value := prior + t.compressed.normaliser
	for g, program := range t.scales {
		scale, count := program.Scalar(point, 0), float64(len(t.compressed.groups[g].sites))
		squares := t.rest[g] / (scale * scale)
		value -= count*math.Log(scale) + squares/2
		t.rest[g] = (squares - count) / scale
		program.AddGradient(point, 0, t.rest[g:g+1], dst)
	}
	if size := linalg.Dot(dst, dst); math.IsNaN(size) || math.IsInf(size, 0) {
		value = math.NaN()
	}
	return t.finite(value), nil
}

func (t *Target) patchGradient(k int, point, dst []float64) {
	c := t.compressed
	patch := &c.patches[k]
	rows, terms := t.rows[:len(patch.offset)], t.terms[:patch.matrix.Cols]
	patch.reduce(terms, rows, t.up, t.rest)
	projected := rows[:c.Design.Rows]
	if !c.Design.Empty() {
		linalg.Gemv(blas.NoTrans, -1, c.Design.General(), t.gatherLinear(point), 1, projected)
	}
	first := c.Design.Rows
	for g, group := range c.groups {
		misfit, scale := rows[group.first:group.end], t.scales[g].Scalar(point, 0)
		t.rest[g] += linalg.Dot(misfit, misfit)
		for _, part := range [2][]float64{misfit, rows[first:patch.ends[g]]} {
			for i := range part {
				part[i] /= scale * scale
			}
		}
		first = patch.ends[g]
	}
	linalg.Gemv(blas.Trans, 1, patch.matrix.General(), rows, 0, terms)
	t.polynomials[k].AddGradient(terms, dst)
	if !c.Design.Empty() {
		linalg.Gemv(blas.Trans, 1, c.Design.General(), projected, 0, t.linear)
		for j, i := range c.Linear {
			dst[i] += t.linear[j]
		}
	}
}

func (t *Target) calledGradient(ctx context.Context, point, dst []float64) (ok bool, err error) {
	model, differentiable := t.posterior.Model.(Differentiable)
	if !differentiable || !t.HasGradient() {
		return false, errors.New("the model has no gradient; set NeedsGradient on a sampler type that calls for one")
	}
	likelihood := &t.posterior.Likelihood
	seed := AdjointSeed{Base: make([]float64, len(likelihood.Observed)), Slope: make([]float64, len(likelihood.Observed))}
	t.Noise(point, seed.Slope)
	for i, sd := range seed.Slope {
		if !(sd > 0) {
			return false, nil
		}
		seed.Base[i], seed.Slope[i] = likelihood.Observed[i]/(sd*sd), -1/(sd*sd)
	}
	prediction, product, err := model.Gradient(ctx, point, seed)
	if err != nil || prediction.Failure != "" {
		return false, err
	}
	if len(product) != len(dst) {
		return false, fmt.Errorf("the model gave a gradient of %d entries for a point of %d", len(product), len(dst))
	}
	if err := t.checkShape(prediction); err != nil {
		return false, err
	}
	linalg.Axpy(1, product, dst)
	clear(t.rest)
	for i, g := range likelihood.Group {
		r := (likelihood.Observed[i] - prediction.Values[i]) / likelihood.Noise[i]
		t.rest[g] += r * r
	}
	return true, nil
}
