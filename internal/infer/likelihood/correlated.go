package likelihood

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Correlation adds to the independent noise at some sites a Gaussian error of
// covariance SD²·exp(−|t − t′|/Time), within each of some series.
type Correlation struct {
	SD, Time Parameter
	// Sites run through each series in time. Gaps has the time since the site before, or +Inf at a series' start.
	Sites []int
	Gaps  []float64
}

// correlated is an Ornstein–Uhlenbeck process seen through noise. The process is
// Markov, so the filter of Kalman (1960) gives its density in time linear in the
// sites (Jones 1981), and the standardised residuals are the filter's innovations.
type correlated struct {
	Correlation
	noise []float64
	group []int

	// sd, time and scales are the parameters for which steps and normaliser hold.
	sd, time   float64
	scales     []float64
	steps      []filterStep
	normaliser float64
}

// filterStep is the part of the filter that does not depend on the errors.
type filterStep struct {
	// decay carries the process from the site before. gain is the share of an
	// innovation that goes to the process, and spread the innovation's standard deviation.
	decay, gain, spread float64
}

func (c *correlated) at(point, scales []float64) bool {
	sd, time := c.SD.At(point), c.Time.At(point)
	if sd != c.sd || time != c.time || !slices.Equal(scales, c.scales) {
		c.sd, c.time, c.scales = sd, time, append(c.scales[:0], scales...)
		c.plan()
	}
	return sd >= 0 && time > 0 && linalg.Finite(c.normaliser)
}

// white returns the variance of the independent noise at a site.
func (c *correlated) white(site int) float64 {
	sd := c.noise[site] * c.scales[c.group[site]]
	if sd < 0 {
		return math.NaN()
	}
	return sd * sd
}

// plan runs the filter's variances.
func (c *correlated) plan() {
	c.steps = slices.Grow(c.steps[:0], len(c.Sites))[:len(c.Sites)]
	c.normaliser = -float64(len(c.Sites)) * logSqrt2Pi
	variance, product := 0.0, 1.0
	gap, decay, renewed := math.NaN(), 0.0, 0.0
	for k, site := range c.Sites {
		// A logger's gaps are mostly the same.
		if c.Gaps[k] != gap {
			gap = c.Gaps[k]
			fall := math.Expm1(-gap / c.time)
			decay, renewed = 1+fall, -c.sd*c.sd*fall*(2+fall)
		}
		ahead, white := decay*decay*variance+renewed, c.white(site)
		step := filterStep{decay: decay, gain: ahead / (ahead + white), spread: math.Sqrt(ahead + white)}
		c.steps[k], variance = step, step.gain*white
		// A running product saves most of the logarithms.
		if product *= step.spread; !(product > 1e-100 && product < 1e100) {
			c.normaliser, product = c.normaliser-math.Log(product), 1
		}
	}
	c.normaliser -= math.Log(product)
}

func (c *correlated) standardize(r []float64) float64 {
	mean := 0.0
	for k, site := range c.Sites {
		step := &c.steps[k]
		mean *= step.decay
		innovation := r[site] - mean
		r[site] = innovation / step.spread
		mean += step.gain * innovation
	}
	return c.normaliser
}

// differentiate runs the filter backwards, as its adjoint.
func (c *correlated) differentiate(point, r, byScale, gradient []float64) {
	// means[k] and variances[k] are the process's, given the sites before k.
	means, variances := make([]float64, len(c.Sites)+1), make([]float64, len(c.Sites)+1)
	for k, site := range c.Sites {
		step := &c.steps[k]
		r[site] -= step.decay * means[k]
		means[k+1], variances[k+1] = step.decay*means[k]+step.gain*r[site], step.gain*c.white(site)
	}
	var byMean, byVariance, bySD, byTime float64
	for k, site := range slices.Backward(c.Sites) {
		step := &c.steps[k]
		total := step.spread * step.spread
		weighted, kept := r[site]/total, 1-step.gain
		byTotal := (weighted*weighted - 1/total) / 2
		byAhead := byTotal + byMean*weighted*kept + byVariance*kept*kept
		byWhite := byTotal - byMean*weighted*step.gain + byVariance*step.gain*step.gain
		r[site] = byMean*step.gain - weighted
		byMean -= r[site]

		byScale[c.group[site]] += byWhite * 2 * c.noise[site] * c.noise[site] * c.scales[c.group[site]]
		bySD += byAhead * 2 * c.sd * (1 - step.decay*step.decay)
		if step.decay > 0 {
			byDecay := byMean*means[k] + byAhead*2*step.decay*(variances[k]-c.sd*c.sd)
			byTime += byDecay * step.decay * c.Gaps[k] / (c.time * c.time)
		}
		byMean, byVariance = step.decay*byMean, step.decay*step.decay*byAhead
	}
	c.SD.AddGradient(point, bySD, gradient)
	c.Time.AddGradient(point, byTime, gradient)
}

// pull is the transpose of standardize.
func (c *correlated) pull(_, derivative []float64) {
	byMean := 0.0
	for k, site := range slices.Backward(c.Sites) {
		step := &c.steps[k]
		derivative[site] = derivative[site]/step.spread + step.gain*byMean
		byMean = step.decay * (byMean - derivative[site])
	}
}

// assess takes the deletion residuals from the smoother of de Jong (1989).
func (c *correlated) assess(r []float64, dst Assessment) {
	for _, site := range c.Sites {
		dst.Innovations[site] = r[site]
	}
	c.standardize(dst.Innovations)
	// pull and information are what the later sites say of the process at the present one.
	pull, information := 0.0, 0.0
	for k, site := range slices.Backward(c.Sites) {
		step := &c.steps[k]
		weighted, own := dst.Innovations[site]/step.spread, 1/(step.spread*step.spread)
		sd := 1 / math.Sqrt(own+step.gain*step.gain*information)
		dst.Deleted[site] = (weighted - step.gain*pull) * sd
		dst.LogDensities[site] = logNormal(dst.Deleted[site], sd)
		kept := 1 - step.gain
		pull, information = step.decay*(weighted+kept*pull), step.decay*step.decay*(own+kept*kept*information)
	}
}

func (c *correlated) widen(sd []float64) {
	for _, site := range c.Sites {
		sd[site] = math.Hypot(sd[site], c.sd)
	}
}

// add runs the filter with innovations that are drawn.
func (c *correlated) add(normals []float64, _ *rand.Rand, values []float64) {
	mean := 0.0
	for k, site := range c.Sites {
		step := &c.steps[k]
		innovation := step.spread * normals[site]
		mean *= step.decay
		values[site] += mean + innovation
		mean += step.gain * innovation
	}
}

func (c *correlated) clone() errorModel {
	definition := c.Correlation
	definition.SD, definition.Time = c.SD.Clone(), c.Time.Clone()
	return &correlated{Correlation: definition, noise: c.noise, group: c.group}
}
