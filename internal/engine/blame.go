package engine

import (
	"context"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// share is one reduction's part in the error of a chain of reductions.
type share struct {
	// Gap is the mean of Σ((model − upstream)/noise)².
	Gap float64
	// KL is half the variance of the change in log likelihood, which is about the
	// divergence that this step alone causes. A constant change does no harm.
	KL float64
}

// apportion evaluates each step from the full model to the posterior's at some points.
// It returns a share for each of its reductions.
func (p *posterior) apportion(ctx context.Context, points [][]float64) ([]share, error) {
	points = points[:min(len(points), p.problem.largestBatch())]
	before, err := p.model.full().Evaluate(ctx, points)
	if err != nil {
		return nil, err
	}
	var shares []share
	noise := make([]float64, p.problem.sites.Count)
	for _, m := range p.model.reductions() {
		var after []sdk.Prediction
		if after, err = m.Evaluate(ctx, points); err != nil {
			return nil, err
		}
		var gaps, changes []float64
		for i, point := range points {
			p.target.Noise(point, noise)
			if d := discrepancyOf(p.problem.likelihood.Observed, before[i], after[i], noise); !math.IsInf(d.gap, 1) {
				gaps, changes = append(gaps, d.gap), append(changes, d.logRatio())
			}
		}
		next := share{Gap: math.Inf(1), KL: math.Inf(1)}
		if len(gaps) > 1 {
			next.Gap, next.KL = stat.Mean(gaps, nil), stat.Variance(changes, nil)/2
		}
		shares, before = append(shares, next), after
	}
	return shares, nil
}

// worstShare returns the index of the greatest share.
func worstShare(shares []share) (worst int) {
	for i, s := range shares {
		if s.KL > shares[worst].KL {
			worst = i
		}
	}
	return worst
}
