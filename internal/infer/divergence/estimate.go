// Package divergence estimates D(q ‖ p), the Kullback–Leibler divergence in nats
// of a reduced posterior q from the full-order posterior p.
//
// The two share a prior, so with w = log L_full − log L_reduced,
//
//	D(q ‖ p) = log Z − E_q[w],  Z = E_q[exp w],
//
// where Z is the ratio of their normalising constants. A constant added to w
// changes nothing.
//
// [FromReduced] finds Z by importance sampling from draws of q. The weights
// exp w are judged by the shape k of a generalized Pareto distribution fitted to
// the largest of them (Vehtari, Simpson, Gelman, Yao and Gabry 2024). Once they
// degenerate, the sample misses the draws that carry Z and the estimate is too
// low. No test on draws of q can see mass of p in a region that they never come
// near, such as a mode that the reduced model lacks.
//
// [Bridged] also has draws of p, and finds Z by Bennett's (1976) optimal bridge.
// It needs only that the two samples overlap, and does see a missing mode.
//
// Standard errors come from the delta method, with effective sample sizes for
// autocorrelated draws. They are widened for skew, so that KL ± 2 SE covers the
// truth about 95 times in 100.
package divergence

import "math"

// confidence is the number of standard errors that a decision must clear.
const confidence = 2

// Estimate is an estimate of D(q ‖ p).
type Estimate struct {
	// KL is never negative. It is +Inf if the full model rejects a draw of q,
	// and is to be read as a lower bound unless Reliable.
	KL float64
	// SE is the standard error of KL, or +Inf where there is none.
	SE float64
	// Slack is how far beyond its error bar KL may fall short, in the rare small
	// sample that misses the tail of the weights altogether. Such a sample looks
	// well behaved, so SE cannot show it. Slack falls as 1/Draws.
	Slack float64
	// ParetoK is the tail shape of the weights at the draws of q. It is NaN if
	// the draws are too few or the largest weights are all equal.
	ParetoK  float64
	Reliable bool
	// Draws counts the values of w that were used.
	Draws int
}

// Within reports whether the estimate is reliable and confidently at most the
// threshold, and at most twice the threshold even with its slack. It is the rule
// behind the verdict "trusted".
func (e Estimate) Within(threshold float64) bool {
	upper := e.KL + confidence*e.SE
	return e.Reliable && upper <= threshold && upper+e.Slack <= 2*threshold
}

// Above reports whether the estimate is confidently above the threshold. A lower bound is enough for that.
func (e Estimate) Above(threshold float64) bool {
	return math.IsInf(e.KL, 1) || e.KL-confidence*e.SE > threshold
}

// Undecided reports whether more draws could change the answer of Within: the
// estimate is neither within the threshold nor confidently above it.
func (e Estimate) Undecided(threshold float64) bool {
	return !e.Within(threshold) && !e.Above(threshold)
}
