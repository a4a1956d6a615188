package external

import (
	"errors"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// checkFinite names the first of the values that is not a finite number.
func checkFinite(what string, values []float64) error {
	if i := linalg.FirstNonFinite(values); i >= 0 {
		return fmt.Errorf("%s %d of %d is %v", what, i+1, len(values), values[i])
	}
	return nil
}

// bind compiles a formula, and places its error at the named argument.
func bind(config sdk.Config, name string, f sdk.Formula, unknowns sdk.Unknowns, at sdk.Places) (*sdk.Program, error) {
	program, err := f.Bind(unknowns, at)
	if cause, ok := errors.AsType[*sdk.Error](err); ok {
		return nil, config.Errorf(name, "%s", cause.Problem).Fix("%s", cause.Remedy)
	}
	return program, err
}

// refuseMap refuses the pixels of a map, since a simulator has fixed outputs.
func refuseMap(request sdk.ModelRequest) error {
	if !request.Sites.Map {
		return nil
	}
	return request.Config.Errorf("", "a simulator cannot predict a map").Fix("Predict only the values that it reports.")
}
