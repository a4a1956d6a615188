package verify

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A tail is probed at tailDistance standard deviations, which draws hardly ever reach. That of
	// a confined posterior is probed just past its barrier, if that lies within farthestBarrier.
	tailDistance, farthestBarrier = 5, 100
	// While the density there is above negligibleDensity times that at the peak, it is
	// probed again at probeGrowth times the distance, in up to probeRounds.
	negligibleDensity, probeGrowth, probeRounds = 1e-7, 3, 8
	// A draw is at the edge if it meets a barrier when its distance from the mean grows by edgeStretch.
	// What lies beyond is taken to weigh edgeWeight times as much as such draws, as in a tail that falls like z⁻⁴.
	edgeStretch, edgeWeight = 1.15, 2
)

// lostTails returns what the full posterior has beyond the draws, and the reduced one
// lacks. It looks along straight lines, which a curved ridge leaves. So it also counts
// the draws that press against a barrier. A linear reduction has nothing to hide there.
func (v *Verifier) lostTails(ctx context.Context, points [][]float64, level float64) (lacks, error) {
	nonlinear := modes.Nonlinear(v.reduced.Unknowns(), v.full.Info())
	if v.own {
		nonlinear = linalg.Indices(v.reduced.Dim())
	}
	if len(nonlinear) == 0 {
		return nil, nil
	}
	var lost lacks
	patches := newPatchFinder(v.reduced)
	for _, c := range v.clouds(points, patches) {
		for _, free := range c.free {
			stretched := v.along(c.centre, floats.SubTo(make([]float64, len(free)), free, c.centre), edgeStretch)
			if patches.barred(stretched) {
				lost = append(lost, lack{stretched, edgeWeight / float64(len(points))})
			}
		}
		beyond, err := v.probeTails(ctx, c, slices.Concat(c.principalLines(nonlinear), c.plateauLines(v.separate(nonlinear))), patches, level)
		if err != nil {
			return nil, err
		}
		lost = append(lost, beyond...)
	}
	return lost, nil
}

// separate returns those of some coefficients that are values in their own right, and no part of a field.
func (v *Verifier) separate(coefficients []int) (kept []int) {
	for _, u := range v.reduced.Unknowns() {
		for k := u.Offset; !u.Prior.Expanded() && u.Prior.Size <= mostSeparate && k < u.Offset+u.Prior.Size; k++ {
			if slices.Contains(coefficients, k) && len(kept) < mostSeparate {
				kept = append(kept, k)
			}
		}
	}
	return kept
}

// along returns the point at some steps from a centre in free coordinates.
func (v *Verifier) along(centre, step []float64, steps float64) []float64 {
	point := make([]float64, len(centre))
	v.reduced.Constrain(floats.AddScaledTo(make([]float64, len(centre)), centre, steps, step), point)
	return point
}

// probe is a point on a line, at so many standard deviations from a cloud's centre.
type probe struct {
	line     func(distance float64) []float64
	distance float64
	// lacking is the most that the line has shown so far.
	lacking lack
}

// probeTails solves the full model on each line, and again further out while its density is not negligible.
//
// Let the density at t standard deviations be the share ρ of that at the peak. A tail
// that falls like t⁻⁴, about the heaviest that has a variance, then adds as much to that
// as a mass of ρt/2 at t would. A lighter tail adds less, and a heavier one shows further out.
func (v *Verifier) probeTails(ctx context.Context, c cloud, lines []line, patches *patchFinder, level float64) (lacks, error) {
	var all []*probe
	for _, l := range lines {
		at := func(t float64) []float64 { return v.along(l.origin, l.step, t) }
		all = append(all, &probe{line: at, distance: patches.probeDistance(at)})
	}
	if len(all) == 0 {
		return nil, nil
	}
	peak, err := v.peakOf(ctx, c)
	for open, round := all, 0; err == nil && len(open) > 0 && round < probeRounds; round++ {
		open, err = v.advance(ctx, open, peak, level)
	}
	var lost lacks
	for _, p := range all {
		if p.lacking.mass > 0 {
			lost = append(lost, lack{p.lacking.point, c.share * p.lacking.mass})
		}
	}
	return lost, err
}

// advance solves some probes, and returns those that are to go on, moved outwards.
func (v *Verifier) advance(ctx context.Context, probes []*probe, peak, level float64) (open []*probe, err error) {
	var points [][]float64
	for _, p := range probes {
		points = append(points, p.line(p.distance))
	}
	reduced, full, err := v.predict(ctx, points)
	if err != nil {
		return nil, err
	}
	for i, p := range probes {
		there, err := v.profile(ctx, points[i], full[i])
		if err != nil {
			return nil, err
		}
		here, err := v.profile(ctx, points[i], reduced[i])
		if err != nil {
			return nil, err
		}
		// An approximation's own density is known only at its draws, and taken to end with them.
		if v.own {
			here = math.Inf(-1)
		}
		share := math.Exp(min(there-level-peak, 0))
		// Each step makes a mass count probeGrowth² times as much in a variance.
		if mass := (share - math.Exp(min(here-peak, 0))) * p.distance / 2; mass*probeGrowth*probeGrowth > p.lacking.mass {
			p.lacking = lack{points[i], mass}
		}
		if share > negligibleDensity {
			p.distance *= probeGrowth
			open = append(open, p)
		}
	}
	return open, nil
}

// peakOf returns about the greatest reduced log density of a cloud. Its centre may
// lie off a curved ridge, but a typical draw lies below the peak by half the dimension.
func (v *Verifier) peakOf(ctx context.Context, c cloud) (float64, error) {
	const typical = 16
	points, logJacobians := sdk.NewMatrix(typical, len(c.centre)).RowViews(), make([]float64, typical)
	for i, point := range points {
		logJacobians[i] = v.reduced.Constrain(c.free[i*len(c.free)/typical], point)
	}
	densities := make([]float64, typical)
	if err := v.reduced.LogDensities(ctx, points, densities); err != nil {
		return 0, err
	}
	floats.Add(densities, logJacobians)
	centre := v.along(c.centre, c.centre, 0)
	predictions, err := v.reduced.Predict(ctx, [][]float64{centre})
	if err != nil {
		return 0, err
	}
	atCentre, err := v.profile(ctx, centre, predictions[0])
	return max(atCentre, stat.Mean(densities, nil)+float64(len(centre))/2), err
}

// profile returns the log density of a prediction in free coordinates, with each unknown noise
// and precision near its best value. They grow towards the tails, and make these heavy.
func (v *Verifier) profile(ctx context.Context, start []float64, prediction sdk.Prediction) (best float64, err error) {
	const firstStep, lastStep, mostTrials = 1.0, 0.05, 40
	free, point := make([]float64, len(start)), make([]float64, len(start))
	v.reduced.Unconstrain(start, free)
	density := func() float64 {
		logJacobian := v.reduced.Constrain(free, point)
		value, failure := logDensity(ctx, v.reduced, point, prediction)
		if failure != nil {
			err = failure
		}
		if math.IsNaN(value + logJacobian) {
			return math.Inf(-1)
		}
		return value + logJacobian
	}
	// An approximation's axes run along these too.
	if best = density(); v.own {
		return best, err
	}
	for _, u := range v.reduced.Unknowns() {
		for k := u.Offset; !u.Input && k < u.Offset+u.Prior.Size; k++ {
			for step, trial := firstStep, 0; math.Abs(step) > lastStep && trial < mostTrials; trial++ {
				free[k] += step
				if value := density(); value > best {
					best = value
					continue
				}
				free[k] -= step
				step *= -math.Sqrt2 / 2
			}
		}
	}
	return best, err
}

// patchFinder says in which patch of a confined posterior a point lies. For any other posterior it has no boxes.
type patchFinder struct {
	patches []sdk.Patch
	boxes   []*sdk.Polynomials
}

func newPatchFinder(target *sdk.Target) *patchFinder {
	f := &patchFinder{}
	if !Confined(target) {
		return f
	}
	f.patches = target.Posterior().ClosedForm.Patches
	for _, patch := range f.patches {
		patch.Degrees = make([]int, len(patch.Inputs))
		f.boxes = append(f.boxes, sdk.NewPolynomials(&patch))
	}
	return f
}

// find returns the index of the patch that holds a point, or −1.
func (f *patchFinder) find(point []float64) int {
	var term [1]float64
	return slices.IndexFunc(f.boxes, func(box *sdk.Polynomials) bool { return box.At(point, term[:]) })
}

func (f *patchFinder) barred(point []float64) bool {
	k := f.find(point)
	return k >= 0 && f.patches[k].Barrier
}

// probeDistance returns how far along a line its tail is probed.
func (f *patchFinder) probeDistance(line func(t float64) []float64) float64 {
	const growth = 1.05
	for t := 1.0; t < farthestBarrier; t *= growth {
		if f.barred(line(t)) {
			return t
		}
	}
	return tailDistance
}
