package solver

import (
	"errors"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// failure rejects one point.
type failure string

func (f failure) Error() string { return string(f) }

// rejected turns an error that concerns one point into its prediction, and passes others on.
func rejected(err error) (sdk.Prediction, error) {
	if why, ok := errors.AsType[failure](err); ok {
		return sdk.Prediction{Failure: string(why)}, nil
	}
	return sdk.Prediction{}, err
}
