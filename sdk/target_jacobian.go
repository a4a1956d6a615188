package sdk

import (
	"context"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
)

// ResidualGradients returns, for each seed s, the gradient of Σ s[i]·z[i] by the free coordinates, where
// z are the residuals that [Target.Standardize] makes of the model's values there. The errors' own parameters
// are held fixed. It takes one call to the model, which must have a gradient, and returns nil if that fails.
func (t *Target) ResidualGradients(ctx context.Context, free, values []float64, seeds [][]float64) ([][]float64, error) {
	point, ofJacobian := make([]float64, len(free)), make([]float64, len(free))
	t.Constrain(free, point)
	t.pull(free, point, ofJacobian)
	byValues := t.likelihood.Pull(point, values, seeds)
	if len(byValues) == 0 {
		return nil, nil
	}
	gradients, err := t.products(ctx, point, byValues)
	for k, gradient := range gradients {
		t.likelihood.AddOffsetGradient(point, byValues[k], gradient)
		t.pull(free, point, gradient)
		linalg.Axpy(-1, ofJacobian, gradient)
	}
	return gradients, err
}

// products returns those of the model's Jacobian with each seed, or nil if the model fails.
func (t *Target) products(ctx context.Context, point []float64, seeds [][]float64) ([][]float64, error) {
	if k := t.patchAt(point); k >= 0 {
		gradients := NewMatrix(len(seeds), len(point)).RowViews()
		for j, seed := range seeds {
			t.addPatchProduct(k, seed, gradients[j])
		}
		return gradients, nil
	}
	prediction, gradients, err := protocol.Gradients[Prediction, AdjointSeed](ctx, t.posterior.Model, point, seeds)
	if err != nil || prediction.Failure != "" {
		return nil, err
	}
	if len(gradients) != len(seeds) || slices.ContainsFunc(gradients, func(g []float64) bool { return len(g) != len(point) }) {
		return nil, fmt.Errorf("the model did not give %d gradients of %d entries", len(seeds), len(point))
	}
	return gradients, nil
}
