package samplers

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// costlyFlops is the cost from which a solve outweighs the call that asks for it.
const costlyFlops = 3e6

// costly reports whether evaluations are worth saving.
func costly(target *sdk.Target) bool {
	cost := target.Posterior().Model.Info().Cost
	return target.Called() && (cost == 0 || cost > costlyFlops)
}

// fitMixture fits a proposal to the density by adaptive importance sampling,
// starting from the modes. Each round draws from the proposal, adds a component
// where it falls furthest short, and refits it to all draws so far. Widened
// copies of the modes always keep a twentieth of the weight.
//
// The efficiency is the effective share of a fresh importance sample.
func fitMixture(ctx context.Context, density *marginal.Density, modes []sdk.Mode) (proposal *mixture, efficiency float64, err error) {
	dim := len(density.Kept)
	size, rounds, enough := 600+200*dim, 7, 0.8
	if costly(density.Target) {
		size, rounds, enough = 100+40*dim, 5, 0.55
	}
	fitted := modeMixture(density.Target, modes, density.Kept)
	guard := fitted.widened()
	sample := importanceSample{stream: rand.New(rand.NewPCG(1, 2)), z: make([]float64, dim)}
	for round := 1; ; round++ {
		proposal = fitted.with(guard, 0.05)
		if efficiency, err = sample.extend(ctx, density, proposal, size); err != nil || round == rounds || efficiency > enough {
			return proposal, efficiency, err
		}
		weights, worst := sample.weights()
		if worst == nil {
			continue
		}
		if round > 1 || efficiency < 0.5 {
			nearest := slices.MinFunc(fitted.Shapes, func(a, b *shape) int {
				return cmp.Compare(a.whiten(worst, sample.z), b.whiten(worst, sample.z))
			})
			fitted = fitted.with(newMixture([]*shape{nearest.at(worst)}, []float64{1}), 0.15)
		}
		for range 3 {
			fitted = fitted.refit(sample.points, weights)
		}
	}
}

// importanceSample pools equal numbers of draws from several proposals.
type importanceSample struct {
	stream    *rand.Rand
	z         []float64
	proposals []*mixture
	points    [][]float64
	// targets are log densities. offered is the log of the sum of all proposals' densities.
	targets, offered []float64
}

// extend adds n draws from a proposal, and returns their effective share.
func (s *importanceSample) extend(ctx context.Context, density *marginal.Density, proposal *mixture, n int) (float64, error) {
	for i, x := range s.points {
		s.offered[i] = logAdd(s.offered[i], proposal.logDensity(x, s.z))
	}
	batch := make([]*marginal.Value, min(n, 200))
	for i := range batch {
		batch[i] = density.NewValue(nil)
	}
	var ratios []float64
	for len(ratios) < n {
		batch = batch[:min(len(batch), n-len(ratios))]
		for _, v := range batch {
			proposal.draw(s.stream, s.z, v.Free)
		}
		if err := cmp.Or(ctx.Err(), density.Evaluate(ctx, batch...)); err != nil {
			return 0, err
		}
		for _, v := range batch {
			offered := proposal.logDensity(v.Free, s.z)
			ratios = append(ratios, v.LogDensity()-offered)
			for _, earlier := range s.proposals {
				offered = logAdd(offered, earlier.logDensity(v.Free, s.z))
			}
			s.points, s.targets, s.offered = append(s.points, slices.Clone(v.Free)), append(s.targets, v.LogDensity()), append(s.offered, offered)
		}
	}
	s.proposals = append(s.proposals, proposal)
	exponentiate(ratios)
	return effectiveSize(ratios) / float64(n), nil
}

// weights returns the importance weights, cut off at √n times their mean, and the
// point with the largest. That is nil if all are zero.
func (s *importanceSample) weights() (weights, worst []float64) {
	weights = floats.SubTo(make([]float64, len(s.points)), s.targets, s.offered)
	if math.IsInf(exponentiate(weights), -1) {
		return nil, nil
	}
	worst = s.points[floats.MaxIdx(weights)]
	limit := floats.Sum(weights) / math.Sqrt(float64(len(weights)))
	for i, w := range weights {
		weights[i] = min(w, limit)
	}
	return weights, worst
}

// exponentiate turns log weights into weights whose largest is 1, and returns the
// logarithm of their former sum. One that is not finite becomes 0.
func exponentiate(weights []float64) float64 {
	top := math.Inf(-1)
	for _, w := range weights {
		if w <= math.MaxFloat64 {
			top = max(top, w)
		}
	}
	for i, w := range weights {
		if weights[i] = 0; w-top <= 0 {
			weights[i] = math.Exp(w - top)
		}
	}
	return top + math.Log(floats.Sum(weights))
}

// effectiveSize returns (Σw)²/Σw², or 0 if all weights are zero.
func effectiveSize(weights []float64) float64 {
	sum := floats.Sum(weights)
	return sum * sum / max(floats.Dot(weights, weights), 1e-300)
}

// logAdd returns log(exp(a) + exp(b)).
func logAdd(a, b float64) float64 {
	if a, b = max(a, b), min(a, b); math.IsInf(b, -1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}
