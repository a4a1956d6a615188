package external

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// firstNonFinite returns the index of the first NaN or infinity, or -1.
func firstNonFinite(values []float64) int {
	return slices.IndexFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

// checkFinite names the first of the values that is not a finite number.
func checkFinite(what string, values []float64) error {
	if i := firstNonFinite(values); i >= 0 {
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
