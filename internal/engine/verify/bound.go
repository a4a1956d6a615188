package verify

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/bayesflow-go/bayesflow/internal/infer/divergence"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// A bound takes a solve for each draw, up to boundDraws, and needs drawsPerCoefficient effective draws.
const boundDraws, drawsPerCoefficient = 256, 10

// Bound returns a lower bound on the divergence of draws whose own density is not known, and which are stored
// with the target's. They have the given ESS. The estimate has no Draws where they are too few for their dimension.
//
// No distribution has more entropy than the Gaussian g of its covariance. So with w = log p − log g,
//
//	D(q ‖ p) ≥ log E_g[exp w] − E_q[w],
//
// and importance sampling from g errs on the low side too.
func Bound(ctx context.Context, target *sdk.Target, set draws.Set, ess float64, seed uint64) (divergence.Estimate, error) {
	e, dim := divergence.Estimate{SE: math.Inf(1), ParetoK: math.NaN()}, target.Dim()
	if !(ess >= drawsPerCoefficient*float64(dim+1)) {
		return e, nil
	}
	free, own, err := freeDraws(target, set)
	if err != nil || len(own) < drawsPerCoefficient*(dim+1) {
		return e, err
	}
	g, fitted := fitGaussian(free, seed)
	if !fitted {
		return e, nil
	}
	for k := range own {
		own[k] -= g.LogProb(free.RawRowView(k))
	}
	count := min(len(own), boundDraws)
	points, fresh, densities := sdk.NewMatrix(count, dim).RowViews(), make([]float64, count), make([]float64, count)
	for k, point := range points {
		x := g.Rand(nil)
		fresh[k] = target.Constrain(x, point) - g.LogProb(x)
	}
	if err := target.LogDensities(ctx, points, densities); err != nil {
		return e, err
	}
	floats.Add(fresh, densities)
	logMass := floats.LogSumExp(fresh) - math.Log(float64(count))
	if !linalg.Finite(logMass) {
		return e, nil
	}
	for k, w := range fresh {
		fresh[k] = math.Exp(w - logMass)
	}
	// Fitting g's parameters to the draws raises its density there by about half a nat for each, over their number.
	ess = min(ess, float64(len(own)))
	parameters := float64(dim*(dim+3)) / 2
	e.KL, e.Draws = max(logMass-stat.Mean(own, nil)-parameters/(2*(ess-float64(dim+2))), 0), count
	e.SE = math.Sqrt(stat.Variance(own, nil)/ess + stat.Variance(fresh, nil)/float64(count) + parameters/(2*ess*ess))
	return e, nil
}

// freeDraws returns evenly spread draws in free coordinates, and the log density of each in those.
func freeDraws(target *sdk.Target, set draws.Set) (free *mat.Dense, logDensities []float64, err error) {
	var data []float64
	scratch := make([]float64, target.Dim())
	for chain := range set.Chains {
		for _, row := range set.SpreadRows(MostDraws / len(set.Chains)) {
			point, err := set.Point(chain, row)
			if err != nil {
				return nil, nil, err
			}
			logDensity, err := set.LogDensity(chain, row)
			if err != nil {
				return nil, nil, err
			}
			target.Unconstrain(point, point)
			if logDensity += target.Constrain(point, scratch); linalg.Finite(logDensity) {
				data, logDensities = append(data, point...), append(logDensities, logDensity)
			}
		}
	}
	if len(data) == 0 {
		return nil, nil, nil
	}
	return mat.NewDense(len(logDensities), target.Dim(), data), logDensities, nil
}

func fitGaussian(points *mat.Dense, seed uint64) (*distmv.Normal, bool) {
	_, dim := points.Dims()
	mean, covariance := make([]float64, dim), &mat.SymDense{}
	for j := range mean {
		mean[j] = stat.Mean(mat.Col(nil, j, points), nil)
	}
	stat.CovarianceMatrix(covariance, points, nil)
	return distmv.NewNormal(mean, covariance, rand.NewPCG(seed, 0))
}
