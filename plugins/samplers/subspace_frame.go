package samplers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/laplace"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// wholeUpTo is the most coefficients for which the subspace is the whole space.
	wholeUpTo = 128
	// A direction joins the subspace if the data add leastInformed to the prior's precision along it.
	leastInformed = 0.1
)

// frame maps coordinates u, in which the posterior is nearly standard normal, to white ones:
//
//	x = Origin + Scale∘(u + Vᵀ(T(Vu) − Vu)).
//
// The rows of V span the likelihood-informed subspace (Cui et al. 2014), in which T is Inner. Outside
// it u is the prior's own coordinate. A frame never changes. It is stored in checkpoints under these names.
type frame struct {
	Origin, Scale []float64
	// Basis is V. It is empty for the whole space.
	Basis sdk.Matrix
	Inner *gaussian
}

// newFrame returns the frame in which a Gaussian is standard normal, but for the directions that the data hardly inform.
func newFrame(g *laplace.Gaussian) *frame {
	n := len(g.Mean)
	f := &frame{Origin: g.Mean, Scale: slices.Clone(g.Scale)}
	for _, i := range g.Hypers {
		f.Scale[i] = 1
	}
	axes := identity(min(n, wholeUpTo))
	if n > wholeUpTo {
		informed := floats.Count(func(information float64) bool { return information >= leastInformed }, g.Information)
		f.Basis = sdk.Matrix{Rows: informed, Cols: n, Data: slices.Clone(g.Directions.Data[:informed*n])}
		if informed == 0 {
			// An empty basis would stand for the whole space.
			f.include(unit(n, 0))
		}
		for a, i := range g.Hypers {
			f.include(unit(n, i))
			f.include(floats.DivTo(make([]float64, n), g.Responses.Row(a), f.Scale))
		}
		axes = f.Basis
	}
	// The Gaussian's own map keeps to the subspace, so its images of the axes give the covariance there.
	images, image, covariance := sdk.NewMatrix(axes.Rows, axes.Rows), make([]float64, n), sdk.NewMatrix(axes.Rows, axes.Rows)
	for k, axis := range axes.RowViews() {
		g.Spread(axis, image)
		floats.Div(image, f.Scale)
		f.project(image, images.Row(k))
	}
	linalg.Gemm(blas.Trans, blas.NoTrans, 1, images.General(), images.General(), 0, covariance.General())
	start := &gaussian{Mean: make([]float64, axes.Rows), Scales: make([]float64, axes.Rows)}
	for k := range start.Scales {
		start.Scales[k] = math.Sqrt(covariance.Row(k)[k])
	}
	eachEntry(covariance, func(i, j int, entry *float64) { *entry /= start.Scales[i] * start.Scales[j] })
	f.Inner = start.refined(start.Mean, covariance)
	return f
}

func unit(n, i int) []float64 {
	v := make([]float64, n)
	v[i] = 1
	return v
}

// include adds to the basis what it lacks of a direction, which is lost. It reports whether there was any.
func (f *frame) include(direction []float64) bool {
	const rounding = 1e-8
	before := floats.Norm(direction, 2)
	f.exclude(direction)
	f.exclude(direction)
	left := floats.Norm(direction, 2)
	if !(left > rounding*before) {
		return false
	}
	floats.Scale(1/left, direction)
	f.Basis.Data, f.Basis.Rows = append(f.Basis.Data, direction...), f.Basis.Rows+1
	return true
}

// exclude takes away a vector's part in the subspace.
func (f *frame) exclude(v []float64) {
	if f.Basis.Rows > 0 {
		parts := make([]float64, f.Basis.Rows)
		f.project(v, parts)
		linalg.Gemv(blas.Trans, -1, f.Basis.General(), parts, 1, v)
	}
}

func (f *frame) rank() int { return len(f.Inner.Mean) }

// project writes Vv to dst.
func (f *frame) project(v, dst []float64) {
	if f.Basis.Empty() {
		copy(dst, v)
		return
	}
	linalg.Gemv(blas.NoTrans, 1, f.Basis.General(), v, 0, dst)
}

// replace changes the part of v in the subspace from one set of coordinates to another.
func (f *frame) replace(v, from, to []float64) {
	if f.Basis.Empty() {
		copy(v, to)
		return
	}
	linalg.Gemv(blas.Trans, 1, f.Basis.General(), floats.SubTo(make([]float64, len(to)), to, from), 1, v)
}

// framed is a place in a frame's coordinates, and the gradient of the log density there.
type framed struct {
	u, gradient []float64
	// inner and innerGradient are their parts in the subspace.
	inner, innerGradient []float64
	// scratch is as long as those.
	scratch []float64
}

func (f *frame) newFramed() *framed {
	n, rank := len(f.Origin), f.rank()
	return &framed{u: make([]float64, n), gradient: make([]float64, n), inner: make([]float64, rank), innerGradient: make([]float64, rank), scratch: make([]float64, rank)}
}

// place writes the white coordinates of p.u to x.
func (f *frame) place(p *framed, x []float64) {
	f.project(p.u, p.inner)
	copy(p.scratch, f.Inner.Mean)
	f.Inner.add(1, p.inner, p.scratch)
	copy(x, p.u)
	f.replace(x, p.inner, p.scratch)
	for i, v := range x {
		x[i] = f.Origin[i] + f.Scale[i]*v
	}
}

// locate is the inverse of place.
func (f *frame) locate(x []float64, p *framed) {
	for i, v := range x {
		p.u[i] = (v - f.Origin[i]) / f.Scale[i]
	}
	f.project(p.u, p.scratch)
	f.Inner.whiten(p.scratch, p.inner)
	f.replace(p.u, p.scratch, p.inner)
}

// pull sets the gradient of a place from that by its white coordinates.
func (f *frame) pull(gradient []float64, p *framed) {
	floats.MulTo(p.gradient, gradient, f.Scale)
	f.project(p.gradient, p.scratch)
	f.Inner.whitenGradient(p.scratch, p.innerGradient)
	f.replace(p.gradient, p.scratch, p.innerGradient)
}
