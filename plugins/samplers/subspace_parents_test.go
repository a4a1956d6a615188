package samplers

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/infer/diagnostics"
	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal/known"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Readings this precise pin their projections, so the walk alone moves the precision through its whole posterior.
func TestTheParentWalkKeepsThePosterior(t *testing.T) {
	p := known.Projections{Size: 20, Observed: bentReadings, Noise: 1e-3, UnknownPrecision: true}
	fitter, err := laplace.NewFitter(t.Context(), p.Target(t))
	if err != nil {
		t.Fatal(err)
	}
	g, err := fitter.Fit(t.Context(), make([]float64, fitter.Space.Dim()))
	if err != nil {
		t.Fatal(err)
	}
	walk, current := newParentWalk(fitter.Space, g), white.Position{X: slices.Clone(g.Mean), LogDensity: g.LogDensity}
	step, state, point := walk.stepSize(), &sdk.State{Rand: rand.New(rand.NewPCG(1, 1))}, make([]float64, len(g.Mean))
	var logPrecisions []float64
	for range 2000 {
		if _, err := walk.move(t.Context(), fitter.Space, &current, &step, state); err != nil {
			t.Fatal(err)
		}
		fitter.Space.Point(current.X, point)
		logPrecisions = append(logPrecisions, math.Log(point[0]))
	}
	// The readings are then independent normals of that precision, whose logarithm has a normal prior.
	var mass, mean float64
	for u := -5.0; u < 5; u += 0.01 {
		logDensity := -u * u / (2 * 0.7 * 0.7)
		for _, reading := range bentReadings {
			logDensity += (u - math.Exp(u)*reading*reading) / 2
		}
		mass, mean = mass+math.Exp(logDensity), mean+u*math.Exp(logDensity)
	}
	if s := new(diagnostics.Analyzer).Summarize([][]float64{logPrecisions}); math.Abs(s.Mean-mean/mass) > 4.5*s.MCSE || s.ESSBulk < 500 {
		t.Errorf("the log precision has the mean %.3f ± %.3f at an ESS of %.0f, want %.3f", s.Mean, s.MCSE, s.ESSBulk, mean/mass)
	}
}
