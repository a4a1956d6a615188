package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// The guide's error is measured at errorDraws from the prior, and taken to be at most errorMargin times their root mean square.
	errorDraws, errorMargin = 6, 3
	// surveyDraws from the prior show where the guide cannot rule out a mode.
	// So do nearDraws, up to nearReach standard deviations from its best peak, where the prior has too few.
	surveyDraws, nearDraws, nearReach = 1024, 128, 100
	// A guide that leaves more than mostOpen of the prior open is of no use. For that much
	// there are mostDescents, and for less in proportion down to leastDescents, beside those from the guide's own peaks.
	mostOpen, leastDescents, mostDescents = 0.4, 2, 8
	// A descent has arrived within arrivalDistance standard deviations of the mode, where draws see the rest.
	arrivalDistance = 5
)

// Guided finds the only mode of a posterior with a few dozen evaluations, given a guide:
// the same posterior under a cheap model that roughly holds over the whole prior. It
// reports false if it cannot show that there is only one, and [Run] must then look.
//
// It climbs from the guide's best peak. Another mode would fit the data about as well,
// so the guide's misfit there exceeds that of the first by at most the guide's error. Where
// that is so, the prior is open. Climbs begin at the guide's other peaks there, and at the
// points that lie farthest apart, and must all lead to the first mode or to none of weight.
func Guided(ctx context.Context, target, guide *sdk.Target, o Options) (r Result, found bool, err error) {
	if Large(target) {
		return r, false, nil
	}
	g, err := surveyGuide(ctx, guide, o)
	if err != nil || g == nil {
		return r, false, err
	}
	s, err := newSearcher(ctx, target, o.Seed)
	if err != nil {
		return r, false, err
	}
	// Integrating out more would take several evaluations for each density.
	s.climber = s.joint
	s.iterations = leastIterations
	reach, err := g.errorBound(ctx, target)
	if err != nil || !linalg.Finite(reach) {
		return r, false, err
	}
	start := s.NewValue(g.points[0])
	if err := s.Evaluate(ctx, start); err != nil || !start.Finite() {
		return r, false, err
	}
	top, err := s.climb(ctx, start)
	if err != nil || top.curvature == nil || top.iterations == s.iterations {
		return r, false, err
	}
	s.peaks = []*peak{top}
	misfits, err := g.misfits(ctx, target, [][]float64{s.pointOf(top.Value)})
	if err != nil {
		return r, false, err
	}
	starts, narrow := g.openStarts(misfits[0] + reach)
	if !narrow {
		return r, false, nil
	}
	for _, point := range starts {
		if alone, err := s.leadsToFirst(ctx, s.NewValue(point)); err != nil || !alone {
			return r, false, err
		}
	}
	err = s.addModes(ctx, &r)
	return r, err == nil, err
}

// survey is a guide's peaks, heaviest first, draws from the prior and draws near the best peak. Their
// linear unknowns are fitted to the data, and misfit is the norm of their residuals.
type survey struct {
	guide  *sdk.Target
	peaks  int
	points [][]float64
	misfit []float64
	// ranks holds each point's inputs as shares of the prior.
	ranks sdk.Matrix
	// noise is that at the best peak. It is the unit of all misfits and errors.
	noise []float64
}

// surveyGuide returns nil for a guide that has no peak, or too many inputs for draws to tell anything.
func surveyGuide(ctx context.Context, guide *sdk.Target, o Options) (*survey, error) {
	s, err := newSearcher(ctx, guide, o.Seed)
	if err != nil || len(s.inputs) == 0 || len(s.inputs) > maxLattice {
		return nil, err
	}
	if err := s.pass(ctx, 2*surveyDraws, o); err != nil || len(s.peaks) == 0 {
		return nil, err
	}
	values, err := s.drawInputs(ctx, s.peaks[0].Value, surveyDraws)
	if err != nil {
		return nil, err
	}
	for range nearDraws {
		values = append(values, s.around(s.peaks[0], math.Pow(nearReach, s.stream.Float64()), 0))
	}
	if err := s.Evaluate(ctx, values...); err != nil {
		return nil, err
	}
	values = slices.DeleteFunc(values, func(v *marginal.Value) bool { return !v.Finite() })
	if len(values) < surveyDraws {
		return nil, nil
	}
	g := &survey{guide: guide, peaks: len(s.peaks), noise: make([]float64, guide.Sites())}
	for _, p := range slices.Backward(s.peaks) {
		values = slices.Insert(values, 0, p.Value)
	}
	g.ranks = sdk.NewMatrix(len(values), len(s.inputs))
	for _, v := range values {
		g.points = append(g.points, s.pointOf(v))
	}
	for a, j := range s.inputs {
		column, order := make([]float64, len(values)), make([]int, len(values))
		for k, v := range values {
			column[k] = v.Free[j]
		}
		floats.Argsort(column, order)
		for rank, k := range order {
			g.ranks.Row(k)[a] = float64(rank) / float64(len(values))
		}
	}
	guide.Noise(g.points[0], g.noise)
	g.misfit, err = g.misfits(ctx, guide, g.points)
	return g, err
}

// misfits returns the norm of a target's residuals at each point, or +Inf where its model fails.
func (g *survey) misfits(ctx context.Context, target *sdk.Target, points [][]float64) ([]float64, error) {
	var norms []float64
	residuals, noise := make([]float64, len(g.noise)), make([]float64, len(g.noise))
	for batch := range slices.Chunk(points, batchSize) {
		predictions, err := target.Predict(ctx, batch)
		if err != nil {
			return nil, err
		}
		for k, prediction := range predictions {
			if failed(prediction) {
				norms = append(norms, math.Inf(1))
				continue
			}
			target.Standardize(batch[k], prediction.Values, residuals)
			target.Noise(batch[k], noise)
			floats.Mul(residuals, noise)
			floats.Div(residuals, g.noise)
			norms = append(norms, floats.Norm(residuals, 2))
		}
	}
	return norms, nil
}

// errorBound returns how far the guide's predictions may be from the target's. It is +Inf if either fails.
func (g *survey) errorBound(ctx context.Context, target *sdk.Target) (float64, error) {
	points := g.points[g.peaks : g.peaks+errorDraws]
	rough, err := g.guide.Predict(ctx, points)
	if err != nil {
		return 0, err
	}
	exact, err := target.Predict(ctx, points)
	if err != nil {
		return 0, err
	}
	squares := 0.0
	for k := range points {
		if failed(rough[k]) || failed(exact[k]) {
			return math.Inf(1), nil
		}
		for site, sd := range g.noise {
			gap := (rough[k].Values[site] - exact[k].Values[site]) / sd
			squares += gap * gap
		}
	}
	return errorMargin * math.Sqrt(squares/errorDraws), nil
}

// openStarts returns where to look for other modes, among the points of at most
// some misfit. It reports false if those are too many for a few climbs to cover.
func (g *survey) openStarts(limit float64) (starts [][]float64, narrow bool) {
	chosen, open := []int{0}, []int{}
	for k := 1; k < len(g.points); k++ {
		switch {
		case !(g.misfit[k] <= limit):
		case k < g.peaks:
			chosen = append(chosen, k)
		default:
			open = append(open, k)
		}
	}
	fromPrior, _ := slices.BinarySearch(open, g.peaks+surveyDraws)
	share := float64(fromPrior) / surveyDraws
	if share > mostOpen || len(chosen) > mostDescents {
		return nil, false
	}
	// Each next start is the farthest from all before it (Gonzalez 1985).
	remoteness := func(k int) float64 {
		least := math.Inf(1)
		for _, other := range chosen {
			least = min(least, floats.Distance(g.ranks.Row(k), g.ranks.Row(other), 2))
		}
		return least
	}
	for range min(max(int(math.Ceil(share/mostOpen*mostDescents)), leastDescents), len(open)) {
		farthest := open[0]
		for _, k := range open {
			if remoteness(k) > remoteness(farthest) {
				farthest = k
			}
		}
		chosen = append(chosen, farthest)
	}
	for _, k := range chosen[1:] {
		starts = append(starts, g.points[k])
	}
	return starts, true
}

// leadsToFirst climbs from a value, and reports whether that ends at the first peak or at one of no weight.
func (s *searcher) leadsToFirst(ctx context.Context, v *marginal.Value) (bool, error) {
	if err := s.Evaluate(ctx, v); err != nil || !v.Finite() {
		return false, err
	}
	first, damping := s.peaks[0], 1e-4
	inputsOnly := func() float64 {
		same := &marginal.Value{Free: slices.Clone(first.Free)}
		for _, j := range s.inputs {
			same.Free[j] = v.Free[j]
		}
		return math.Sqrt(s.distance(first, same))
	}
	for range s.iterations {
		if inputsOnly() <= arrivalDistance {
			return v.LogDensity() < first.LogDensity()+arrivalDepth, nil
		}
		curvature, err := s.linearise(ctx, v)
		if err != nil || curvature == nil {
			return false, err
		}
		var gain float64
		if gain, damping, err = s.step(ctx, v, curvature, damping); err != nil {
			return false, err
		}
		if gain < s.tolerance() {
			end, err := s.climb(ctx, v)
			return err == nil && end.logMass < first.logMass+math.Log(leastWeight), err
		}
	}
	return false, nil
}
