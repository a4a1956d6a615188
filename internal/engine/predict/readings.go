package predict

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// The readings are predicted at as many draws as the model can evaluate in readingSeconds.
	readingSeconds, leastReadingDraws, mostReadingDraws = 1, 32, 1000
	// storedValues bounds the draws times the readings that are stored by default, which gives a group 4 MB.
	storedValues = 500_000
	// MaxStoredValues bounds those that may be asked for. They are held at once, three times over.
	MaxStoredValues = 2e7
)

// AffordableDraws returns at how many draws a target's readings can be predicted in passing.
func AffordableDraws(target *sdk.Target) int {
	return cost.OfTarget(target).Affords(readingSeconds, leastReadingDraws, mostReadingDraws)
}

// StoredDraws returns at how many draws they are stored by default.
func StoredDraws(target *sdk.Target) int {
	return max(min(AffordableDraws(target), storedValues/target.Sites()), 1)
}

// Readings is the sampled model at its own observations, for evenly spaced draws of one chain after another.
type Readings struct {
	// Rows says which draws of each chain the Points are.
	Rows   []int
	Points [][]float64
	// Predictions leave out the offsets. Where one failed, the Assessments are NaN.
	Predictions []sdk.Prediction
	Assessments []sdk.Assessment
}

// AtReadings evaluates a posterior at about count of its draws, and at least one of each chain.
func AtReadings(ctx context.Context, target *sdk.Target, set draws.Set, count int) (*Readings, error) {
	points, err := set.Pooled(count)
	if err != nil {
		return nil, err
	}
	r := &Readings{Rows: set.SpreadRows(len(points) / len(set.Chains)), Points: points, Assessments: make([]sdk.Assessment, len(points))}
	for k, row := range r.Rows {
		r.Rows[k] = set.Draw(row)
	}
	if r.Predictions, err = target.Predict(ctx, points); err != nil {
		return nil, err
	}
	ForEach(target, len(points), func(target *sdk.Target, k int) {
		if r.Predictions[k].Failure == "" {
			r.Assessments[k] = target.Assess(points[k], r.Predictions[k].Values)
			return
		}
		missing := slices.Repeat([]float64{math.NaN()}, target.Sites())
		r.Assessments[k] = sdk.Assessment{Innovations: missing, Deleted: missing, LogDensities: missing}
	})
	return r, nil
}

// ForEach calls visit for each index below count, on all cores, with a target that is its own meanwhile.
func ForEach(target *sdk.Target, count int, visit func(target *sdk.Target, k int)) {
	targets := make([]*sdk.Target, linalg.Workers())
	linalg.For(count, func(worker, k int) {
		if targets[worker] == nil {
			targets[worker] = target.Clone()
		}
		visit(targets[worker], k)
	})
}

// Pointwise returns the groups of a netCDF file. The seed starts the errors of the replicated readings.
func (r *Readings) Pointwise(target *sdk.Target, seed uint64) *draws.Pointwise {
	posterior := target.Posterior()
	return &draws.Pointwise{
		Rows:          r.Rows,
		LogLikelihood: func(k int) ([]float64, error) { return r.Assessments[k].LogDensities, nil },
		Replicate: func(k int) ([]float64, error) {
			if r.Predictions[k].Failure != "" {
				return r.Assessments[k].LogDensities, nil
			}
			values := slices.Clone(r.Predictions[k].Values)
			return values, posterior.Likelihood.Simulate(posterior.Unknowns, r.Points[k], rand.New(rand.NewPCG(seed, uint64(k))), values)
		},
	}
}
