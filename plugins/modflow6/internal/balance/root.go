package balance

import "math"

const (
	// rootTolerance is relative. Differences of a root need nearly all its digits.
	rootTolerance = 1e-11
	// firstSecant is the relative length of the first secant, which suits a guess that is close.
	firstSecant = 1e-5
	// rootSteps would bisect the whole range of floating-point numbers several times over.
	rootSteps = 300
)

// risingRoot returns the v > 0 at which a rising function crosses zero, given that f(0) < 0. It takes
// secant steps from a positive guess, and bisects where these leave the bracket or crawl.
func risingRoot(f func(float64) float64, guess float64) float64 {
	low, high := 0.0, math.Inf(1)
	v, before, atBefore := guess, math.NaN(), math.NaN()
	for step := range rootSteps {
		at := f(v)
		if at == 0 {
			return v
		} else if at < 0 {
			low = v
		} else {
			high = v
		}
		next := v - at*(v-before)/(at-atBefore)
		switch {
		case step == 0:
			next = v * (1 - math.Copysign(firstSecant, at))
		case math.Abs(next-v) <= rootTolerance*v && math.Abs(v-before) <= 2*firstSecant*v:
			// The secant's error is the product of its last two steps.
			return next
		case next > low && next < high && (step < 12 || step%2 == 0):
		case math.IsInf(high, 1):
			next = 4 * v
		case high-low <= 1e-15*high:
			return v
		default:
			next = (low + high) / 2
		}
		v, before, atBefore = next, v, at
	}
	return v
}
