package divergence

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// minDraws is the fewest effective draws behind a reliable estimate.
	minDraws = 20
	// minWeights is the fewest effective importance weights behind one, unless
	// the tail is negligible.
	minWeights = 50
	// maxParetoK is the heaviest tail that importance sampling can cope with.
	maxParetoK = 0.7
	// rarity says how far the tail is followed beyond the sample: to a draw
	// that a sample this many times as large would hold once.
	rarity = 20
	// negligibleTail is the share of KL, in nats, below which that draw cannot
	// make an estimate unreliable.
	negligibleTail = 1e-3
)

// FromReduced estimates D(q ‖ p) = log mean exp(w) − mean(w) from w[chain][i] at
// draws of q, which may be autocorrelated. Chains may differ in length. A w that
// is not finite counts as a rejection by the full model, and makes KL +Inf.
//
// With the weights r = exp(w)/mean exp(w), the estimate is the mean of the terms
// r − 1 − log r. These are also its influence function, so they give its error.
//
// The estimate is reliable if the Pareto k is below min(0.7, 1 − 1/log₁₀ n) and
// enough weights are effective. But k ignores scale: it can be large for weights
// that differ in the ninth digit. So the estimate is reliable too if even the
// heaviest possible tail would add next to nothing. What the fitted tail would
// add is part of SE in either case.
func FromReduced(w [][]float64) Estimate {
	logs := slices.Concat(w...)
	e := Estimate{SE: math.Inf(1), ParetoK: math.NaN(), Draws: len(logs)}
	if len(logs) == 0 {
		return e
	}
	if !finite(floats.Sum(logs)) {
		e.KL = math.Inf(1)
		return e
	}
	n := float64(len(logs))
	e.ParetoK = paretoK(logs)

	floats.AddConst(-floats.Max(logs), logs)
	floats.AddConst(math.Log(n)-floats.LogSumExp(logs), logs)
	terms, squares := make([]float64, len(logs)), 0.0
	for i, logWeight := range logs {
		terms[i] = max(math.Expm1(logWeight)-logWeight, 0)
		squares += math.Exp(2 * logWeight)
	}
	e.KL = stat.Mean(terms, nil)
	if len(logs) < minDraws {
		return e
	}

	// The skewed terms can hide their own autocorrelation. They are about
	// quadratic in w, and so decorrelate no more than twice as fast.
	size := min(effectiveSize(terms), 2*effectiveSize(logs))
	largest := math.Exp(floats.Max(logs))
	e.SE = skewedError(terms, size) + unseenTail(largest, e.ParetoK, n)

	light := math.IsNaN(e.ParetoK) || e.ParetoK < min(maxParetoK, 1-1/math.Log10(n))
	enough := size*n/squares >= minWeights
	e.Reliable = size >= minDraws && finite(e.SE) &&
		(light && enough || unseenTail(largest, 1, size) <= negligibleTail && e.KL < 1)
	return e
}

// unseenTail is what the draws too rare for a sample of n would add to KL, if
// the largest weight's excess over 1 grew with the sample size to the power k.
// Weights have a finite mean, so no true k is above 1.
func unseenTail(largest, k, n float64) float64 {
	if math.IsNaN(k) {
		return 0
	}
	excess := (largest - 1) * math.Pow(rarity, min(max(k, 0), 1))
	return max(excess-math.Log1p(excess), 0) / (rarity * n)
}
