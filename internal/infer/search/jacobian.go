package search

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// jacobian returns the slopes of the standardised residuals, a row for each input.
// It adds the likelihood's gradient to k. Where a forward
// difference fails, it takes a backward one.
func (c *climber) jacobian(ctx context.Context, v *marginal.Value, k *curvature) (jacobian sdk.Matrix, err error) {
	c.Draw(v, nil, c.whole)
	points, steps := [][]float64{c.whole}, c.differenceSteps(v, k)
	for a, j := range c.inputs {
		points = append(points, c.shifted(v, j, steps[a]))
	}
	predictions, err := c.Target.Predict(ctx, points)
	if err != nil || predictions[0].Failure != "" {
		return sdk.Matrix{}, err
	}
	residuals := make([]float64, c.Target.Sites())
	normaliser := c.Target.Standardize(c.whole, predictions[0].Values, residuals)
	jacobian = sdk.NewMatrix(len(c.inputs), len(residuals))
	for a, j := range c.inputs {
		point, prediction := points[a+1], predictions[a+1]
		if failed(prediction) {
			steps[a] = -steps[a]
			point = c.shifted(v, j, steps[a])
			again, err := c.Target.Predict(ctx, [][]float64{point})
			if err != nil {
				return sdk.Matrix{}, err
			}
			if prediction = again[0]; failed(prediction) {
				continue
			}
		}
		rise := c.Target.Standardize(point, prediction.Values, jacobian.Row(a)) - normaliser
		k.gradient[a] += difference(residuals, jacobian.Row(a), rise, steps[a])
	}
	return jacobian, nil
}

// projectedJacobian is [climber.jacobian] where the integrated coefficients follow
// the inputs to their best values, as in Golub and Pereyra (1973).
func (c *climber) projectedJacobian(ctx context.Context, v *marginal.Value, k *curvature) (sdk.Matrix, error) {
	probe := &marginal.Value{}
	at := func(j int, step float64) (residuals []float64, rest float64, err error) {
		probe.Set(v)
		probe.Free[j] += step
		residuals, err = c.Residuals(ctx, probe)
		return residuals, probe.LogLikelihood + linalg.Dot(residuals, residuals)/2, err
	}
	residuals, rest, err := at(0, 0)
	if err != nil || residuals == nil {
		return sdk.Matrix{}, err
	}
	jacobian := sdk.NewMatrix(len(c.inputs), len(residuals))
	for a, step := range c.differenceSteps(v, k) {
		for _, step := range []float64{step, -step} {
			moved, movedRest, err := at(c.inputs[a], step)
			if err != nil {
				return sdk.Matrix{}, err
			}
			if moved != nil {
				copy(jacobian.Row(a), moved)
				k.gradient[a] += difference(residuals, jacobian.Row(a), movedRest-rest, step)
				break
			}
		}
	}
	return jacobian, nil
}

// differenceSteps returns a step for each input, as a share of its prior's width.
func (c *climber) differenceSteps(v *marginal.Value, k *curvature) []float64 {
	share, steps := cost.DifferenceShare(c.Target), make([]float64, len(c.inputs))
	for a, j := range c.inputs {
		steps[a] = share / math.Sqrt(max(k.prior.Row(a)[a], 1e-6/(1+v.Free[j]*v.Free[j])))
	}
	return steps
}

// difference turns the residuals after a step into their slopes, and returns that of
// the log likelihood, given the rise of its part outside the squares.
func difference(residuals, moved []float64, rise, step float64) (slope float64) {
	for i, r := range residuals {
		moved[i] = (moved[i] - r) / step
		slope -= r * moved[i]
	}
	return slope + rise/step
}

func failed(p sdk.Prediction) bool {
	return p.Failure != "" || slices.ContainsFunc(p.Values, func(v float64) bool { return math.IsNaN(v * 0) })
}

// shifted returns c.whole with free coordinate j of v moved by step.
func (c *climber) shifted(v *marginal.Value, j int, step float64) []float64 {
	free, kept, point := slices.Clone(v.Free), make([]float64, len(v.Free)), slices.Clone(c.whole)
	free[j] += step
	c.Prior.Constrain(free, kept)
	// The children of a hierarchy move too.
	for k, i := range c.Kept {
		point[i] = kept[k]
	}
	return point
}
