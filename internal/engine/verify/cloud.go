package verify

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// mostAxes bounds the principal axes along which tails are probed.
	mostAxes = 16
	// Up to mostSeparate coefficients are probed on their own too, from the outerShare of the draws at each end.
	mostSeparate, outerShare = 32, 0.02
	// fewestInCloud draws, and two for each axis, are needed to tell their shape.
	fewestInCloud = 20
)

// cloud is the draws in one patch of a confined posterior, or else all draws, in free coordinates.
type cloud struct {
	free   [][]float64
	centre []float64
	// share is its part of all draws.
	share float64
}

func (v *Verifier) clouds(points [][]float64, patches *patchFinder) []cloud {
	clouds := make([]cloud, len(patches.boxes)+1)
	for _, point := range points {
		free := make([]float64, len(point))
		v.reduced.Unconstrain(point, free)
		// A draw may have been rounded onto a bound.
		if linalg.Finite(floats.Sum(free)) {
			c := &clouds[patches.find(point)+1]
			c.free = append(c.free, free)
		}
	}
	clouds = slices.DeleteFunc(clouds, func(c cloud) bool { return len(c.free) == 0 })
	for i := range clouds {
		c := &clouds[i]
		c.share, c.centre = float64(len(c.free))/float64(len(points)), make([]float64, v.reduced.Dim())
		for _, free := range c.free {
			floats.AddScaled(c.centre, 1/float64(len(c.free)), free)
		}
	}
	return clouds
}

// line leads out of a cloud. Its free coordinates are origin + t·step at t standard deviations from the centre.
type line struct{ origin, step []float64 }

// principalLines returns both ends of each of [cloud.axes].
func (c cloud) principalLines(coefficients []int) (lines []line) {
	for _, axis := range c.axes(coefficients) {
		lines = append(lines, line{c.centre, floats.ScaleTo(make([]float64, len(axis)), -1, axis)}, line{c.centre, axis})
	}
	return lines
}

// plateauLines move one coefficient each way, and hold the others where its outermost draws have them. A
// ridge turns that way where the data stop sensing a value, as they do a conductance that is high enough.
func (c cloud) plateauLines(coefficients []int) (lines []line) {
	if len(c.free) < fewestInCloud || len(c.centre) == 1 {
		return nil
	}
	sorted, outer := slices.Clone(c.free), max(int(outerShare*float64(len(c.free))), 1)
	for _, k := range coefficients {
		slices.SortStableFunc(sorted, func(a, b []float64) int { return cmp.Compare(a[k], b[k]) })
		variance := 0.0
		for _, free := range sorted {
			variance += (free[k] - c.centre[k]) * (free[k] - c.centre[k]) / float64(len(sorted))
		}
		for side, outermost := range [][][]float64{sorted[:outer], sorted[len(sorted)-outer:]} {
			l := line{make([]float64, len(c.centre)), make([]float64, len(c.centre))}
			for _, free := range outermost {
				floats.AddScaled(l.origin, 1/float64(outer), free)
			}
			l.origin[k], l.step[k] = c.centre[k], float64(2*side-1)*math.Sqrt(variance)
			lines = append(lines, l)
		}
	}
	return lines
}

// axes returns steps of one standard deviation along the longest principal axes of
// some coefficients. The other coefficients follow, by their regression on the axis.
func (c cloud) axes(coefficients []int) [][]float64 {
	count := min(len(coefficients), mostAxes)
	if len(c.free) < fewestInCloud+2*count {
		return nil
	}
	scores := mat.NewDense(len(c.free), len(coefficients), nil)
	for a, k := range coefficients {
		column := make([]float64, len(c.free))
		for i, free := range c.free {
			column[i] = free[k] - c.centre[k]
		}
		if norm := floats.Norm(column, 2); norm > 0 {
			floats.Scale(1/norm, column)
		}
		scores.SetCol(a, column)
	}
	var svd mat.SVD
	if !svd.Factorize(leadingPart(scores), mat.SVDThinU) {
		return nil
	}
	var components mat.Dense
	svd.UTo(&components)
	const rounding = 1e-12
	axes := sdk.NewMatrix(min(count, svd.Rank(rounding)), len(c.centre)).RowViews()
	for a, axis := range axes {
		for i, free := range c.free {
			weight := components.At(i, a) / math.Sqrt(float64(len(c.free)))
			for k := range axis {
				axis[k] += weight * (free[k] - c.centre[k])
			}
		}
	}
	return axes
}

// leadingPart returns a matrix whose leading left singular vectors are about those of scores. For many
// columns it has few, which come from a subspace iteration (Halko, Martinsson and Tropp 2011).
func leadingPart(scores *mat.Dense) *mat.Dense {
	const manyColumns, width, iterations = 256, 2 * mostAxes, 3
	rows, columns := scores.Dims()
	if columns <= manyColumns || rows <= width {
		return scores
	}
	// The draws themselves are as good as random directions.
	right, left := mat.DenseCopyOf(scores.Slice(0, width, 0, columns).T()), &mat.Dense{}
	for range iterations {
		var svd mat.SVD
		if left.Mul(scores, right); !svd.Factorize(left, mat.SVDThinU) {
			return scores
		}
		svd.UTo(left)
		right.Mul(scores.T(), left)
	}
	left.Mul(scores, right)
	return left
}
