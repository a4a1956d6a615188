// Package laplace finds a mode of a posterior and the Gaussian there, in time and memory
// linear in the number of coefficients.
//
// In [white] coordinates the Gauss–Newton Hessian is the identity plus JᵀJ, where J is the Jacobian
// of the standardised residuals. The data inform few directions, so JᵀJ has a low rank (Bui-Thanh
// et al. 2013). An unknown that sets a noise or another's prior is a hyper, and is fitted to its
// marginal posterior instead, since the joint mode of a field and its scale holds no mass.
package laplace

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Gaussian is the distribution, in white coordinates, of
//
//	Mean + Scale∘(I + VᵀΛV)^−½·u + Σₐ u[Hypers[a]]·Responses[a]
//
// for standard normal u. It never changes, so goroutines may share it.
type Gaussian struct {
	// Scale is 1 where the prior is standard normal, and 0 for a hyper.
	Mean, Scale []float64
	// Directions are the orthonormal rows of V. Information is Λ, the
	// ratio of the data's precision to the prior's along each, and descends.
	Directions  sdk.Matrix
	Information []float64
	// Responses has a row for each hyper: how the mode moves along one principal axis of theirs.
	Hypers    []int
	Responses sdk.Matrix

	// LogDensity is the posterior's at the mean, and LogMass estimates its integral. Both lack the same constant.
	LogDensity, LogMass float64
}

// Place writes the coordinates for some standard normal numbers to dst.
func (g *Gaussian) Place(u, dst []float64) {
	g.Spread(u, dst)
	floats.Add(dst, g.Mean)
}

// Spread is [Gaussian.Place] without the mean.
func (g *Gaussian) Spread(u, dst []float64) {
	copy(dst, u)
	g.shrink(dst, func(information float64) float64 { return 1 / math.Sqrt(1+information) })
	floats.Mul(dst, g.Scale)
	for a := range g.Responses.Rows {
		linalg.Axpy(u[g.Hypers[a]], g.Responses.Row(a), dst)
	}
}

// Draw writes a draw to dst, with its deviation multiplied by spread and with u as scratch.
// It returns the log density that the Gaussian, scaled to the posterior's peak, has there.
func (g *Gaussian) Draw(stream *rand.Rand, spread float64, u, dst []float64) (logDensity float64) {
	for i := range u {
		u[i] = spread * stream.NormFloat64()
	}
	g.Place(u, dst)
	return g.LogDensity - linalg.Dot(u, u)/2
}

// Informed counts the directions in which the data say more than the prior.
func (g *Gaussian) Informed() int {
	return len(g.Hypers) + floats.Count(func(information float64) bool { return information > 1 }, g.Information)
}

// shrink multiplies the part of v along each direction by a function of its information.
func (g *Gaussian) shrink(v []float64, factor func(information float64) float64) {
	if g.Directions.Empty() {
		return
	}
	parts := make([]float64, g.Directions.Rows)
	linalg.Gemv(blas.NoTrans, 1, g.Directions.General(), v, 0, parts)
	for k, information := range g.Information {
		parts[k] *= factor(information) - 1
	}
	linalg.Gemv(blas.Trans, 1, g.Directions.General(), parts, 1, v)
}

// timesCovariance multiplies v by the covariance given the hypers.
func (g *Gaussian) timesCovariance(v []float64) {
	floats.Mul(v, g.Scale)
	g.shrink(v, func(information float64) float64 { return 1 / (1 + information) })
	floats.Mul(v, g.Scale)
}

// logVolume returns half the log determinant of the covariance given the hypers.
func (g *Gaussian) logVolume() (sum float64) {
	for _, scale := range g.Scale {
		if scale > 0 && scale != 1 {
			sum += math.Log(scale)
		}
	}
	for _, information := range g.Information {
		sum -= math.Log1p(information) / 2
	}
	return sum
}
