// Package likelihood is the one place that knows how observations differ from a
// model's values. Samplers, the search, the marginaliser and verification all
// reach it through sdk.Target, so a new error model is added here, as a file that
// implements errorModel.
//
// Each error model writes its density as a least-squares problem,
//
//	log likelihood = normaliser − ½ Σ zᵢ²,
//
// in standardised residuals z. Independent Gaussian noise, as in Jiang and Ou
// (2016), also has a [Compressed] form, whose cost does not grow with the observations.
package likelihood

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

const logSqrt2Pi = 0.91893853320467274178

// Parameter is a number that may depend on the unknowns. It serves one goroutine.
type Parameter interface {
	At(point []float64) float64
	// AddGradient adds weight times its gradient at a point to gradient.
	AddGradient(point []float64, weight float64, gradient []float64)
	Clone() Parameter
}

// Definition is the observations and their errors. The independent noise at site
// i has the scale Noise[i]·Scales[Group[i]].
type Definition struct {
	Observed, Noise []float64
	Group           []int
	Scales          []Parameter
	// Freedom is empty, or has for each group Student's degrees of freedom, or nil for Gaussian noise.
	Freedom    []Parameter
	Correlated []Correlation
	Offsets    []Offset
}

// errorModel is the distribution of the errors r at some sites, which are
// independent of all others. Its methods take vectors over all sites, and touch only its own.
type errorModel interface {
	// at fixes the parameters at their values in a point, given the groups' scales,
	// for the calls that follow. It reports whether they are in their ranges.
	at(point, scales []float64) bool
	// standardize replaces r by z, and returns the normaliser.
	standardize(r []float64) float64
	// differentiate replaces r by the log density's derivative by it. It adds those
	// by the groups' scales to byScale, and those through its own parameters to gradient.
	differentiate(point, r, byScale, gradient []float64)
	// pull replaces a derivative by z with that by r.
	pull(r, derivative []float64)
	// assess fills in its sites.
	assess(r []float64, dst Assessment)
	// leaveOut adds to dst, for each fold, the log density of its sites there given its other sites.
	leaveOut(r []float64, foldOf []int, dst []float64)
	// widen turns the scale of the independent noise into that of the whole error.
	widen(sd []float64)
	// add adds a draw, from a standard normal number for each site and what else it needs from the stream.
	add(normals []float64, stream *rand.Rand, values []float64)
	clone() errorModel
}

// Likelihood evaluates a definition. It serves one goroutine: see [Likelihood.Clone].
type Likelihood struct {
	Definition
	models []errorModel
	// sites lists those of each group.
	sites [][]int
	// normaliser is that of independent Gaussian noise where all scales are 1.
	normaliser float64
	// scales holds their values at the latest point.
	scales, scratch []float64
}

// New checks a definition.
func New(d Definition) (*Likelihood, error) {
	if err := d.validate(); err != nil {
		return nil, err
	}
	l := &Likelihood{Definition: d, sites: make([][]int, len(d.Scales)), scales: make([]float64, len(d.Scales))}
	taken := make([]bool, len(d.Observed))
	for _, c := range d.Correlated {
		l.models = append(l.models, &correlated{Correlation: c, noise: d.Noise, group: d.Group})
		for _, site := range c.Sites {
			if site < 0 || site >= len(taken) || taken[site] || d.freedomOf(d.Group[site]) != nil {
				return nil, errors.New("a site with correlated errors must be in one series, and have Gaussian noise")
			}
			taken[site] = true
		}
	}
	rest := make([][]int, len(d.Scales))
	for site, g := range d.Group {
		l.sites[g] = append(l.sites[g], site)
		if !taken[site] {
			rest[g] = append(rest[g], site)
		}
	}
	for g, sites := range rest {
		noise := newGaussian(g, sites, d.Noise)
		if freedom := d.freedomOf(g); freedom != nil {
			l.models = append(l.models, &student{gaussian: *noise, freedom: freedom})
		} else if len(sites) > 0 {
			l.models, l.normaliser = append(l.models, noise), l.normaliser+noise.normaliser
		}
	}
	return l, nil
}

func (d *Definition) validate() error {
	outside := func(g int) bool { return g < 0 || g >= len(d.Scales) }
	switch {
	case len(d.Noise) != len(d.Observed) || len(d.Group) != len(d.Observed) || slices.ContainsFunc(d.Group, outside):
		return errors.New("the likelihood needs a noise and a group for each observation")
	case len(d.Freedom) != 0 && len(d.Freedom) != len(d.Scales):
		return errors.New("the likelihood needs degrees of freedom for each group, or for none")
	case slices.ContainsFunc(d.Correlated, func(c Correlation) bool { return len(c.Gaps) != len(c.Sites) }):
		return errors.New("correlated errors need a gap for each site")
	case slices.ContainsFunc(d.Offsets, func(o Offset) bool { return o.First < 0 || o.First+o.Count > len(d.Observed) }):
		return errors.New("an offset lies outside the observations")
	default:
		return nil
	}
}

func (d *Definition) freedomOf(group int) Parameter {
	if len(d.Freedom) == 0 {
		return nil
	}
	return d.Freedom[group]
}

// Clone returns a likelihood for another goroutine. It shares all large data.
func (l *Likelihood) Clone() *Likelihood {
	clone := *l
	clone.Scales, clone.Offsets, clone.models = nil, slices.Clone(l.Offsets), nil
	clone.scales, clone.scratch = make([]float64, len(l.Scales)), nil
	for _, scale := range l.Scales {
		clone.Scales = append(clone.Scales, scale.Clone())
	}
	for k, offset := range l.Offsets {
		clone.Offsets[k].Values = offset.Values.Clone()
	}
	for _, m := range l.models {
		clone.models = append(clone.models, m.clone())
	}
	return &clone
}

// scalesAt returns the value of each group's scale, in memory that the next call reuses.
func (l *Likelihood) scalesAt(point []float64) []float64 {
	for g, scale := range l.Scales {
		l.scales[g] = scale.At(point)
	}
	return l.scales
}

// at fixes all parameters, and reports whether they are in their ranges.
func (l *Likelihood) at(point []float64) bool {
	scales, valid := l.scalesAt(point), true
	for _, m := range l.models {
		valid = m.at(point, scales) && valid
	}
	return valid
}

// errorsOf writes the observations less a model's values and the offsets to dst.
func (l *Likelihood) errorsOf(point, values, dst []float64) {
	floats.SubTo(dst, l.Observed, values)
	l.addOffsets(point, -1, dst)
}

// SD writes the standard deviation of the error at each site to dst, or its scale under Student's t.
func (l *Likelihood) SD(point, dst []float64) {
	l.at(point)
	for i, g := range l.Group {
		dst[i] = l.Noise[i] * l.scales[g]
	}
	for _, m := range l.models {
		m.widen(dst)
	}
}

// Standardize writes the standardised residuals of a model's values to dst, and
// returns the normaliser. That is NaN where a parameter is out of its range.
func (l *Likelihood) Standardize(point, values, dst []float64) (normaliser float64) {
	l.errorsOf(point, values, dst)
	if !l.at(point) {
		return math.NaN()
	}
	for _, m := range l.models {
		normaliser += m.standardize(dst)
	}
	return normaliser
}

// LogDensity returns the log likelihood of a model's values, which is NaN where a parameter is out of its range.
func (l *Likelihood) LogDensity(point, values []float64) float64 {
	z := make([]float64, len(values))
	return l.Standardize(point, values, z) - linalg.Dot(z, z)/2
}

// AddErrors adds the offsets and a draw of the errors to a model's values. It
// reports whether the parameters are in their ranges.
func (l *Likelihood) AddErrors(point []float64, stream *rand.Rand, values []float64) bool {
	if !l.at(point) {
		return false
	}
	l.AddOffsets(point, values)
	normals := make([]float64, len(values))
	for i := range normals {
		normals[i] = stream.NormFloat64()
	}
	for _, m := range l.models {
		m.add(normals, stream, values)
	}
	return true
}
