package samplers

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// errorSamples is about how many errors a warm-up window collects.
	errorSamples = 16
	// errorUnknown has a name that no workflow can give.
	errorUnknown = "screen error"
)

// errorModel takes the finer model's prediction less the screen's as Gaussian:
// Mean plus the rows of Factors, each times a standard normal number. This is the
// approximation error of Kaipio and Somersalo (2007), learnt over the posterior as
// in Cui, Fox and O'Sullivan (2011).
type errorModel struct {
	Mean    []float64   `stored:"Mean"`
	Factors [][]float64 `stored:"Factors"`
	// Points are the draws of this window at which the error will be measured.
	Points [][]float64 `stored:"Points"`
}

// learn fits the model to a screen's error against a finer model, at the starting point, and then
// in each warm-up window. It reports whether the model changed.
func (e *errorModel) learn(ctx context.Context, state *sdk.State, fine *mover, current *marginal.Value, finer, screen *sdk.Target) (bool, error) {
	first, end, inside := window(state)
	last := state.Iteration == 0 || inside && state.Iteration+1 == end
	if last || inside && (end-state.Iteration)%(1+(end-first)/errorSamples) == 0 {
		point := make([]float64, len(state.Point))
		fine.Draw(current, state.Rand, point)
		e.Points = append(e.Points, point)
	}
	if !last {
		return false, nil
	}
	exact, err := finer.Predict(ctx, e.Points)
	if err != nil {
		return false, err
	}
	rough, err := screen.Clone().Predict(ctx, e.Points)
	if err != nil {
		return false, err
	}
	var gaps [][]float64
	for i := range e.Points {
		if exact[i].Failure != "" || rough[i].Failure != "" {
			continue
		}
		if gap := floats.SubTo(make([]float64, len(exact[i].Values)), exact[i].Values, rough[i].Values); !math.IsNaN(0 * floats.Dot(gap, gap)) {
			gaps = append(gaps, gap)
		}
	}
	if e.Points = nil; len(gaps) == 0 {
		return false, nil
	}
	e.Mean, e.Factors = make([]float64, len(gaps[0])), nil
	for _, gap := range gaps {
		linalg.Axpy(1/float64(len(gaps)), gap, e.Mean)
	}
	for i := 0; len(gaps) > 1 && i < len(gaps); i++ {
		floats.Sub(gaps[i], e.Mean)
		floats.Scale(1/math.Sqrt(float64(len(gaps)-1)), gaps[i])
		e.Factors = append(e.Factors, gaps[i])
	}
	return true, nil
}

// correct returns a mover on the screen with the error added. The mean shifts the
// observations. The normal numbers become one more linear unknown, and to
// integrate it out adds the error's covariance to the noise's.
func (e *errorModel) correct(ctx context.Context, screen *sdk.Target, linear []string) (*mover, error) {
	posterior := *screen.Posterior()
	if e.Mean != nil {
		posterior.Likelihood.Observed = floats.SubTo(make([]float64, len(e.Mean)), posterior.Likelihood.Observed, e.Mean)
	}
	// Where the screen's likelihood is no regression, nothing can be integrated out, and only the mean corrects it.
	if rank := len(e.Factors); rank > 0 && len(screen.Regression().Shares) > 0 {
		prior := sdk.Prior{Family: sdk.Gaussian, Size: rank, Location: make([]float64, rank), Precision: 1}
		posterior.Unknowns = slices.Clone(posterior.Unknowns).Add(errorUnknown, prior)
		posterior.Model = truncating{posterior.Model, screen.Dim()}
		form, old := &posterior.ClosedForm, posterior.ClosedForm.Sensitivity
		known := len(form.Linear)
		form.Linear = slices.Concat(form.Linear, posterior.Unknowns.Indices(errorUnknown))
		form.Sensitivity = sdk.NewMatrix(len(e.Mean), len(form.Linear))
		for site := range e.Mean {
			row := form.Sensitivity.Row(site)
			copy(row, old.Data[site*known:(site+1)*known])
			for j, factor := range e.Factors {
				row[known+j] = factor[site]
			}
		}
		linear = append(slices.Clone(linear), errorUnknown)
	}
	target, err := sdk.NewTarget(posterior)
	if err != nil {
		return nil, err
	}
	split, err := marginal.New(ctx, target, linear...)
	if err != nil {
		return nil, err
	}
	return newMover(split, target), nil
}

// truncating hides the error's coefficients from a model. They are linear, so a
// target's likelihood calls the model only with them at zero.
type truncating struct {
	sdk.Model
	dim int
}

func (t truncating) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	short := make([][]float64, len(points))
	for i, point := range points {
		short[i] = point[:t.dim]
	}
	return t.Model.Evaluate(ctx, short)
}
