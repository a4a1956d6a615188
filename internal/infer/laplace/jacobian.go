package laplace

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// mostRank bounds the rows of a Jacobian that come from adjoints, and mostValues its entries.
	mostRank, mostValues = 600, 1 << 28
	// MostDifferenced is the most coefficients for which a model without a gradient is linearised, at a solve each.
	MostDifferenced = 10_000
	// A sketch grows by sketchBlock directions, until those that it lacks have sketchSlack of information in all.
	sketchBlock, sketchSlack = 24, 0.1
	// callValues bounds the numbers in the reply to one call for adjoints, of which three processes hold copies.
	callValues = 1 << 21
)

// errFailure says that the model fails at a point, or on both sides of it.
var errFailure = errors.New("the model fails where it is to be linearised")

// Affordable reports whether a posterior can be linearised.
func Affordable(dim, sites int, gradient bool) bool {
	return gradient || dim <= MostDifferenced && dim*sites <= mostValues
}

// jacobian differentiates the standardised residuals at one place, by the coordinates over their scale.
type jacobian struct {
	space             *white.Space
	x, scale          []float64
	values, residuals []float64
}

func newJacobian(ctx context.Context, space *white.Space, x, scale []float64) (*jacobian, error) {
	j, point := &jacobian{space: space, x: x, scale: scale, residuals: make([]float64, space.Target.Sites())}, make([]float64, len(x))
	space.Point(x, point)
	predictions, err := space.Target.Predict(ctx, [][]float64{point})
	if err != nil {
		return nil, err
	}
	if j.values = predictions[0].Values; j.values == nil {
		return nil, errFailure
	}
	space.Target.Standardize(point, j.values, j.residuals)
	return j, nil
}

// Rank returns about how many solves a target's Jacobian takes.
func Rank(target *sdk.Target) int {
	dim, sites := target.Dim(), target.Sites()
	if !target.HasGradient() {
		return dim
	}
	return min(dim, sites, mostRank, max(mostValues/max(dim, sites), sketchBlock))
}

// rows returns a matrix B for which BᵀB is JᵀJ, or nearly. Without a gradient it is J.
func (j *jacobian) rows(ctx context.Context) (sdk.Matrix, error) {
	switch rank, sites := Rank(j.space.Target), len(j.residuals); {
	case rank == sites && j.space.Target.HasGradient():
		seeds := sdk.NewMatrix(sites, sites).RowViews()
		for i, seed := range seeds {
			seed[i] = 1
		}
		return j.byAdjoints(ctx, seeds)
	case rank == len(j.x):
		return j.byDifferences(ctx)
	default:
		seeds, err := j.sketch(ctx, rank)
		if err != nil {
			return sdk.Matrix{}, err
		}
		return j.byAdjoints(ctx, seeds)
	}
}

// byAdjoints returns the rows sᵀJ for some seeds s.
func (j *jacobian) byAdjoints(ctx context.Context, seeds [][]float64) (sdk.Matrix, error) {
	b := sdk.NewMatrix(len(seeds), len(j.x))
	// Each call repeats the forward solve, and two keep two cores busy.
	each := max(min(callValues/max(len(j.x), len(j.residuals)), (len(seeds)+1)/2), 1)
	return b, linalg.ForContext(ctx, (len(seeds)+each-1)/each, func(_, call int) error {
		first := call * each
		gradients, err := j.space.Clone().ResidualGradients(ctx, j.x, j.values, seeds[first:min(first+each, len(seeds))])
		if err == nil && gradients == nil {
			return errFailure
		}
		for k, gradient := range gradients {
			floats.MulTo(b.Row(first+k), gradient, j.scale)
		}
		return err
	})
}

// byDifferences returns J, from a solve for each coordinate but the hypers.
func (j *jacobian) byDifferences(ctx context.Context) (sdk.Matrix, error) {
	b := sdk.NewMatrix(len(j.residuals), len(j.x))
	moving := slices.DeleteFunc(linalg.Indices(len(j.x)), func(i int) bool { return j.scale[i] == 0 })
	for batch := range slices.Chunk(moving, cost.BatchFor(j.space.Target)) {
		directions := sdk.NewMatrix(len(batch), len(j.x)).RowViews()
		for k, i := range batch {
			directions[k][i] = 1
		}
		slopes, err := j.along(ctx, directions)
		if err != nil {
			return b, err
		}
		for k, i := range batch {
			for site, slope := range slopes[k] {
				b.Row(site)[i] = slope * j.scale[i]
			}
		}
	}
	return b, nil
}

// sketch returns up to so many orthonormal seeds that span the range of J, by the
// randomised range finder of Halko, Martinsson and Tropp (2011).
func (j *jacobian) sketch(ctx context.Context, most int) (seeds [][]float64, err error) {
	// The same directions at every place keep the result a smooth function of the place.
	stream := rand.New(rand.NewPCG(0, 0x736b65746368))
	for lacking := math.Inf(1); lacking > sketchSlack && len(seeds) < most; {
		directions := sdk.NewMatrix(min(sketchBlock, most-len(seeds)), len(j.x)).RowViews()
		for _, direction := range directions {
			for i, scale := range j.scale {
				direction[i] = min(scale, 1) * stream.NormFloat64()
			}
		}
		slopes, err := j.along(ctx, directions)
		if err != nil {
			return nil, err
		}
		lacking = 0
		for _, slope := range slopes {
			before := linalg.Dot(slope, slope)
			for _, seed := range slices.Concat(seeds, seeds) {
				linalg.Axpy(-linalg.Dot(seed, slope), seed, slope)
			}
			if left := linalg.Dot(slope, slope); left > resolvable*before {
				floats.Scale(1/math.Sqrt(left), slope)
				seeds, lacking = append(seeds, slope), lacking+left/float64(len(slopes))
			}
		}
	}
	return seeds, nil
}

// along returns the residuals' slopes along some directions, by forward differences or, where the model fails, backward ones.
func (j *jacobian) along(ctx context.Context, directions [][]float64) ([][]float64, error) {
	slopes, open := make([][]float64, len(directions)), linalg.Indices(len(directions))
	for _, step := range [2]float64{cost.DifferenceShare(j.space.Target), -cost.DifferenceShare(j.space.Target)} {
		points, moved := sdk.NewMatrix(len(open), len(j.x)).RowViews(), make([]float64, len(j.x))
		for a, k := range open {
			j.space.Point(floats.AddScaledTo(moved, j.x, step, directions[k]), points[a])
		}
		predictions, err := j.space.Target.Predict(ctx, points)
		if err != nil {
			return nil, err
		}
		for a, k := range open {
			if values := predictions[a].Values; values != nil {
				slopes[k] = make([]float64, len(values))
				j.space.Target.Standardize(points[a], values, slopes[k])
				floats.Sub(slopes[k], j.residuals)
				floats.Scale(1/step, slopes[k])
			}
		}
		if open = slices.DeleteFunc(open, func(k int) bool { return slopes[k] != nil }); len(open) == 0 {
			return slopes, nil
		}
	}
	return nil, errFailure
}
