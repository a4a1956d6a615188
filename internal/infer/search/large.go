package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/internal/infer/white"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// largeDim is the number of coefficients, beside those integrated out, past which dense steps cost more than sampling does.
	largeDim = 256
	// A field gets up to fieldClimbs as fit in fieldSeconds, or up to quickClimbs as fit in quickSeconds. While they disagree it gets up to mostFieldClimbs.
	fieldSeconds, fieldClimbs, quickSeconds, quickClimbs, mostFieldClimbs = 120, 3, 3, 15, 12
	// A climb takes about jacobiansPerClimb.
	jacobiansPerClimb = 4
	// The first climb starts offSaddle of the way to a draw from the prior, whose middle may be a saddle.
	offSaddle = 0.05
	// Two peaks are one mode if the density between them dips by under shallowDip.
	shallowDip = 2
)

// Large reports whether a posterior is searched without dense matrices.
func Large(target *sdk.Target) bool {
	unknowns := target.Unknowns()
	kept := target.Dim() - len(unknowns.Indices(marginal.Eligible(target)...))
	// The dense search would take a matern field's sd and length to their joint mode with it, which holds no mass.
	if kept > manyInputs && slices.ContainsFunc(unknowns, func(u sdk.Unknown) bool { return u.Prior.Matern != nil && len(u.Prior.Parents()) > 0 }) {
		return true
	}
	// A hierarchy needs the anchors that only the dense search finds.
	return kept > largeDim && (kept > maxDense || !unknowns.Hierarchical())
}

// fieldSearch finds the modes of a posterior of many coefficients, by a few climbs with a Hessian of low rank.
// In so many dimensions no sample of the prior tells one basin from another, so nothing is screened.
type fieldSearch struct {
	*laplace.Fitter
	stream *rand.Rand
	// means are the hypers that set a field's mean. They move all its values, so they can tell modes apart as no draw of the field does.
	means []int
	// latest is the last draw from the prior that began a climb.
	latest []float64
	// peaks are distinct, and the heaviest comes first.
	peaks  []*fieldPeak
	climbs int
}

type fieldPeak struct {
	*laplace.Gaussian
	sightings int
}

func runLarge(ctx context.Context, target *sdk.Target, o Options) (Result, error) {
	fitter, err := laplace.NewFitter(ctx, target)
	if err != nil {
		return Result{}, err
	}
	s := &fieldSearch{Fitter: fitter, stream: rand.New(rand.NewPCG(o.Seed, 0x6669656c64)), means: meansOf(target.Unknowns())}
	first, err := s.firstStart(ctx, o)
	if err != nil {
		return Result{}, err
	}
	if !laplace.Affordable(target.Dim(), target.Sites(), target.HasGradient()) {
		point := s.pointAt(first)
		return Result{
			Starts: slices.Repeat([][]float64{point}, o.Chains), Modes: []sdk.Mode{{Point: point, Weight: 1}}, Ridge: []int{0}, Unseen: 1,
			Doubt: fmt.Sprintf("%d coefficients are too many to search for modes without a gradient", target.Dim()),
		}, nil
	}
	climb := cost.PerPoint(target) * cost.Cost(jacobiansPerClimb*laplace.Rank(target))
	wanted := max(climb.Affords(fieldSeconds, 1, fieldClimbs), climb.Affords(quickSeconds, 1, quickClimbs))
	if o.Budget > 0 {
		wanted = 1
	}
	// A lone mode needs no weight, and one of this size has no covariance to give.
	s.Hasty = wanted == 1 && target.Dim() > maxDense
	for start := first; s.climbs < wanted || s.climbs < mostFieldClimbs && !s.agreed(); {
		if s.climbs > 0 {
			if start, err = s.nextStart(ctx, first); err != nil {
				return Result{}, err
			}
		}
		if err := s.climbFrom(ctx, start); err != nil {
			return Result{}, err
		}
	}
	if len(s.peaks) == 0 {
		return Result{}, explainFailure(ctx, target)
	}
	return s.result(ctx, o.Chains)
}

func meansOf(unknowns sdk.Unknowns) []int {
	var names []string
	for _, u := range unknowns {
		if u.Prior.Matern != nil {
			names = append(names, u.Prior.Matern.Mean.Unknowns()...)
		}
	}
	return unknowns.Indices(names...)
}

// spreads returns the hypers other than the means.
func (s *fieldSearch) spreads() []int {
	return slices.DeleteFunc(slices.Clone(s.Hypers), func(i int) bool { return slices.Contains(s.means, i) })
}

func (s *fieldSearch) pointAt(x []float64) []float64 {
	point := make([]float64, len(x))
	s.Space.Point(x, point)
	return point
}

// firstStart returns the best of the hints, the user's start, the middle of the prior and, if all these fail, draws from it.
func (s *fieldSearch) firstStart(ctx context.Context, o Options) ([]float64, error) {
	const mostDraws = 32
	typical := s.Space.Target.Unknowns().Typical()
	middle := s.Space.Whiten(typical)
	candidates := [][]float64{floats.AddScaledTo(make([]float64, len(middle)), middle, offSaddle, floats.SubTo(make([]float64, len(middle)), s.priorDraw(middle), middle))}
	for _, hint := range o.Hints[:min(len(o.Hints), maxHints)] {
		candidates = append(candidates, s.Space.Whiten(hint))
	}
	if o.Start != nil {
		given := s.pointAt(candidates[0])
		for i, value := range o.Start {
			if !math.IsNaN(value) {
				given[i] = value
			}
		}
		candidates = append(candidates, s.Space.Whiten(given))
	}
	best := white.Position{LogDensity: math.Inf(-1)}
	for k := 0; k < len(candidates) || !best.Finite() && k < mostDraws; k++ {
		if k == len(candidates) {
			candidates = append(candidates, s.priorDraw(middle))
		}
		p := white.Position{X: candidates[k]}
		if err := s.Space.Evaluate(ctx, &p); err != nil {
			return nil, err
		}
		if p.LogDensity > best.LogDensity {
			best = p
		}
	}
	if !best.Finite() {
		return nil, explainFailure(ctx, s.Space.Target)
	}
	return best.X, nil
}

// priorDraw returns one with the spreads of x.
func (s *fieldSearch) priorDraw(x []float64) []float64 {
	draw := make([]float64, len(x))
	for i := range draw {
		draw[i] = s.stream.NormFloat64()
	}
	for _, i := range s.spreads() {
		draw[i] = x[i]
	}
	return draw
}

// nextStart returns a draw from the prior and its mirror image in turn, so that two climbs try both signs of everything. They have
// the spreads of the best peak or, before there is one, of x. Means at which the model fails retreat towards its means.
func (s *fieldSearch) nextStart(ctx context.Context, x []float64) ([]float64, error) {
	const mostRetreats = 5
	if len(s.peaks) > 0 {
		x = s.peaks[0].Mean
	}
	if s.climbs%2 == 1 {
		s.latest = s.priorDraw(x)
	} else {
		floats.Scale(-1, s.latest)
	}
	start := white.Position{X: slices.Clone(s.latest)}
	for _, i := range s.spreads() {
		start.X[i] = x[i]
	}
	for retreats := 0; len(s.means) > 0 && retreats < mostRetreats; retreats++ {
		if err := s.Space.Evaluate(ctx, &start); err != nil || start.Finite() {
			return start.X, err
		}
		for _, i := range s.means {
			start.X[i] = (start.X[i] + x[i]) / 2
		}
	}
	return start.X, nil
}

// climbFrom counts a sighting of the peak to which a start leads. The spreads are fitted only for a new one.
func (s *fieldSearch) climbFrom(ctx context.Context, start []float64) error {
	s.climbs++
	quick := *s.Fitter
	quick.Hypers = s.spreads()
	climbs := []func() (*laplace.Gaussian, error){
		func() (*laplace.Gaussian, error) { return quick.Climb(ctx, start, nil) },
		func() (*laplace.Gaussian, error) { return s.Fit(ctx, start) },
	}
	if len(s.peaks) == 0 || len(s.Hypers) == 0 {
		climbs = climbs[1:]
	}
	var top *laplace.Gaussian
	for _, climb := range climbs {
		var err error
		if top, err = climb(); errors.Is(err, laplace.ErrNoDensity) {
			return nil
		} else if err != nil {
			return err
		}
		for _, p := range s.peaks {
			if joined, err := s.joined(ctx, p.Gaussian, top); err != nil || joined {
				p.sightings++
				return err
			}
		}
		start = top.Mean
	}
	s.peaks = append(s.peaks, &fieldPeak{top, 1})
	slices.SortStableFunc(s.peaks, func(a, b *fieldPeak) int { return cmp.Compare(b.LogMass, a.LogMass) })
	// A peak holds a Jacobian's worth of memory.
	floor := s.peaks[0].LogMass + math.Log(leastWeight)
	s.peaks = slices.DeleteFunc(s.peaks, func(p *fieldPeak) bool { return p.LogMass < floor })
	return nil
}

// joined reports whether a peak lies on the flank of a known one, which is then at least about as high.
func (s *fieldSearch) joined(ctx context.Context, known, top *laplace.Gaussian) (bool, error) {
	if top.LogDensity > known.LogDensity+shallowDip {
		return false, nil
	}
	gap := floats.SubTo(make([]float64, len(top.Mean)), top.Mean, known.Mean)
	for _, share := range [...]float64{0.5, 0.25, 0.75} {
		between := white.Position{X: floats.AddScaledTo(make([]float64, len(gap)), known.Mean, share, gap)}
		if err := s.Space.Evaluate(ctx, &between); err != nil || between.LogDensity < min(known.LogDensity, top.LogDensity)-shallowDip {
			return false, err
		}
	}
	return true, nil
}

func (s *fieldSearch) weights() []float64 {
	weights := make([]float64, len(s.peaks))
	for k, p := range s.peaks {
		weights[k] = math.Exp(p.LogMass - s.peaks[0].LogMass)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// unseen returns the weight of the modes that were seen once, or 0 after the only climb that can be afforded.
func (s *fieldSearch) unseen() (sum float64) {
	for k, weight := range s.weights() {
		if s.peaks[k].sightings == 1 && s.climbs > 1 {
			sum += weight
		}
	}
	return sum
}

func (s *fieldSearch) agreed() bool { return len(s.peaks) > 0 && s.unseen() <= wantedUnseen }

func (s *fieldSearch) result(ctx context.Context, chains int) (Result, error) {
	r, heavy := Result{Unseen: s.unseen(), Ridge: linalg.Indices(len(s.peaks))}, 0
	if r.Unseen > maxUnseen {
		r.Doubt = fmt.Sprintf("after %d climbs the search was still finding new modes, so about %.0f%% of the posterior may be unseen", s.climbs, 100*r.Unseen)
	}
	for k, weight := range s.weights() {
		r.Modes = append(r.Modes, sdk.Mode{Point: s.pointAt(s.peaks[k].Mean), Weight: weight, Covariance: s.covariance(s.peaks[k].Gaussian)})
		if weight >= heavyWeight {
			heavy++
		}
	}
	for chain := range chains {
		start, err := s.Start(ctx, s.peaks[chain%heavy].Gaussian, s.stream)
		if err != nil {
			return r, err
		}
		r.Starts = append(r.Starts, s.pointAt(start.X))
	}
	return r, nil
}

// covariance returns [sdk.Mode.Covariance], which is empty past maxDense coefficients.
func (s *fieldSearch) covariance(g *laplace.Gaussian) sdk.Matrix {
	const step = 1e-4
	n := len(g.Mean)
	if n > maxDense {
		return sdk.Matrix{}
	}
	root, covariance := sdk.NewMatrix(n, n), sdk.NewMatrix(n, n)
	centre, u, x := make([]float64, n), make([]float64, n), make([]float64, n)
	s.Space.Free(g.Mean, centre)
	for j, row := range root.RowViews() {
		u[j] = step
		g.Place(u, x)
		s.Space.Free(x, row)
		floats.Sub(row, centre)
		u[j] = 0
	}
	linalg.Gemm(blas.Trans, blas.NoTrans, 1/(step*step), root.General(), root.General(), 0, covariance.General())
	return covariance
}
