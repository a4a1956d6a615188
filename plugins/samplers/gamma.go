package samplers

import (
	"math"
	"math/rand/v2"
)

// drawGamma returns a Gamma variate of rate 1, by the method of Marsaglia and
// Tsang (2000). Unlike gonum's, it does not allocate.
func drawGamma(stream *rand.Rand, shape float64) float64 {
	if shape < 1 {
		return drawGamma(stream, shape+1) * math.Pow(stream.Float64(), 1/shape)
	}
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		x := stream.NormFloat64()
		v := 1 + c*x
		if v <= 0 {
			continue
		}
		v, x = v*v*v, x*x
		if u := stream.Float64(); u < 1-0.0331*x*x || math.Log(u) < x/2+d*(1-v+math.Log(v)) {
			return d * v
		}
	}
}
