package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A guide is corrected up to mostCorrections times, until the change in its predictions
	// has a norm of settledChange in units of the noise. The peak then moves by less than that many standard deviations.
	mostCorrections, settledChange = 10, 0.3
	// Two peaks within sameDistance standard deviations of each other are one.
	sameDistance = 3
	// blurredBudget bounds the search of a guide whose noise includes its error.
	blurredBudget = 2000
)

// Following finds the modes of a posterior with a few evaluations for each, given a guide that solves
// the same equations in a smaller space, and that guide's modes as the hints. It reports false
// if there are too many or the guide is too far off, and [Run] must then look.
//
// The guide's error may hide a mode, so it is searched again with that error added to the noise (Kaipio and
// Somersalo 2007). From each peak, the guide is shifted by its error and climbed again until the
// two models agree there. That is the defect correction of Echeverría and Hemker (2005).
func Following(ctx context.Context, target, guide *sdk.Target, o Options) (r Result, found bool, err error) {
	if len(o.Hints) == 0 || target.Unknowns().Hierarchical() {
		return r, false, nil
	}
	hidden, err := hiddenPeaks(ctx, target, guide, o)
	starts := slices.Concat(o.Hints, hidden)
	if err != nil || len(starts) > 2*mostDescents {
		return r, false, err
	}
	var all []*searcher
	for _, start := range starts {
		if slices.ContainsFunc(all, func(s *searcher) bool { return s.holds(start) }) {
			continue
		}
		s, err := follow(ctx, target, guide, start, o.Seed)
		if err != nil || s == nil {
			return r, false, err
		}
		if end := s.pointOf(s.peaks[0].Value); !slices.ContainsFunc(all, func(other *searcher) bool { return other.holds(end) }) {
			all = append(all, s)
		}
	}
	r, err = gather(ctx, all, o.Chains)
	return r, err == nil, err
}

// holds reports whether a point lies at a searcher's first peak.
func (s *searcher) holds(point []float64) bool {
	return s.distance(s.peaks[0], s.NewValue(point)) <= sameDistance*sameDistance
}

// defect returns the target's predictions at a point less the guide's, or nil if either fails.
func defect(ctx context.Context, target, guide *sdk.Target, point []float64) ([]float64, error) {
	exact, err := target.Predict(ctx, [][]float64{point})
	if err != nil {
		return nil, err
	}
	rough, err := guide.Predict(ctx, [][]float64{point})
	if err != nil || failed(exact[0]) || failed(rough[0]) {
		return nil, err
	}
	return floats.SubTo(make([]float64, guide.Sites()), exact[0].Values, rough[0].Values), nil
}

// inNoise returns the norm of some errors in units of the noise at a point.
func inNoise(guide *sdk.Target, point, errors []float64) float64 {
	noise := make([]float64, len(errors))
	guide.Noise(point, noise)
	return floats.Norm(floats.DivTo(noise, errors, noise), 2)
}

// hiddenPeaks returns those of the guide under so much noise that its error cannot put a mode below the least weight that is reported.
func hiddenPeaks(ctx context.Context, target, guide *sdk.Target, o Options) ([][]float64, error) {
	miss, err := defect(ctx, target, guide, o.Hints[0])
	if err != nil || miss == nil {
		return nil, err
	}
	factor := errorMargin * inNoise(guide, o.Hints[0], miss) / math.Sqrt(-2*math.Log(leastWeight))
	if !(factor > 1) || math.IsInf(factor, 1) {
		return nil, nil
	}
	posterior := *guide.Posterior()
	posterior.Likelihood.Noise = floats.ScaleTo(make([]float64, len(miss)), factor, posterior.Likelihood.Noise)
	blurred, err := sdk.NewTarget(posterior)
	if err != nil {
		return nil, err
	}
	o.Budget = blurredBudget
	found, err := Run(ctx, blurred, o)
	return modes.Points(found.Modes), err
}

// follow returns a searcher whose one peak is that of the guide once it agrees with the target there, or nil if it does not come to.
func follow(ctx context.Context, target, guide *sdk.Target, point []float64, seed uint64) (s *searcher, err error) {
	shift := make([]float64, guide.Sites())
	for range mostCorrections {
		miss, err := defect(ctx, target, guide, point)
		if err != nil || miss == nil {
			return nil, err
		}
		if floats.Sub(shift, miss); s != nil && inNoise(guide, point, shift) <= settledChange {
			return s, nil
		}
		posterior := *guide.Posterior()
		posterior.Likelihood.Observed, shift = floats.SubTo(shift, posterior.Likelihood.Observed, miss), miss
		if s, err = climbOnce(ctx, posterior, point, seed); err != nil || s == nil {
			return nil, err
		}
		point = s.pointOf(s.peaks[0].Value)
	}
	return nil, nil
}

func climbOnce(ctx context.Context, posterior sdk.Posterior, point []float64, seed uint64) (*searcher, error) {
	target, err := sdk.NewTarget(posterior)
	if err != nil {
		return nil, err
	}
	s, err := newSearcher(ctx, target, seed)
	if err != nil {
		return nil, err
	}
	s.climber = s.joint
	s.iterations = mostIterations
	start := s.NewValue(point)
	if err := s.Evaluate(ctx, start); err != nil || !start.Finite() {
		return nil, err
	}
	top, err := s.climb(ctx, start)
	if err != nil || top.curvature == nil {
		return nil, err
	}
	s.peaks = []*peak{top}
	return s, nil
}

// gather returns the peaks of some searchers as the modes of one posterior.
func gather(ctx context.Context, all []*searcher, chains int) (r Result, err error) {
	slices.SortStableFunc(all, func(a, b *searcher) int { return cmp.Compare(b.peaks[0].logMass, a.peaks[0].logMass) })
	weights := make([]float64, len(all))
	for i, s := range all {
		weights[i] = math.Exp(s.peaks[0].logMass - all[0].peaks[0].logMass)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	heavy := 0
	for i := 0; i < len(all) && weights[i] >= leastWeight; i++ {
		mode, err := all[i].mode(ctx, all[i].peaks[0])
		if err != nil {
			return r, err
		}
		mode.Weight = weights[i]
		if r.Modes, r.Ridge = append(r.Modes, mode), append(r.Ridge, i); i == 0 || weights[i] >= heavyWeight {
			heavy++
		}
	}
	for chain := range chains {
		start, err := all[chain%heavy].starts(ctx, 1)
		if err != nil {
			return r, err
		}
		r.Starts = append(r.Starts, start...)
	}
	return r, nil
}
