package conformance

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// roundoff is the relative gap allowed between two ways to the same values.
	roundoff = 1e-7
	// gradientTolerance is the relative gap allowed from a central difference.
	gradientTolerance = 1e-4
)

// gap is the largest difference between two vectors, relative to their largest entry.
func gap(a, b []float64) float64 {
	largest := math.Inf(1)
	return floats.Distance(a, b, largest) / max(floats.Norm(a, largest), floats.Norm(b, largest), math.SmallestNonzeroFloat64)
}

// checkLinearity checks G(x + s·d) = G(x) + s·(G(x₀ + d) − G(x₀)), for a step d
// in the linear coefficients, at several x and with s of both signs.
func (m *subject) checkLinearity(ctx context.Context) (string, error) {
	names := m.model.Info().Linear
	if len(names) == 0 {
		return "", skip("it names none")
	}
	step, stream := make([]float64, m.unknowns.Dim()), rand.New(rand.NewPCG(2, 2))
	for _, i := range m.unknowns.Indices(names...) {
		step[i] = 0.5 + stream.Float64()
	}
	var effect []float64
	for k, s := range []float64{1, -7, 0.5, 40} {
		moved, err := valuesAt(ctx, m.model, floats.AddScaledTo(make([]float64, len(step)), m.points[k], s, step))
		if err != nil {
			return "", fmt.Errorf("a linear unknown may be any number, but %w", err)
		}
		if k == 0 {
			effect = floats.SubTo(moved[0], moved[0], m.values[0])
		} else if g := gap(moved[0], floats.AddScaledTo(make([]float64, len(effect)), m.values[k], s, effect)); !(g <= roundoff) {
			return "", fmt.Errorf("it calls %s linear, but the effect of a step depends on the point or its length (relative gap %.2g)", strings.Join(names, ", "), g)
		}
	}
	return strings.Join(names, ", "), nil
}

// checkConditionalLinearity checks G(x + s·d) = G(x) + s·(G(x + d) − G(x)), for a
// step d in the conditionally linear coefficients, at several x.
func (m *subject) checkConditionalLinearity(ctx context.Context) (string, error) {
	names := m.model.Info().ConditionallyLinear
	if len(names) == 0 {
		return "", skip("it names none")
	}
	step, stream := make([]float64, m.unknowns.Dim()), rand.New(rand.NewPCG(3, 3))
	for _, i := range m.unknowns.Indices(names...) {
		step[i] = 0.5 + stream.Float64()
	}
	for k, s := range []float64{-7, 0.5, 40} {
		along := func(s float64) []float64 { return floats.AddScaledTo(make([]float64, len(step)), m.points[k], s, step) }
		moved, err := valuesAt(ctx, m.model, along(1), along(s))
		if err != nil {
			return "", fmt.Errorf("a conditionally linear unknown may be any number, but %w", err)
		}
		floats.Sub(moved[0], m.values[k])
		if g := gap(moved[1], floats.AddScaledTo(make([]float64, len(moved[0])), m.values[k], s, moved[0])); !(g <= roundoff) {
			return "", fmt.Errorf("it calls %s conditionally linear, but the effect of a step is not in proportion to its length (relative gap %.2g)", strings.Join(names, ", "), g)
		}
	}
	return strings.Join(names, ", "), nil
}

// splitModel evaluates a closed form where it has no patch, as a sampler does.
type splitModel struct {
	sdk.Model
	form sdk.ClosedForm
}

func (m splitModel) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	for k, point := range points {
		rest := slices.Clone(point)
		for _, i := range m.form.Linear {
			rest[i] = 0
		}
		values, err := valuesAt(ctx, m.Model, rest)
		if err != nil {
			return nil, err
		}
		for site := range values[0] {
			for j, i := range m.form.Linear {
				values[0][site] += m.form.Sensitivity.Row(site)[j] * point[i]
			}
		}
		predictions[k].Values = values[0]
	}
	return predictions, nil
}

func (m *subject) checkClosedForm(ctx context.Context) (string, error) {
	if !m.model.Exports {
		return "", skip("it exports none")
	}
	form, err := m.model.ClosedForm(ctx)
	if err != nil {
		return "", err
	}
	ones := slices.Repeat([]float64{1}, len(m.values[0]))
	target, err := sdk.NewTarget(sdk.Posterior{
		Unknowns: m.unknowns, Model: splitModel{m.model, form}, ClosedForm: form, Likelihood: sdk.Likelihood{Observed: ones, Noise: ones},
	})
	if err != nil {
		return "", err
	}
	predictions, err := target.Predict(ctx, m.points)
	if err != nil {
		return "", err
	}
	worst := 0.0
	for i, p := range predictions {
		if worst = max(worst, gap(p.Values, m.values[i])); !(worst <= roundoff) {
			return "", fmt.Errorf("at %.6g it differs from Evaluate by a relative %.2g", m.points[i], worst)
		}
	}
	return fmt.Sprintf("within %.0e of Evaluate", worst), nil
}

// checkGradient compares every entry of Jᵀs with central differences, once with
// a fixed seed and once with one that depends on the prediction.
func (m *subject) checkGradient(ctx context.Context) (string, error) {
	if !m.model.Info().Gradient {
		return "", skip("it offers none")
	}
	stream, worst := rand.New(rand.NewPCG(3, 3)), 0.0
	for k, point := range m.points[:2] {
		var seed sdk.AdjointSeed
		size := max(floats.Norm(m.values[k], math.Inf(1)), 1e-100)
		for range m.values[k] {
			if seed.Base = append(seed.Base, stream.NormFloat64()); k > 0 {
				seed.Slope = append(seed.Slope, stream.NormFloat64()/size)
			}
		}
		prediction, gradient, err := m.model.Gradient(ctx, point, seed)
		if err != nil {
			return "", err
		}
		if prediction.Failure != "" || !(gap(prediction.Values, m.values[k]) <= roundoff) {
			return "", fmt.Errorf("at %.6g the prediction of Gradient is not that of Evaluate. %s", point, prediction.Failure)
		}
		if err := m.checkBatchOfGradients(ctx, point, seed.At(prediction.Values), gradient); err != nil {
			return "", err
		}
		for i := range point {
			// An entry far below the others, or the values, is lost in their rounding.
			floor := max(1e-3*floats.Norm(gradient, math.Inf(1)), 1e-5*size)
			difference, g, err := m.nearestDifference(ctx, point, i, seed.At(m.values[k]), gradient[i], floor)
			if err != nil {
				return "", err
			}
			if worst = max(worst, g); !(g <= gradientTolerance) {
				return "", fmt.Errorf("at %.6g entry %d is %.7g, but finite differences give %.7g", point, i, gradient[i], difference)
			}
		}
	}
	return fmt.Sprintf("within %.0e of finite differences", worst), nil
}

// checkBatchOfGradients asks for a known product after another, which may leave something behind.
func (m *subject) checkBatchOfGradients(ctx context.Context, point, seed, want []float64) error {
	prediction, gradients, err := m.model.Gradients(ctx, point, [][]float64{slices.Repeat([]float64{1}, len(seed)), seed})
	if err == nil && (prediction.Failure != "" || !(gap(gradients[1], want) <= gradientTolerance)) {
		return fmt.Errorf("at %.6g a product of Gradients is not that of Gradient. %s", point, prediction.Failure)
	}
	return err
}

// nearestDifference tries several steps, since a long one may cross a kink and
// a short one drown in a simulator's rounding. It returns the best and its relative gap.
func (m *subject) nearestDifference(ctx context.Context, point []float64, i int, weights []float64, claimed, floor float64) (best, least float64, err error) {
	for k, step := range []float64{1e-5, 1e-3, 1e-7} {
		up, down := slices.Clone(point), slices.Clone(point)
		up[i] += step
		down[i] -= step
		values, err := valuesAt(ctx, m.model, up, down)
		if err != nil {
			return 0, 0, err
		}
		difference := floats.Dot(weights, floats.SubTo(values[0], values[0], values[1])) / (2 * step)
		if g := math.Abs(difference-claimed) / max(math.Abs(difference), floor); k == 0 || g < least {
			best, least = difference, g
		}
		if least <= gradientTolerance {
			break
		}
	}
	return best, least, nil
}
