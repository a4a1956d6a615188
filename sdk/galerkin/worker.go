package galerkin

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// factorBudget bounds the bytes in the factors that a worker keeps for the adjoint march.
const factorBudget = 1 << 27

// worker evaluates a projection on one goroutine. It is the system of its own march.
type worker struct {
	march
	assembler
	projection *projection
	// matrices are RᵀKR and RᵀBR at the point, and cholesky holds the factors for the first len(factored) rates.
	matrices [2]sparse.Matrix
	cholesky []*sparse.Cholesky
	factored []float64
	// leaky is the latest factor with leaks, which holds while they are not empty.
	leaky struct {
		*sparse.Cholesky
		rate  float64
		leaks []leak
	}
	sum []float64
	// heads and adjoints have a row for each step of each test.
	heads, adjoints sdk.Matrix
}

func (p *projection) newWorker() *worker {
	w := &worker{projection: p}
	w.march = march{schedule: p.schedule, system: w, factors: p.network.newFactors(p.evaluated)}
	for role, o := range p.operators {
		w.matrices[role] = *p.pattern
		if w.matrices[role].Value = o.known; len(o.tiles) > 0 {
			w.matrices[role].Value = make([]float64, len(o.known))
		}
	}
	return w
}

func (w *worker) assembleAt(point []float64) (failure string) {
	if failure := w.factors.eval(point); failure != "" {
		return failure
	}
	for role, o := range w.projection.operators {
		if len(o.tiles) > 0 {
			w.assemble(w.matrices[role].Value, o, w.factors)
			w.factored, w.leaky.leaks = w.factored[:0], w.leaky.leaks[:0]
		}
	}
	return ""
}

func (w *worker) store(dst []float64, rate float64, heads []float64) {
	w.matrices[1].MulAdd(dst, rate, heads, 1)
}

func (w *worker) solve(rate float64, leaks []leak, x []float64) error {
	if len(leaks) > 0 {
		return w.solveLeaky(rate, leaks, x)
	}
	p, slot := w.projection, slices.Index(w.factored, rate)
	if slot < 0 {
		// Once the budget is spent, the last factor gives way.
		slot = min(len(w.factored), int(factorBudget/max(p.symbolic.Bytes(), 1)))
		if w.factored = w.factored[:slot]; slot == len(w.cholesky) {
			w.cholesky = append(w.cholesky, p.symbolic.NewCholesky())
		}
		if err := w.factor(w.cholesky[slot], rate, nil); err != nil {
			return err
		}
		w.factored = append(w.factored, rate)
	}
	w.cholesky[slot].Solve(x, 1)
	return nil
}

func (w *worker) solveLeaky(rate float64, leaks []leak, x []float64) error {
	l := &w.leaky
	if l.Cholesky == nil {
		l.Cholesky = w.projection.symbolic.NewCholesky()
	}
	if rate != l.rate || !slices.Equal(leaks, l.leaks) {
		l.leaks = l.leaks[:0]
		if err := w.factor(l.Cholesky, rate, leaks); err != nil {
			return err
		}
		l.rate, l.leaks = rate, append(l.leaks, leaks...)
	}
	l.Solve(x, 1)
	return nil
}

func (w *worker) factor(dst *sparse.Cholesky, rate float64, leaks []leak) error {
	p := w.projection
	if w.sum = append(w.sum[:0], w.matrices[0].Value...); rate > 0 {
		linalg.Axpy(rate, w.matrices[1].Value, w.sum)
	}
	for _, l := range leaks {
		p.space.AddLeak(p.pattern, w.sum, l.node, l.conductance)
	}
	return subspace.Factor(dst, p.pattern, w.sum, p.ridge)
}

const singular = "the projected flow equations are singular to working precision"

func (w *worker) predict(ctx context.Context, point []float64, visit func(int, []float64)) sdk.Prediction {
	if failure := w.assembleAt(point); failure != "" {
		return sdk.Prediction{Failure: failure}
	}
	values, err := w.forward(ctx, visit)
	if errors.Is(err, errUnsettled) {
		return sdk.Prediction{Failure: err.Error()}
	} else if err != nil || linalg.FirstNonFinite(values) >= 0 {
		return sdk.Prediction{Failure: singular}
	}
	return sdk.Prediction{Values: values}
}

// differentiate is the adjoint-state method (Plessix 2006) on the projected steps. It finds the
// derivatives by the anchors, and the model's evaluator carries those on to the unknowns.
func (w *worker) differentiate(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64) {
	if w.heads.Empty() {
		w.heads, w.adjoints = sdk.NewMatrix(len(w.loads), w.dim), sdk.NewMatrix(len(w.loads), w.dim)
	}
	prediction := w.predict(ctx, point, func(k int, heads []float64) { copy(w.heads.Row(k), heads) })
	gradient := make([]float64, len(point))
	if prediction.Failure != "" {
		return prediction, nil
	} else if w.factors.evaluator == nil {
		return prediction, gradient
	}
	weights := seed.At(prediction.Values)
	if w.backward(ctx, weights, func(k int, adjoint []float64) { copy(w.adjoints.Row(k), adjoint) }) != nil {
		return sdk.Prediction{Failure: singular}, nil
	}
	// Like the factors, the slopes begin with that of Known.
	slopes := make([]float64, len(w.factors.values))
	w.addScheduleSlopes(slopes, weights)
	w.addSlopes(slopes[1:], w.projection.operators[0], w.adjoints, w.heads)
	if storage := w.projection.operators[1]; len(storage.tiles) > 0 {
		w.differenceHeads()
		w.addSlopes(slopes[1:], storage, w.adjoints, w.heads)
	}
	if w.factors.evaluator.(Differentiator).AddGradient(point, slopes[1:], gradient); linalg.FirstNonFinite(gradient) >= 0 {
		return sdk.Prediction{Failure: "the gradient is not finite"}, nil
	}
	return prediction, gradient
}

// addScheduleSlopes adds the parts that come through the loads, the switches and the readings.
func (w *worker) addScheduleSlopes(slopes, weights []float64) {
	for k, loads := range w.loads {
		adjoint := w.adjoints.Row(k)
		w.switching.addSlopes(slopes, k, weights, adjoint)
		for _, inflows := range loads {
			for _, in := range inflows {
				slopes[in.Coefficient-Known] += in.Weight * adjoint[in.Node]
			}
		}
		if slices.ContainsFunc(w.readings[k], func(r Reading) bool { return r.Coefficient != Known }) {
			heads := w.sense(w.heads.Row(k))
			for _, r := range w.readings[k] {
				slopes[r.Coefficient-Known] += r.Weight * weights[r.Site] * heads[r.Node]
			}
		}
	}
}

// differenceHeads replaces the heads by (uⁿ − uⁿ⁻¹)/Δt, which B multiplies.
func (w *worker) differenceHeads() {
	for k := w.heads.Rows - 1; k >= 0; k-- {
		if k >= w.tests {
			floats.Sub(w.heads.Row(k), w.heads.Row(k-w.tests))
		}
		floats.Scale(w.rates[k/w.tests], w.heads.Row(k))
	}
}
