// Package white gives a posterior coordinates in which its prior is standard normal.
//
// That is exact for normal, lognormal, uniform, loguniform and Gaussian priors, the last
// also under an unknown precision. Any other is only centred and scaled. The density in
// these coordinates is right in either case, so a poor whitening costs only speed.
package white

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Space is a posterior in white coordinates. It serves one goroutine: see [Space.Clone].
type Space struct {
	Target *sdk.Target
	// maps has an entry for each unknown.
	maps []mapping
	// free and point are those of the latest coordinates.
	free, point []float64
}

// Position is a place in a space. Its Gradient is empty where the model has none.
type Position struct {
	X          []float64 `stored:"X"`
	Gradient   []float64 `stored:"Gradient"`
	LogDensity float64   `stored:"LogDensity"`
}

// Finite reports whether the posterior has a density there.
func (p *Position) Finite() bool { return linalg.Finite(p.LogDensity) }

// New returns the space of a target.
func New(ctx context.Context, target *sdk.Target) (*Space, error) {
	s, unknowns := &Space{}, target.Unknowns()
	middle := unknowns.Typical()
	target.Unconstrain(middle, middle)
	for k := range unknowns {
		m, err := newMapping(ctx, &unknowns[k].Prior, unknowns[k].Coefficients(middle))
		if err != nil {
			return nil, err
		}
		s.maps = append(s.maps, m)
	}
	return s.On(target), nil
}

// On returns the space of another target with the same unknowns.
func (s *Space) On(target *sdk.Target) *Space {
	return &Space{Target: target, maps: s.maps, free: make([]float64, target.Dim()), point: make([]float64, target.Dim())}
}

// Clone returns a space for another goroutine.
func (s *Space) Clone() *Space { return s.On(s.Target.Clone()) }

// Dim returns the number of coordinates.
func (s *Space) Dim() int { return len(s.free) }

// Inexact returns the coordinates whose prior is not quite standard normal.
func (s *Space) Inexact() (indices []int) {
	for k, u := range s.Target.Unknowns() {
		if m, shifted := s.maps[k].(*affine); shifted && !m.exact {
			indices = append(indices, u.Indices()...)
		}
	}
	return indices
}

// Free writes the free coordinates of [sdk.Target.Unconstrain] at x to dst, and returns the log Jacobian up to a constant.
func (s *Space) Free(x, dst []float64) (logJacobian float64) {
	for k, u := range s.Target.Unknowns() {
		logJacobian += s.maps[k].free(u.Coefficients(x), u.Coefficients(dst), s.rootPrecision(k, dst))
	}
	return logJacobian
}

// rootPrecision returns the root of unknown k's precision, if it has one, given the free coordinates before it.
func (s *Space) rootPrecision(k int, free []float64) float64 {
	unknowns := s.Target.Unknowns()
	from := unknowns[k].Prior.PrecisionFrom
	if from == "" {
		return math.Sqrt(unknowns[k].Prior.Precision)
	}
	s.Target.Constrain(free, s.point)
	return math.Sqrt(s.point[unknowns.Find(from).Offset])
}

// Point writes the point at x to dst, and returns the log Jacobian up to a constant.
func (s *Space) Point(x, dst []float64) (logJacobian float64) {
	logJacobian = s.Free(x, s.free)
	return logJacobian + s.Target.Constrain(s.free, dst)
}

// Whiten returns the coordinates of a point.
func (s *Space) Whiten(point []float64) []float64 {
	x := make([]float64, len(point))
	s.Target.Unconstrain(point, s.free)
	for k, u := range s.Target.Unknowns() {
		s.maps[k].whiten(u.Coefficients(s.free), u.Coefficients(x), s.rootPrecision(k, s.free))
	}
	return x
}

// Evaluate sets the log density at p.X, and its gradient if the model has one.
func (s *Space) Evaluate(ctx context.Context, p *Position) (err error) {
	if !s.Target.HasGradient() {
		logJacobian := s.Point(p.X, s.point)
		p.Gradient = nil
		p.LogDensity, err = s.Target.LogDensity(ctx, s.point)
		p.add(logJacobian)
		return err
	}
	logJacobian := s.Free(p.X, s.free)
	p.Gradient = slices.Grow(p.Gradient[:0], s.Dim())[:s.Dim()]
	p.LogDensity, err = s.Target.FreeGradient(ctx, s.free, s.point, p.Gradient)
	if p.add(logJacobian); err == nil && p.Finite() {
		s.pull(p.X, p.Gradient, 1)
	}
	return err
}

func (p *Position) add(logJacobian float64) {
	if p.LogDensity += logJacobian; !p.Finite() {
		p.LogDensity = math.Inf(-1)
	}
}

// pull turns a gradient by the latest free coordinates into that by x, and adds so many times that of the log Jacobian.
func (s *Space) pull(x, gradient []float64, jacobians float64) {
	unknowns := s.Target.Unknowns()
	for k, u := range slices.Backward(unknowns) {
		byLogRoot := s.maps[k].pull(u.Coefficients(x), u.Coefficients(s.free), u.Coefficients(gradient), s.rootPrecision(k, s.free), jacobians)
		if from := u.Prior.PrecisionFrom; from != "" {
			s.addThroughPrecision(k, unknowns.Find(from), byLogRoot, gradient)
		}
	}
}

// addThroughPrecision passes the derivative by the logarithm of unknown k's root precision on to the free coordinates that set it.
func (s *Space) addThroughPrecision(k int, source *sdk.Unknown, byLogRoot float64, gradient []float64) {
	const step = 1e-5
	for _, i := range s.Target.Unknowns().Indices(s.lineage(source)...) {
		here := s.free[i]
		s.free[i] = here + step
		above := s.rootPrecision(k, s.free)
		s.free[i] = here - step
		gradient[i] += byLogRoot * math.Log(above/s.rootPrecision(k, s.free)) / (2 * step)
		s.free[i] = here
	}
}

// lineage names an unknown and all on which its prior depends.
func (s *Space) lineage(u *sdk.Unknown) []string {
	names := []string{u.Name}
	for _, parent := range u.Prior.Parents() {
		names = append(names, s.lineage(s.Target.Unknowns().Find(parent))...)
	}
	return names
}

// ResidualGradients is [sdk.Target.ResidualGradients] by white coordinates.
func (s *Space) ResidualGradients(ctx context.Context, x, values []float64, seeds [][]float64) ([][]float64, error) {
	s.Free(x, s.free)
	gradients, err := s.Target.ResidualGradients(ctx, s.free, values, seeds)
	for _, gradient := range gradients {
		s.pull(x, gradient, 0)
	}
	return gradients, err
}
