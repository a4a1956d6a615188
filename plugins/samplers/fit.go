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

// fitMixture fits a proposal q to the density p by adaptive importance sampling,
// starting from the modes. Each round draws from the proposal and from a widened
// copy, which finds the tails and arms that the proposal neglects. It then adds a
// component where the proposal falls furthest short, and refits to all draws so
// far. A guard as wide as the whole posterior always keeps some of the weight.
//
// The efficiency is 1/∫p²/q, the effective share of an importance sample from q.
func fitMixture(ctx context.Context, density *marginal.Density, modes []sdk.Mode) (proposal *mixture, efficiency float64, err error) {
	dim := len(density.Kept)
	size, rounds, enough := 800+200*dim, 10, 0.75
	if costly(density.Target) {
		size, rounds, enough = 120+40*dim, 5, 0.55
	}
	fitted := modeMixture(density.Target, modes, density.Kept)
	guard := fitted.widened()
	sample := importanceSample{stream: rand.New(rand.NewPCG(1, 2)), z: make([]float64, dim)}
	for round := 1; ; round++ {
		proposal = fitted.with(guard, guardShare)
		wide := fitted.widened()
		if err := sample.extend(ctx, density, proposal.with(wide.with(wide.widened(), 0.3), 0.5), size); err != nil {
			return nil, 0, err
		}
		weights, worst, efficiency := sample.judge(proposal)
		if round == rounds || efficiency > enough || worst == nil {
			return proposal, efficiency, nil
		}
		if round > 1 || efficiency < 0.4 {
			nearest := slices.MinFunc(fitted.Shapes, func(a, b *shape) int {
				return cmp.Compare(a.whiten(worst, sample.z), b.whiten(worst, sample.z))
			})
			fitted = fitted.with(newMixture([]*shape{nearest.at(worst)}, []float64{1}), 0.1)
		}
		for range 3 {
			fitted = fitted.refit(sample.points, weights)
		}
		if len(modes) == 1 {
			guard = newMixture(fitted.Shapes[:1], []float64{1}).refit(sample.points, weights).widened()
		}
	}
}

const guardShare = 0.07

// importanceSample pools equal numbers of draws from several mixtures. It keeps
// only those of finite density.
type importanceSample struct {
	stream  *rand.Rand
	z       []float64
	sources []*mixture
	// size is the number of draws from each.
	size   int
	points [][]float64
	// targets are log densities. offered is the log of the sum of all sources' densities.
	targets, offered []float64
}

// extend adds n draws from a mixture.
func (s *importanceSample) extend(ctx context.Context, density *marginal.Density, source *mixture, n int) error {
	for i, x := range s.points {
		s.offered[i] = logAdd(s.offered[i], source.logDensity(x, s.z))
	}
	s.sources, s.size = append(s.sources, source), n
	batch := make([]*marginal.Value, min(n, 200))
	for i := range batch {
		batch[i] = density.NewValue(nil)
	}
	for ; n > 0; n -= len(batch) {
		batch = batch[:min(len(batch), n)]
		for _, v := range batch {
			source.draw(s.stream, s.z, v.Free)
		}
		if err := cmp.Or(ctx.Err(), density.Evaluate(ctx, batch...)); err != nil {
			return err
		}
		for _, v := range batch {
			if offered := math.Inf(-1); v.Finite() {
				for _, m := range s.sources {
					offered = logAdd(offered, m.logDensity(v.Free, s.z))
				}
				s.points, s.targets, s.offered = append(s.points, slices.Clone(v.Free)), append(s.targets, v.LogDensity()), append(s.offered, offered)
			}
		}
	}
	return nil
}

// judge returns a proposal's efficiency, the point that costs it most, and weights
// for a refit. These are the importance weights times √(p/q), which stresses the
// places that q neglects, cut off at √n times their mean. Without points, worst is nil.
func (s *importanceSample) judge(proposal *mixture) (weights, worst []float64, efficiency float64) {
	n := len(s.points)
	if n == 0 {
		return nil, nil, 0
	}
	plain, costs, weights := floats.SubTo(make([]float64, n), s.targets, s.offered), make([]float64, n), make([]float64, n)
	for i, x := range s.points {
		shortfall := s.targets[i] - proposal.logDensity(x, s.z)
		costs[i], weights[i] = plain[i]+shortfall, plain[i]+shortfall/2
	}
	efficiency = math.Exp(2*exponentiate(plain)-exponentiate(costs)) / float64(s.size)
	exponentiate(weights)
	limit := floats.Sum(weights) / math.Sqrt(float64(n))
	for i, w := range weights {
		if weights[i] = min(w, limit); w < 1e-6*limit {
			weights[i] = 0
		}
	}
	return weights, s.points[floats.MaxIdx(costs)], min(efficiency, 1)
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
