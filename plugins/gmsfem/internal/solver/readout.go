package solver

import (
	"errors"
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// predict completes what the sites read of the solved heads with what they read of the given ones.
func (e *evaluators) predict(p *aquifer.Problem, point, values []float64) sdk.Prediction {
	for k, readout := range p.Readouts {
		given := e.given.take(len(readout.Sites))
		e.readouts[k].Eval(point, 0, given)
		for i, site := range readout.Sites {
			values[site] += readout.Weights[i] * given[i]
		}
	}
	if !finite(values) {
		return sdk.Prediction{Failure: "the heads are not finite, since some input is not"}
	}
	for _, site := range p.Outside {
		values[site] = math.NaN()
	}
	return sdk.Prediction{Values: values}
}

// pullReadouts adds the gradient of the given heads in Σ weights·values.
func (e *evaluators) pullReadouts(p *aquifer.Problem, point, weights, gradient []float64) {
	for k, readout := range p.Readouts {
		given := e.given.take(len(readout.Sites))
		for i, site := range readout.Sites {
			given[i] = readout.Weights[i] * weights[site]
		}
		e.readouts[k].AddGradient(point, 0, given, gradient)
	}
}

func finite(values []float64) bool {
	zero := 0.0
	for _, v := range values {
		zero += v - v
	}
	return zero == 0
}

// rejected turns an error that concerns one point into its prediction, and passes others on.
func rejected(err error) (sdk.Prediction, error) {
	var why failure
	if errors.As(err, &why) {
		return sdk.Prediction{Failure: string(why)}, nil
	}
	return sdk.Prediction{}, err
}
