package samplers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A fit takes the frame as it was for standingDraws for each dimension of the subspace.
	standingDraws = 0.3
	// From up to mostForces gradients, a stage adds up to mostAdded directions whose information is at least leastAdded.
	mostForces, mostAdded, leastAdded = 400, 100, 0.5
)

// refit returns the frame with its Gaussian fitted, as an [adaptiveMetric] is, to sightings that are worth so many draws.
func refit(f *frame, sightings []white.Position, draws, weight float64) *frame {
	at, positions, forces := f.newFramed(), newMoments(f.Inner), newMoments(f.Inner)
	for _, s := range sightings {
		f.locate(s.X, at)
		f.pull(s.Gradient, at)
		positions.add(1, at.inner)
		forces.add(1, at.innerGradient)
	}
	spread := positions.centre()
	forces.centre()
	// The mean moves only by as much as its sampling error does not explain.
	floats.Scale(max(1-spread/draws/floats.Dot(positions.Sum, positions.Sum), 0), positions.Sum)
	for _, m := range [2]moments{positions, forces} {
		eachEntry(m.Squares, func(i, j int, entry *float64) {
			if i == j {
				*entry += (2 + standingDraws*float64(f.rank())) / draws
			}
		})
	}
	next := *f
	next.Inner = f.Inner.refined(positions.Sum, weightedMean(positions.Squares, forces.Squares, weight))
	return &next
}

// widen adds to the subspace the directions outside it in which the data push hardest (Zahm et al. 2022).
func widen(f *frame, sightings []white.Position) (*frame, error) {
	at, count := f.newFramed(), min(len(sightings), mostForces)
	forces := sdk.NewMatrix(count, len(f.Origin))
	for k, force := range forces.RowViews() {
		s := sightings[k*len(sightings)/count]
		f.locate(s.X, at)
		f.pull(s.Gradient, at)
		f.exclude(floats.AddTo(force, at.gradient, at.u))
	}
	floats.Scale(1/math.Sqrt(float64(count)), forces.Data)
	directions, information, err := laplace.Principal(forces, leastAdded)
	if err != nil {
		return nil, err
	}
	wider := *f
	wider.Basis.Data = slices.Clip(f.Basis.Data)
	var scales []float64
	for k, direction := range directions.RowViews()[:min(directions.Rows, mostAdded)] {
		if wider.include(direction) {
			// This is half way to the scale of that information, which the fit then corrects.
			scales = append(scales, math.Pow(1+information[k], -0.25))
		}
	}
	wider.Inner = f.Inner.extended(scales)
	return &wider, nil
}
