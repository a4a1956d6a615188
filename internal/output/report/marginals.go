package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

const (
	maxMarginals = 12
	maxPairs     = 8
)

// entry returns a trace's value in one of its unknown's lists, or NaN.
func (s posterior) entry(t result.Trace, list func(*result.Unknown) []result.Number) float64 {
	if u := s.Sampler.Unknowns[t.Unknown]; u != nil {
		return float64(u.Entry(list(u), t.Index))
	}
	return math.NaN()
}

func (s posterior) truth(t result.Trace) float64 {
	return s.entry(t, func(u *result.Unknown) []result.Number { return u.Truth })
}

// quantity returns a trace's label with its unit.
func (s posterior) quantity(t result.Trace) string {
	if u := s.Sampler.Unknowns[t.Unknown]; u != nil {
		return result.WithUnit(t.Label, u.Unit)
	}
	return t.Label
}

// logarithmic reports whether a value is shown on a logarithmic axis.
func logarithmic(t result.Trace) bool {
	low, high := bounds(t.Chains...)
	return t.Log && low > 0 && high > 10*low
}

func (s posterior) marginals() figure {
	f := figure{Title: "Prior and posterior", stem: "marginals",
		Caption: "Histograms of the draws, without their far tails. The prior is on the same scale, so a wide one lies low and flat, and an improper one is absent."}
	total := 0
	for _, u := range s.unknowns() {
		total += len(u.Mean)
	}
	for _, t := range leading(s.Traces, maxMarginals) {
		f.charts = append(f.charts, marginal(t, s.quantity(t), s.truth(t)))
	}
	for _, t := range s.Outputs {
		if len(finite(slices.Concat(t.Chains...))) > 0 {
			f.charts = append(f.charts, marginal(t, s.quantity(t), s.truth(t)))
		}
	}
	if total > len(f.charts) {
		f.Caption += fmt.Sprintf(" %d of the %d values are drawn.", len(f.charts), total)
	}
	return f
}

func marginal(t result.Trace, quantity string, truth float64) chart.Chart {
	c := chart.Chart{Title: t.Label, X: chart.Axis{Label: quantity, Log: logarithmic(t)}, Y: chart.Axis{Label: "density"}}
	// Densities are those of z, which is the value or its logarithm.
	identity := func(v float64) float64 { return v }
	toZ, fromZ, slope := identity, identity, func(float64) float64 { return 1 }
	if c.X.Log {
		c.Y.Label = "density per decade"
		toZ, fromZ = math.Log10, func(z float64) float64 { return math.Pow(10, z) }
		slope = func(z float64) float64 { return math.Ln10 * fromZ(z) }
	}
	draws, priorDraws := finite(tabulate(slices.Concat(t.Chains...), toZ)), finite(tabulate(t.Prior, toZ))
	low, high := bulk(draws)
	bars := newHistogram(draws, low, high, binCount(len(draws))).bars("posterior")
	bars.X = tabulate(bars.X, fromZ)
	c.Series = append(c.Series, bars)

	// The axis takes in the truth, and the prior if that leaves the posterior visible.
	window := []float64{low, high, toZ(truth)}
	if priorLow, priorHigh := bulk(priorDraws); len(priorDraws) > 0 && max(high, priorHigh)-min(low, priorLow) < 5*(high-low) {
		window = append(window, priorLow, priorHigh)
	}
	low, high = bounds(window)
	low, high = low-(high-low)/20, high+(high-low)/20
	c.X.Low, c.X.High = fromZ(low), fromZ(high)

	prior := chart.Series{Name: "prior", Color: chart.Orange}
	if t.LogPrior != nil {
		prior.X = lattice.Centres(low, high, 120)
		prior.Y = tabulate(prior.X, func(z float64) float64 { return math.Exp(t.LogPrior(fromZ(z))) * slope(z) })
	} else if len(priorDraws) > 0 {
		h := newHistogram(priorDraws, low, high, 60)
		blur(h.density, 60, 1, min(max(0.25*60*stat.StdDev(append(priorDraws, low), nil)/(high-low), 1), 20))
		prior.X, prior.Y = lattice.Centres(low, high, 60), h.density
	}
	if prior.X != nil {
		// A prior with a pole must not flatten the posterior.
		_, peak := bounds(bars.Upper)
		_, top := bounds(bars.Upper, prior.Y)
		c.Y.High = 1.05 * min(top, 3*peak)
		prior.X = tabulate(prior.X, fromZ)
		c.Series = append(c.Series, prior)
	}
	if chart.Finite(truth) {
		c.Series = append(c.Series, chart.Series{Name: "truth", Mark: chart.Upright, Color: chart.Black, X: []float64{truth}})
	}
	return c
}

// pair is two values and their correlation.
type pair struct {
	a, b        int
	correlation float64
}

// strongestPairs returns up to limit pairs of the lists, the most correlated first, and how many there are.
func strongestPairs(draws [][]float64, limit int) ([]pair, int) {
	var pairs []pair
	for b := range draws {
		for a := range b {
			if len(draws[a]) != len(draws[b]) || !varies(draws[a]) || !varies(draws[b]) {
				continue
			}
			if r := stat.Correlation(draws[a], draws[b], nil); !math.IsNaN(r) {
				pairs = append(pairs, pair{a, b, r})
			}
		}
	}
	slices.SortStableFunc(pairs, func(p, q pair) int { return cmp.Compare(math.Abs(q.correlation), math.Abs(p.correlation)) })
	return leading(pairs, limit), len(pairs)
}

func (s posterior) pairs() figure {
	f := figure{Title: "Pairs", stem: "pairs", Caption: "Some of the draws, with contours that hold 50% and 90% of them all."}
	// Points of a field are paired only where there is little else.
	traces := slices.DeleteFunc(slices.Clone(s.Traces), func(t result.Trace) bool {
		u := s.Sampler.Unknowns[t.Unknown]
		return u != nil && len(u.Mean) > maxListed
	})
	limit := maxPairs
	if len(traces) < 2 {
		traces, limit = s.Traces, maxPairs/2
	}
	traces = leading(traces, maxMarginals)
	draws, logs := make([][]float64, len(traces)), make([]bool, len(traces))
	for k, t := range traces {
		if draws[k], logs[k] = slices.Concat(t.Chains...), logarithmic(t); logs[k] {
			draws[k] = tabulate(draws[k], math.Log10)
		}
	}
	restore := func(k int, values []float64) []float64 {
		if logs[k] {
			return tabulate(values, func(z float64) float64 { return math.Pow(10, z) })
		}
		return values
	}
	pairs, total := strongestPairs(draws, limit)
	if total > len(pairs) {
		f.Caption += fmt.Sprintf(" These are the %d most correlated of %d pairs.", len(pairs), total)
	}
	for _, p := range pairs {
		a, b := traces[p.a], traces[p.b]
		x, y := contours(draws[p.a], draws[p.b], 0.5, 0.9)
		c := chart.Chart{
			Title: fmt.Sprintf("correlation %.3f", p.correlation), X: chart.Axis{Label: s.quantity(a), Log: logs[p.a]}, Y: chart.Axis{Label: s.quantity(b), Log: logs[p.b]},
			Series: []chart.Series{
				{Name: "draws", Mark: chart.Cloud, Color: chart.Sky, X: restore(p.a, thin(draws[p.a], 600)), Y: restore(p.b, thin(draws[p.b], 600))},
				{Name: "50% and 90%", Color: chart.Blue, X: restore(p.a, x), Y: restore(p.b, y)},
			},
		}
		if x, y := s.truth(a), s.truth(b); chart.Finite(x) && chart.Finite(y) {
			c.Series = append(c.Series, chart.Series{Name: "truth", Mark: chart.Diamonds, Color: chart.Orange, X: []float64{x}, Y: []float64{y}})
		}
		f.charts = append(f.charts, c)
	}
	return f
}
