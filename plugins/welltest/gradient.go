package welltest

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// differenceStep is the share of its scale by which a central difference moves an argument. Its
// square is the error. A shorter step would magnify the jumps of 1e-7 where the solution adds a term.
const differenceStep = 1e-4

// predictWithSteps also returns the steps of the differences at a point, if that has a value.
func (m *model) predictWithSteps(point []float64) (sdk.Prediction, []float64) {
	w := m.takeWorker()
	defer m.workers.Put(w)
	prediction := w.predict(point)
	if prediction.Failure != "" {
		return prediction, nil
	}
	return prediction, w.steps(point)
}

// Gradient takes central differences, so it costs two predictions for each coefficient that the block uses.
// Those are few, and one call then serves where a sampler would make many.
func (m *model) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	prediction, steps := m.predictWithSteps(point)
	if prediction.Failure != "" {
		return prediction, nil, ctx.Err()
	}
	weights := seed.At(prediction.Values)
	// end returns how far coefficient i could be moved, and the change in the weighted sum. At the edge of what is possible both are 0.
	end := func(i int, step float64) (moved, change float64) {
		nearby := slices.Clone(point)
		nearby[i] += step
		other := m.predict(nearby)
		if other.Failure != "" {
			return 0, 0
		}
		for site, weight := range weights {
			if weight != 0 {
				change += weight * (other.Values[site] - prediction.Values[site])
			}
		}
		return nearby[i] - point[i], change
	}
	gradient := make([]float64, len(point))
	err := linalg.ForContext(ctx, len(point), func(_, i int) error {
		if !math.IsInf(steps[i], 1) {
			up, rise := end(i, steps[i])
			down, fall := end(i, -steps[i])
			gradient[i] = (rise - fall) / (up - down)
		}
		return nil
	})
	if linalg.FirstNonFinite(gradient) >= 0 {
		return sdk.Prediction{Failure: "the model is impossible on both sides of this point"}, nil, err
	}
	return prediction, gradient, err
}

// steps returns, for each coefficient of the present point, the step that moves no input by
// more than differenceStep of its scale. It is +Inf for one that moves none.
func (w *worker) steps(point []float64) []float64 {
	steps := slices.Repeat([]float64{math.Inf(1)}, len(point))
	slopes := make([]float64, len(point))
	for _, input := range w.inputs.varying {
		clear(slopes)
		input.program.AddGradient(point, 0, []float64{1}, slopes)
		for i, slope := range slopes {
			steps[i] = min(steps[i], differenceStep*w.scale(input)/math.Abs(slope))
		}
	}
	for i, step := range steps {
		// Where a formula is nearly flat, it may itself bend within such a step.
		if !math.IsInf(step, 1) {
			steps[i] = min(step, 10*differenceStep*max(math.Abs(point[i]), 1))
		}
	}
	return steps
}

// scale returns a change in an input over which the heads stay close to linear.
func (w *worker) scale(in input) float64 {
	size := math.Abs(*in.value)
	switch {
	case in.quantity == length:
		return -w.ground.system.Bottom() / 100
	case in.name == "skin":
		return max(size, 1)
	case size == 0:
		return differenceStep
	case in.quantity == moment:
		return size / 100
	default:
		return size
	}
}
