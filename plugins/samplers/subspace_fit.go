package samplers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A fit takes the frame as it was for standingDraws for each dimension of the subspace.
	standingDraws = 0.3
	// From up to mostForces gradients, a stage adds up to mostAdded directions whose information is at least leastAdded.
	mostForces, mostAdded, leastAdded = 400, 100, 0.5
	// Trajectories lengthen, by up to mostLengthening and to at most widestAngle, where a jump is under shortJump. They aim at fairJump.
	shortJump, fairJump, mostLengthening, widestAngle = 0.45, 0.8, 2.5, 30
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

// leastJump returns the mean squared move of the slowest coordinate of some chains' paths, as a share of that between
// independent draws. Slow chains understate a variance, so those of the hypers are at least the given ones.
func leastJump(chains []pilotChain, hyperVariances []float64) float64 {
	least, width := math.Inf(1), len(chains[0].path[0])
	for j := range width {
		var values []float64
		squares, moves := 0.0, 0.0
		for _, c := range chains {
			for k, place := range c.path {
				if values = append(values, place[j]); k > 0 && place[j] != c.path[k-1][j] {
					squares, moves = squares+math.Pow(place[j]-c.path[k-1][j], 2), moves+1
				}
			}
		}
		variance := stat.Variance(values, nil)
		if a := j - width + len(hyperVariances); a >= 0 {
			variance = max(variance, hyperVariances[a])
		}
		if moves > 0 {
			least = min(least, squares/moves/(2*variance))
		}
	}
	return least
}

// nextAngle lengthens trajectories that only creep along a curved ridge, such as that of a field and its
// correlation length, where a move grows in proportion to the angle. It shortens those that no longer need to be long.
func nextAngle(angle, jump float64) float64 {
	switch {
	case jump < shortJump:
		return min(angle*min(math.Sqrt(fairJump/jump), mostLengthening), widestAngle)
	case jump > fairJump:
		return max(angle/math.Sqrt2, trajectoryAngle)
	default:
		return angle
	}
}
