package known

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// Projections is a Gaussian field of any Size, of which each reading sees one cosine. The cosines are
// orthonormal, so given the noise and the precision the posterior is a product of one-dimensional ones.
// A point holds the precision, if that is unknown, then the field, and then any unknown noise.
type Projections struct {
	Size     int
	Observed []float64
	Noise    float64
	// A projection s reads as (exp(Bend·s) − 1)/Bend, which is s for no Bend.
	Bend float64
	// The field's precision and a factor of the noise are 1, or else lognormal with a sigma of hyperSigma.
	UnknownPrecision, UnknownNoise bool
	NoGradient                     bool
	// Fails, if set, says at which points the model does.
	Fails func(point []float64) bool
}

// The prior of each coefficient has the mean priorMean, which no cosine sees.
const priorMean, hyperSigma = 0.5, 0.7

// Target returns the posterior.
func (p Projections) Target(t testing.TB) *sdk.Target {
	t.Helper()
	hyper := sdk.Prior{Family: sdk.LogNormal, Size: 1, Location: []float64{0}, Scale: []float64{hyperSigma}}
	field := sdk.Prior{Family: sdk.Gaussian, Size: p.Size, Location: slices.Repeat([]float64{priorMean}, p.Size), Precision: 1}
	posterior := sdk.Posterior{Likelihood: sdk.Likelihood{Observed: p.Observed, Noise: slices.Repeat([]float64{p.Noise}, len(p.Observed))}}
	if p.UnknownPrecision {
		posterior.Unknowns, field.PrecisionFrom = sdk.Unknowns{{Name: "precision", Prior: hyper}}, "precision"
	}
	if posterior.Unknowns = posterior.Unknowns.Add("field", field); p.UnknownNoise {
		posterior.Unknowns = append(posterior.Unknowns, sdk.Unknown{Name: "noise", Offset: posterior.Unknowns.Dim(), Prior: hyper})
		posterior.Likelihood.Scales, posterior.Likelihood.Group = []sdk.Formula{{Op: sdk.OpUnknown, Name: "noise"}}, make([]int, len(p.Observed))
	}
	m := projectionModel{Projections: p}
	for j := range p.Observed {
		m.cosines = append(m.cosines, p.Cosine(j))
	}
	posterior.Model = m
	target, err := sdk.NewTarget(posterior)
	if err != nil {
		t.Fatal(err)
	}
	return target
}

// Cosine returns the vector whose product with a point is projection j. No reading sees those past the last.
func (p Projections) Cosine(j int) []float64 {
	var v []float64
	if p.UnknownPrecision {
		v = append(v, 0)
	}
	for i := range p.Size {
		v = append(v, math.Sqrt(2/float64(p.Size))*math.Cos(math.Pi*float64(j+1)*(float64(i)+0.5)/float64(p.Size)))
	}
	if p.UnknownNoise {
		v = append(v, 0)
	}
	return v
}

func (p Projections) read(s float64) (value, slope float64) {
	if p.Bend == 0 {
		return s, 1
	}
	return math.Expm1(p.Bend*s) / p.Bend, math.Exp(p.Bend * s)
}

// Statistics returns those of a point: each projection that is read, one that is not, and the logarithms of the unknown precision and noise.
func (p Projections) Statistics() func(point []float64) []float64 {
	var cosines [][]float64
	for j := range len(p.Observed) + 1 {
		cosines = append(cosines, p.Cosine(j))
	}
	return func(point []float64) (statistics []float64) {
		for _, cosine := range cosines {
			statistics = append(statistics, floats.Dot(cosine, point))
		}
		if p.UnknownPrecision {
			statistics = append(statistics, math.Log(point[0]))
		}
		if p.UnknownNoise {
			statistics = append(statistics, math.Log(point[len(point)-1]))
		}
		return statistics
	}
}

// Truth returns the moments of the statistics, by quadrature.
func (p Projections) Truth() Truth {
	grid := func(unknown bool) []float64 {
		if unknown {
			return floats.Span(make([]float64, 41), -5*hyperSigma, 5*hyperSigma)
		}
		return []float64{0}
	}
	count := len(p.Statistics()(p.Cosine(0)))
	truth, mass := Truth{Mean: make([]float64, count), SD: make([]float64, count)}, 0.0
	for _, logPrecision := range grid(p.UnknownPrecision) {
		for _, logNoise := range grid(p.UnknownNoise) {
			weight := math.Exp(-(logPrecision*logPrecision + logNoise*logNoise) / (2 * hyperSigma * hyperSigma))
			var means, squares []float64
			for _, observed := range p.Observed {
				evidence, mean, square := p.integrate(observed, math.Exp(-logPrecision/2), p.Noise*math.Exp(logNoise))
				weight, means, squares = weight*evidence, append(means, mean), append(squares, square)
			}
			means, squares = append(means, 0), append(squares, math.Exp(-logPrecision))
			if p.UnknownPrecision {
				means, squares = append(means, logPrecision), append(squares, logPrecision*logPrecision)
			}
			if p.UnknownNoise {
				means, squares = append(means, logNoise), append(squares, logNoise*logNoise)
			}
			if weight > 0 {
				floats.AddScaled(truth.Mean, weight, means)
				floats.AddScaled(truth.SD, weight, squares)
				mass += weight
			}
		}
	}
	for i := range count {
		truth.Mean[i] /= mass
		truth.SD[i] = math.Sqrt(truth.SD[i]/mass - truth.Mean[i]*truth.Mean[i])
	}
	return truth
}

// integrate returns one reading's evidence, up to a constant, and its projection's first two moments.
func (p Projections) integrate(observed, sd, noise float64) (evidence, mean, square float64) {
	const reach, nodes = 6, 600
	for k := range nodes {
		z := reach * (2*(float64(k)+0.5)/nodes - 1)
		value, _ := p.read(sd * z)
		r := (observed - value) / noise
		density := math.Exp(-(z*z+r*r)/2) / noise
		evidence, mean, square = evidence+density, mean+density*sd*z, square+density*sd*sd*z*z
	}
	return evidence, mean / evidence, square / evidence
}

type projectionModel struct {
	Projections
	cosines [][]float64
}

func (m projectionModel) Info() sdk.ModelInfo {
	return sdk.ModelInfo{Gradient: !m.NoGradient, Cost: float64(m.Size * len(m.Observed))}
}

func (m projectionModel) Evaluate(_ context.Context, points [][]float64) (predictions []sdk.Prediction, _ error) {
	for _, point := range points {
		prediction, _ := m.predict(point)
		predictions = append(predictions, prediction)
	}
	return predictions, nil
}

func (m projectionModel) predict(point []float64) (prediction sdk.Prediction, slopes []float64) {
	if m.Fails != nil && m.Fails(point) {
		return sdk.Prediction{Failure: "it was asked to"}, nil
	}
	for _, cosine := range m.cosines {
		value, slope := m.read(floats.Dot(cosine, point))
		prediction.Values, slopes = append(prediction.Values, value), append(slopes, slope)
	}
	return prediction, slopes
}

func (m projectionModel) Gradient(_ context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	prediction, slopes := m.predict(point)
	if prediction.Failure != "" {
		return prediction, nil, nil
	}
	gradient := make([]float64, len(point))
	for j, weight := range seed.At(prediction.Values) {
		if weight != 0 {
			floats.AddScaled(gradient, weight*slopes[j], m.cosines[j])
		}
	}
	return prediction, gradient, nil
}
