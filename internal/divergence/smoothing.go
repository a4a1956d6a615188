package divergence

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// minTail is the fewest weights that a Pareto distribution is fitted to.
const minTail = 5

// SmoothedWeights returns Pareto-smoothed importance weights for the log weights
// w, scaled to sum to one, and the Pareto k. The largest min(n/5, 3√n) weights
// are replaced by quantiles of the distribution fitted to them, but none rises
// above the largest raw weight.
//
// A draw whose w is not finite gets weight zero, so all weights are zero if no w
// is finite. Nothing is smoothed if there is no tail to fit, which makes k NaN,
// or if the tail spans more than float64 holds, which makes it +Inf.
func SmoothedWeights(w []float64) (weights []float64, k float64) {
	var sorted []float64
	var origin []int
	for i, v := range w {
		if finite(v) {
			sorted, origin = append(sorted, v), append(origin, i)
		}
	}
	weights = make([]float64, len(w))
	if len(sorted) == 0 {
		return weights, math.NaN()
	}
	order := make([]int, len(sorted))
	floats.ArgsortStable(sorted, order)
	k = smoothTail(sorted)
	for i, weight := range normalised(sorted) {
		weights[origin[order[i]]] = weight
	}
	return weights, k
}

// paretoK is the k of SmoothedWeights for finite log weights.
func paretoK(w []float64) float64 {
	return smoothTail(slices.Sorted(slices.Values(w)))
}

// tailLength is the number of weights, out of n, that make up the tail.
func tailLength(n int) int {
	return int(math.Ceil(min(float64(n)/5, 3*math.Sqrt(float64(n)))))
}

// smoothTail smooths ascending log weights in place and returns k.
func smoothTail(sorted []float64) float64 {
	n := len(sorted)
	length := tailLength(n)
	if length < minTail || sorted[n-length] == sorted[n-1] {
		return math.NaN()
	}
	tail, cutoff, largest := sorted[n-length:], sorted[n-length-1], sorted[n-1]
	exceedances := make([]float64, length)
	for i, v := range tail {
		// exp(v) − exp(cutoff) in units of the largest weight, without cancellation
		exceedances[i] = -math.Exp(v-largest) * math.Expm1(cutoff-v)
	}
	fit := fitPareto(exceedances)
	underflow := exceedances[length/4] == 0 && tail[length/4] > cutoff
	if underflow || !finite(fit.k) || !finite(fit.sigma) {
		return math.Inf(1)
	}
	for i := range tail {
		weight := math.Exp(cutoff-largest) + fit.quantile((float64(i)+0.5)/float64(length))
		tail[i] = largest + min(math.Log(weight), 0)
	}
	return fit.k
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
