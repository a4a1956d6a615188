package likelihood

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

// student is independent noise from Student's t, under which a wild reading counts
// for little (Lange, Little and Taylor 1989). With u the error over its scale, the
// standardised residual is ±√((ν+1)·log(1 + u²/ν)).
type student struct {
	gaussian
	freedom Parameter
	// nu is its value at the latest point.
	nu float64
}

func (s *student) at(point, scales []float64) bool {
	s.nu = s.freedom.At(point)
	return s.gaussian.at(point, scales) && s.nu > 0
}

// logPeak returns the log density of u at 0.
func (s *student) logPeak() float64 { return -mathext.Lbeta(s.nu/2, 0.5) - math.Log(s.nu)/2 }

func (s *student) squared(u float64) float64 { return (s.nu + 1) * math.Log1p(u*u/s.nu) }

func (s *student) standardize(r []float64) float64 {
	normaliser := s.gaussian.standardize(r)
	for _, site := range s.sites {
		r[site] = math.Copysign(math.Sqrt(s.squared(r[site])), r[site])
	}
	return normaliser + float64(len(s.sites))*(s.logPeak()+logSqrt2Pi)
}

func (s *student) differentiate(point, r, byScale, gradient []float64) {
	byNu := float64(len(s.sites)) * (mathext.Digamma((s.nu+1)/2) - mathext.Digamma(s.nu/2) - 1/s.nu) / 2
	for _, site := range s.sites {
		u := r[site] / s.sd(site)
		weight := (s.nu + 1) / (s.nu + u*u)
		r[site] = -weight * u / s.sd(site)
		byScale[s.group] += (weight*u*u - 1) / s.scale
		byNu += (weight*u*u/s.nu - math.Log1p(u*u/s.nu)) / 2
	}
	s.freedom.AddGradient(point, byNu, gradient)
}

func (s *student) pull(r, derivative []float64) {
	for _, site := range s.sites {
		// z·dz/du is the weighted error of differentiate, and z/u has a limit at 0.
		u, ratio := r[site]/s.sd(site), math.Sqrt((s.nu+1)/s.nu)
		if z := math.Sqrt(s.squared(u)); z > 0 {
			ratio = z / math.Abs(u)
		}
		derivative[site] *= (s.nu + 1) / (s.nu + u*u) / ratio / s.sd(site)
	}
}

func (s *student) assess(r []float64, dst Assessment) {
	logPeak := s.logPeak()
	for _, site := range s.sites {
		u := r[site] / s.sd(site)
		tail := mathext.RegIncBeta(s.nu/2, 0.5, s.nu/(s.nu+u*u)) / 2
		score := math.Copysign(mathext.NormalQuantile(max(tail, math.SmallestNonzeroFloat64)), u)
		dst.Innovations[site], dst.Deleted[site], dst.LogDensities[site] = score, score, logPeak-s.squared(u)/2-math.Log(s.sd(site))
	}
}

func (s *student) leaveOut(r []float64, foldOf []int, dst []float64) {
	logPeak := s.logPeak()
	for _, site := range s.sites {
		dst[foldOf[site]] += logPeak - s.squared(r[site]/s.sd(site))/2 - math.Log(s.sd(site))
	}
}

func (s *student) add(normals []float64, stream *rand.Rand, values []float64) {
	for _, site := range s.sites {
		values[site] += s.sd(site) * normals[site] / math.Sqrt(distuv.Gamma{Alpha: s.nu / 2, Beta: s.nu / 2, Src: stream}.Rand())
	}
}

func (s *student) clone() errorModel {
	return &student{gaussian: s.gaussian, freedom: s.freedom.Clone()}
}
