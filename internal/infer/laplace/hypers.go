package laplace

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// The hypers' spread is first taken as firstSpread, and never as more than widestSpread, in white coordinates.
	firstSpread, widestSpread = 0.2, 4
	// They are fitted once a Newton step promises under settled nats and changes no spread by over the factor steadySpread, or after mostFits.
	settled, steadySpread, mostFits = 0.02, 2, 12
	// A step changes a spread by a factor from leastRescale to mostRescale, and first moves no hyper by over longestHyperStep.
	leastRescale, mostRescale, longestHyperStep = 0.02, 3, 1
	// mostCoupled bounds the hypers whose correlations are measured, at a Jacobian for each pair.
	mostCoupled = 8
	// cliff is the fall in log mass that stands for a place without density.
	cliff = 50
)

// Fit returns the Gaussian at the mode above x. The hypers go to the mode of their marginal posterior, in the
// approximation of Tierney and Kadane (1986), by Newton steps from differences over about a standard deviation.
func (f *Fitter) Fit(ctx context.Context, x []float64) (*Gaussian, error) {
	centre, err := f.Climb(ctx, x, nil)
	if err != nil || len(f.Hypers) == 0 {
		return centre, err
	}
	// An axis is a step of the hypers, and of the mode of the others with them.
	axes, logVolume := sdk.NewMatrix(len(f.Hypers), len(x)), float64(len(f.Hypers))*math.Log(firstSpread)
	for a, i := range f.Hypers {
		axes.Row(a)[i] = firstSpread
	}
	for fits := 1; ; fits++ {
		s, err := f.survey(ctx, centre, axes)
		if err != nil {
			return nil, err
		}
		rescales, err := s.straighten(f.Hypers)
		if err != nil {
			return nil, err
		}
		axes = s.axes
		for _, rescale := range rescales {
			logVolume += math.Log(rescale)
		}
		steady, before := slices.Max(rescales) < steadySpread && slices.Min(rescales) > 1.0/steadySpread, centre.LogMass
		if linalg.Dot(s.slopes, s.slopes)/2 > settled {
			if centre, err = f.follow(ctx, centre, s); err != nil {
				return nil, err
			}
		}
		if steady && centre.LogMass-before < 1 || fits == mostFits {
			centre.Hypers, centre.Responses, centre.LogMass = f.Hypers, axes, centre.LogMass+logVolume
			return centre, nil
		}
	}
}

// surface is a quadratic model of the hypers' log mass, in steps along some axes.
type surface struct {
	axes   sdk.Matrix
	slopes []float64
	// bends is minus the Hessian.
	bends sdk.Matrix
}

// survey climbs at both ends of each axis, and at the sum of each pair.
func (f *Fitter) survey(ctx context.Context, centre *Gaussian, axes sdk.Matrix) (*surface, error) {
	k, n := axes.Rows, axes.Cols
	s := &surface{axes: sdk.NewMatrix(k, n), slopes: make([]float64, k), bends: sdk.NewMatrix(k, k)}
	visit := func(from, axis []float64) (mode []float64, rise float64, err error) {
		start := floats.AddTo(make([]float64, n), from, axis)
		g, err := f.Climb(ctx, start, centre)
		if errors.Is(err, ErrNoDensity) {
			return start, -cliff, nil
		} else if err != nil {
			return nil, 0, err
		}
		return g.Mean, g.LogMass - centre.LogMass, nil
	}
	rises := make([]float64, k)
	for a := range k {
		ahead, up, err := visit(centre.Mean, axes.Row(a))
		if err != nil {
			return nil, err
		}
		behind, down, err := visit(centre.Mean, floats.SubTo(make([]float64, n), centre.Mean, ahead))
		if err != nil {
			return nil, err
		}
		floats.ScaleTo(s.axes.Row(a), 0.5, floats.SubTo(behind, ahead, behind))
		rises[a], s.slopes[a], s.bends.Row(a)[a] = up, (up-down)/2, -up-down
		for b := 0; b < a && k <= mostCoupled; b++ {
			_, both, err := visit(ahead, s.axes.Row(b))
			if err != nil {
				return nil, err
			}
			s.bends.Row(b)[a] = rises[a] + rises[b] - both
		}
	}
	return s, nil
}

// straighten changes to the principal axes, one standard deviation long, along which the
// slopes are then the Newton step. It returns the factors by which it has scaled them.
func (s *surface) straighten(hypers []int) (rescales []float64, err error) {
	bends, err := linalg.DescendingEigenSym(s.bends.General())
	if err != nil {
		return nil, err
	}
	axes, slopes := sdk.NewMatrix(s.axes.Rows, s.axes.Cols), make([]float64, len(bends))
	linalg.Gemm(blas.Trans, blas.NoTrans, 1, s.bends.General(), s.axes.General(), 0, axes.General())
	linalg.Gemv(blas.Trans, 1, s.bends.General(), s.slopes, 0, slopes)
	for a, bend := range bends {
		rescale := min(max(1/math.Sqrt(math.Abs(bend)), leastRescale), mostRescale, widestSpread/longest(axes.Row(a), hypers))
		floats.Scale(rescale, axes.Row(a))
		slopes[a], rescales = slopes[a]*rescale, append(rescales, rescale)
	}
	s.axes, s.slopes = axes, slopes
	return rescales, nil
}

// longest returns the greatest change that a step makes in a hyper.
func longest(step []float64, hypers []int) (length float64) {
	for _, i := range hypers {
		length = max(length, math.Abs(step[i]))
	}
	return length
}

// follow goes along the Newton step: further while a step that had to be cut gains, and less far until one does.
func (f *Fitter) follow(ctx context.Context, centre *Gaussian, s *surface) (*Gaussian, error) {
	const mostTrials, mostFailures = 8, 3
	step := make([]float64, s.axes.Cols)
	linalg.Gemv(blas.Trans, 1, s.axes.General(), s.slopes, 0, step)
	share := min(longestHyperStep/longest(step, f.Hypers), 1)
	floats.Scale(share, step)
	for trial, failures := 0, 0; trial < mostTrials && failures < mostFailures; trial++ {
		next, err := f.Climb(ctx, floats.AddTo(make([]float64, len(step)), centre.Mean, step), centre)
		switch {
		case err != nil && !errors.Is(err, ErrNoDensity):
			return nil, err
		case err == nil && next.LogMass > centre.LogMass:
			if share == 1 || failures > 0 {
				return next, nil
			}
			floats.SubTo(step, next.Mean, centre.Mean)
			centre = next
		case trial > failures:
			return centre, nil
		default:
			failures++
			floats.Scale(1.0/3, step)
		}
	}
	return centre, nil
}
