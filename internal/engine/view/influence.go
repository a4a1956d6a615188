package view

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// maxInfluences is the most values whose sources are traced.
	maxInfluences = 8
	// leastInfluenceDraws is the fewest draws whose covariances say anything.
	leastInfluenceDraws = 30
	// Shares are given if the squared covariances exceed what chance gives by chanceSDs of its standard
	// deviations. Chance gives a skewed sum: at worst a χ² of one degree, which passes 5 once in 200 times.
	chanceSDs = 5
)

// influences says which readings inform each value, from innovations[draw][reading] and their means.
//
// If a reading's innovation z moves by one, the posterior mean of θ moves by c = −Cov(θ, z) (Gustafson 1996).
// In a linear Gaussian problem the c² sum to the part of θ's variance that is due to the noise, and
// the rest is due to the prior. A reading's share is its c², less what chance adds, over that sum.
func influences(values []Value, points, innovations [][]float64, means []float64) []result.Influence {
	if len(points) < leastInfluenceDraws {
		return nil
	}
	freedom := float64(len(points) - 1)
	chance := make([]float64, len(means))
	for _, z := range innovations {
		for i, mean := range means {
			chance[i] += (z[i] - mean) * (z[i] - mean) / (freedom * freedom)
		}
	}
	// The innovations' covariance has no eigenvalue above 1, which bounds the variance of the sum.
	threshold := floats.Sum(chance) + chanceSDs*math.Sqrt(2*floats.Sum(chance)/freedom)
	all, drawn := make([]result.Influence, len(values)), valuesAt(values, points)
	linalg.For(len(values), func(_, j int) {
		draws := values[j].onPriorScale(drawn[j])
		mean, sd := stat.MeanStdDev(draws, nil)
		shares := make([]float64, len(means))
		for k, z := range innovations {
			floats.AddScaled(shares, (draws[k]-mean)/sd/freedom, z)
		}
		floats.Mul(shares, shares)
		all[j].Label = values[j].Label()
		if !(floats.Sum(shares) > threshold) {
			return
		}
		for i := range shares {
			shares[i] = max(shares[i]-chance[i], 0)
		}
		floats.Scale(1/floats.Sum(shares), shares)
		all[j].Shares = shares
	})
	return all
}

// logarithmic reports whether the value's prior is on a logarithmic scale.
func (v Value) logarithmic() bool {
	return v.unknown.Prior.Family == sdk.LogUniform || v.unknown.Prior.Family == sdk.LogNormal
}

func (v Value) onPriorScale(values []float64) []float64 {
	for k := 0; k < len(values) && v.logarithmic(); k++ {
		values[k] = math.Log(values[k])
	}
	return values
}
