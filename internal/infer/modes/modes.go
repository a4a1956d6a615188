// Package modes sets draws against the modes that a search found. Draws cannot
// reveal a mode that they never came near, so they are checked against these.
package modes

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// LeastWeight is the weight below which a mode is ignored.
const LeastWeight = 1e-3

// fieldSize is the number of coefficients past which a mode's Gaussian says little of where its draws lie.
const fieldSize = 24

// Set holds the modes of one posterior.
type Set struct {
	Modes  []sdk.Mode
	target *sdk.Target
	// nonlinear lists the coefficients in which modes can differ.
	nonlinear []int
}

// New returns the set of a target's modes.
func New(target *sdk.Target, modes []sdk.Mode) *Set {
	nonlinear := Nonlinear(target.Unknowns(), withLinearFields(target))
	for _, offset := range target.Posterior().Likelihood.Offsets {
		nonlinear = append(nonlinear, target.Unknowns().Indices(offset.Formula.Nonlinear()...)...)
	}
	slices.Sort(nonlinear)
	return &Set{Modes: modes, target: target, nonlinear: slices.Compact(nonlinear)}
}

// withLinearFields counts the large fields in whose values a model is linear among its linear unknowns. Given the others, they have one mode.
func withLinearFields(target *sdk.Target) sdk.ModelInfo {
	info := target.Posterior().Model.Info()
	for _, field := range target.Posterior().ClosedForm.Fields {
		info.Linear = append(slices.Clip(info.Linear), field.Name)
	}
	return info
}

// OverAll returns the set for draws that may be wrong in any coefficient, and not only in those that a model takes nonlinearly.
func (s *Set) OverAll() *Set {
	return &Set{Modes: s.Modes, target: s.target, nonlinear: linalg.Indices(s.target.Dim())}
}

// Inputs says by name which unknowns move the predicted observations, through the model or an
// offset. In free coordinates, the parents of a hierarchical input without anchors do too.
func Inputs(target *sdk.Target) map[string]bool {
	inputs := map[string]bool{}
	for _, u := range target.Unknowns() {
		inputs[u.Name] = u.Input
	}
	for _, name := range target.Posterior().Likelihood.OffsetUnknowns() {
		inputs[name] = true
	}
	for _, u := range slices.Backward(target.Unknowns()) {
		if u.Prior.Family == sdk.Hierarchical && len(u.Prior.Conditional.Anchors) == 0 && inputs[u.Name] {
			for _, parent := range u.Prior.Parents() {
				inputs[parent] = true
			}
		}
	}
	return inputs
}

// Nonlinear returns the indices of the coefficients on which a model depends
// other than linearly. A model without any has one mode.
func Nonlinear(unknowns sdk.Unknowns, model sdk.ModelInfo) []int {
	var names []string
	for _, u := range unknowns {
		if u.Input && !slices.Contains(model.Linear, u.Name) {
			names = append(names, u.Name)
		}
	}
	return unknowns.Indices(names...)
}

// Points returns where some modes lie.
func Points(modes []sdk.Mode) [][]float64 {
	var points [][]float64
	for _, mode := range modes {
		points = append(points, mode.Point)
	}
	return points
}

func (s *Set) free(point []float64) []float64 {
	free := make([]float64, len(point))
	s.target.Unconstrain(point, free)
	return free
}

// Reached reports whether some points come near a mode: it lies within their
// range or, by its own covariance, close to one of them.
func (s *Set) Reached(mode sdk.Mode, points [][]float64) bool {
	outside := slices.ContainsFunc(s.nonlinear, func(i int) bool {
		return !slices.ContainsFunc(points, func(p []float64) bool { return p[i] <= mode.Point[i] }) ||
			!slices.ContainsFunc(points, func(p []float64) bool { return p[i] >= mode.Point[i] })
	})
	// Between two modes that were found, a third lies inside the range. Distance alone is a fair test, except for a field.
	return !outside && (len(s.nonlinear) > fieldSize || mode.Covariance.Empty()) || s.near(mode, points)
}

func (s *Set) near(mode sdk.Mode, points [][]float64) bool {
	g, n := s.gaussianAt(mode), float64(len(s.nonlinear))
	return g != nil && slices.ContainsFunc(points, func(point []float64) bool { return g.squares(point) < n+6*math.Sqrt(2*n) })
}

// gaussian is a mode's approximation over the nonlinear coefficients, in free coordinates.
type gaussian struct {
	set         *Set
	centre, gap []float64
	root        blas64.Triangular
	logVolume   float64
}

// gaussianAt returns nil for a mode without a usable covariance.
func (s *Set) gaussianAt(mode sdk.Mode) *gaussian {
	root, ok := covarianceRoot(mode, s.nonlinear)
	if !ok {
		return nil
	}
	return &gaussian{
		set: s, centre: s.free(mode.Point), gap: make([]float64, len(s.nonlinear)),
		root: root.RawU().(*mat.TriDense).RawTriangular(), logVolume: root.LogDet() / 2,
	}
}

// squares returns a point's squared Mahalanobis distance.
func (g *gaussian) squares(point []float64) float64 {
	free := g.set.free(point)
	for k, i := range g.set.nonlinear {
		g.gap[k] = free[i] - g.centre[i]
	}
	blas64.Trsv(blas.Trans, g.root, blas64.Vector{N: len(g.gap), Inc: 1, Data: g.gap})
	return linalg.Dot(g.gap, g.gap)
}

// logStudent is a log density, up to a constant, with tails as heavy as a real mode's may be.
func (g *gaussian) logStudent(point []float64) float64 {
	const freedom = 4
	return -g.logVolume - float64(freedom+len(g.gap))/2*math.Log1p(g.squares(point)/freedom)
}

// Remoteness returns a mode's greatest squared distance from the heaviest in any
// nonlinear coefficient, in units of that one's variance. It is 0 if that is not known.
func (s *Set) Remoteness(mode sdk.Mode) (greatest float64) {
	first := s.Modes[0]
	if first.Covariance.Empty() {
		return 0
	}
	centre := s.free(first.Point)
	for _, i := range s.nonlinear {
		// The distance counts in the unknown's own units, as its standard deviation does.
		moved, point := slices.Clone(centre), make([]float64, len(centre))
		moved[i] += math.Sqrt(first.Covariance.Row(i)[i])
		s.target.Constrain(moved, point)
		if z := (mode.Point[i] - first.Point[i]) / (point[i] - first.Point[i]); z*z > greatest {
			greatest = z * z
		}
	}
	return greatest
}

// covarianceRoot factors the part of a mode's covariance that belongs to some coefficients.
func covarianceRoot(mode sdk.Mode, indices []int) (*mat.Cholesky, bool) {
	if mode.Covariance.Empty() {
		return nil, false
	}
	part := mat.NewSymDense(len(indices), nil)
	for a, i := range indices {
		for b, j := range indices {
			part.SetSym(a, b, mode.Covariance.Row(i)[j])
		}
	}
	root := &mat.Cholesky{}
	return root, root.Factorize(part)
}

// Draw returns about n points from the Gaussian approximations at the modes
// that matter. Only the nonlinear coefficients vary.
func (s *Set) Draw(n int, seed uint64) [][]float64 {
	stream := rand.New(rand.NewPCG(seed, 0))
	var points [][]float64
	for _, mode := range s.Modes {
		if mode.Weight < LeastWeight {
			continue
		}
		points = append(points, mode.Point)
		root, ok := covarianceRoot(mode, s.nonlinear)
		for k := 0; ok && k < max(int(mode.Weight*float64(n)), n/8); k++ {
			step := mat.NewVecDense(len(s.nonlinear), nil)
			for i := range s.nonlinear {
				step.SetVec(i, stream.NormFloat64())
			}
			step.MulVec(root.RawU().T(), mat.VecDenseCopyOf(step))
			free, point := s.free(mode.Point), make([]float64, len(mode.Point))
			for a, i := range s.nonlinear {
				free[i] += step.AtVec(a)
			}
			s.target.Constrain(free, point)
			points = append(points, point)
		}
	}
	return points
}
