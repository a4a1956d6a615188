package solver

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Gradients implements [sdk.BatchDifferentiable].
func (m *Model) Gradients(ctx context.Context, point []float64, seeds [][]float64) (prediction sdk.Prediction, gradients [][]float64, err error) {
	p, err := m.predictor(ctx)
	if err != nil {
		return prediction, nil, err
	}
	if direct, marches := p.(marching); marches && m.plan.gradient {
		prediction, gradients, err = direct.gradients(ctx, point, seeds)
		if err == nil && slices.ContainsFunc(gradients, func(g []float64) bool { return linalg.FirstNonFinite(g) >= 0 }) {
			err = failure("the gradient is not finite")
		}
		if err != nil {
			prediction, err = rejected(err)
			return prediction, nil, err
		}
		return prediction, gradients, nil
	}
	// A tabulated response has no forward march to share.
	gradients = make([][]float64, len(seeds))
	for k, seed := range seeds {
		if prediction, gradients[k], err = m.Gradient(ctx, point, sdk.AdjointSeed{Base: seed}); gradients[k] == nil {
			return prediction, nil, err
		}
	}
	return prediction, gradients, nil
}

// gradients makes an adjoint march for each seed, with the factors and the states of one forward march.
func (m marching) gradients(ctx context.Context, point []float64, seeds [][]float64) (sdk.Prediction, [][]float64, error) {
	w := m.workers.Take(m.newWorker)
	defer m.workers.Put(w)
	prediction, err := w.marchOne(ctx, point, m.width, w.recordStates(m.width))
	if prediction.Values == nil {
		return prediction, nil, err
	}
	gradients := sdk.NewMatrix(len(seeds), len(point)).RowViews()
	for k, seed := range seeds {
		w.addReadoutGradient(m.Problem, point, seed, gradients[k])
		if err := w.addGradient(ctx, point, seed, gradients[k]); err != nil {
			return prediction, nil, err
		}
	}
	return prediction, gradients, nil
}
