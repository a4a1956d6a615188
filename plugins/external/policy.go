package external

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/zclconf/go-cty/cty"
	"golang.org/x/sync/errgroup"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	maxParallel = 1024
	// maxTimeout is a year, in seconds.
	maxTimeout = 365 * 24 * 3600
)

// policyArguments are those that all simulators share.
func policyArguments() []sdk.Argument {
	return []sdk.Argument{
		{
			Name: "parallel", Operational: true, Type: cty.Number, Default: cty.NumberIntVal(1), Range: sdk.Whole(1, maxParallel),
			Doc: "How many evaluations run at a time.",
		},
		{
			Name: "timeout", Operational: true, Type: cty.Number, Range: &sdk.Range{Min: 0.001, Max: maxTimeout},
			Doc: "Seconds after which an evaluation has failed. Without it there is no limit.",
		},
		{
			Name: "on_failure", Operational: true, Type: cty.String, Default: cty.StringVal("stop"), Choices: []string{"stop", "reject"},
			Doc: "Whether a failed evaluation stops the run, or is counted and gives its point zero likelihood.",
		},
	}
}

// failure is a simulator's failure at one point. Other errors, such as a full
// disk or a lost connection, say nothing of the point and always stop the run.
type failure struct{ error }

// policy says how many evaluations run at once, for how long, and what follows a failure.
type policy struct {
	slots   chan struct{}
	timeout time.Duration
	reject  bool
}

func newPolicy(config sdk.Config) policy {
	return policy{
		slots:   make(chan struct{}, config.Int("parallel")),
		timeout: time.Duration(config.Number("timeout") * float64(time.Second)),
		reject:  config.Text("on_failure") == "reject",
	}
}

// run calls evaluate once a slot is free.
func (p policy) run(ctx context.Context, evaluate func() ([]float64, error)) (sdk.Prediction, error) {
	select {
	case p.slots <- struct{}{}:
		defer func() { <-p.slots }()
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return sdk.Prediction{}, err
	}
	values, err := evaluate()
	if _, failed := errors.AsType[failure](err); !failed {
		return sdk.Prediction{Values: values}, err
	}
	if p.reject {
		return sdk.Prediction{Failure: err.Error()}, nil
	}
	return sdk.Prediction{}, fmt.Errorf(`%w. To reject such points and go on, set on_failure = "reject"`, err)
}

// runAll evaluates a batch. The first error ends the other evaluations.
func (p policy) runAll(ctx context.Context, points [][]float64, evaluate func(context.Context, []float64) ([]float64, error)) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(cap(p.slots))
	for i, point := range points {
		group.Go(func() (err error) {
			predictions[i], err = p.run(ctx, func() ([]float64, error) { return evaluate(ctx, point) })
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return predictions, nil
}
