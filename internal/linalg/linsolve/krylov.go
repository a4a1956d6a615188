package linsolve

import (
	"errors"
	"math"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// ErrNoConvergence reports a system on which every method that fits in memory was too slow.
var ErrNoConvergence = errors.New("the linear solver does not converge")

// preconditioned is a matrix A with an approximate inverse.
type preconditioned interface {
	// direction sets z near A⁻¹r.
	direction(z, az, r []float64)
	// product completes az = Az, given both as direction left them.
	product(az, z []float64)
}

// krylov is a flexible Krylov method that keeps its last few directions. It makes
// the residual orthogonal to them, which for a symmetric matrix is the flexible
// conjugate gradients of Notay (2000), or else to their products, which is the
// generalised conjugate residuals of Eisenstat, Elman and Schultz (1983).
type krylov struct {
	leastResidual bool
	weights       []float64   // of the squares in that residual, if not nil
	kept          []direction // a ring, with room for the new one
}

type direction struct {
	z, az []float64
	test  []float64 // what later residuals are orthogonal to
	size  float64   // test·az
}

func newKrylov(kept int, leastResidual bool) *krylov {
	return &krylov{leastResidual: leastResidual, kept: make([]direction, kept+1)}
}

func (k *krylov) setTest(d *direction) {
	switch {
	case !k.leastResidual:
		d.test = d.z
	case k.weights == nil:
		d.test = d.az
	default:
		d.test = sized(&d.test, len(d.az))
		for i, v := range d.az {
			d.test[i] = math.Abs(k.weights[i]) * v
		}
	}
	d.size = kernel.Active.Dot(d.test, d.az)
}

// goal says when to stop.
type goal struct {
	tolerance float64
	leading   int // the unknowns that must meet the tolerance among themselves, too
	steps     int // the most that are worth taking
}

func (g goal) digits() float64 { return -math.Log10(g.tolerance) }

// hopeless reports whether the rate so far would miss the goal. The first steps say little about it.
func (g goal) hopeless(steps int, relativeError float64) bool {
	return steps >= g.steps || steps >= max(3, g.steps/3) && !(-math.Log10(relativeError)*float64(g.steps) > g.digits()*float64(steps))
}

// solve sets x to A⁻¹r, and overwrites r. It takes the next direction as the error
// of x, enlarged by the longest step so far, which shows how far the preconditioner falls short.
func (k *krylov) solve(a preconditioned, x, r []float64, g goal) (steps int, err error) {
	set, longest := kernel.Active, 1.0
	clear(x)
	for ; ; steps++ {
		d := &k.kept[steps%len(k.kept)]
		d.z, d.az = sized(&d.z, len(x)), sized(&d.az, len(x))
		a.direction(d.z, d.az, r)
		if steps > 0 {
			relativeError := longest * relativeSize(d.z, x, g.leading)
			if relativeError <= g.tolerance {
				set.Axpy(1, d.z, x)
				return steps, nil
			}
			if g.hopeless(steps, relativeError) {
				return steps, ErrNoConvergence
			}
		}
		a.product(d.az, d.z)
		for earlier := max(0, steps+1-len(k.kept)); earlier < steps; earlier++ {
			e := &k.kept[earlier%len(k.kept)]
			overlap := set.Dot(e.test, d.az) / e.size
			set.Axpy(-overlap, e.z, d.z)
			set.Axpy(-overlap, e.az, d.az)
		}
		k.setTest(d)
		step := set.Dot(d.test, r) / d.size
		if !finite(step) {
			return steps, ErrNoConvergence
		}
		longest = max(longest, math.Abs(step))
		set.Axpy(step, d.z, x)
		set.Axpy(-step, d.az, r)
	}
}

// relativeSize returns |z|/|x|, over the leading values or over all, whichever is larger.
func relativeSize(z, x []float64, leading int) float64 {
	square := func(v []float64) float64 { return kernel.Active.Dot(v, v) }
	zz, xx := square(z[:leading]), square(x[:leading])
	ratio := (zz + square(z[leading:])) / (xx + square(x[leading:]))
	if zz > 0 {
		ratio = max(ratio, zz/xx)
	}
	return math.Sqrt(ratio)
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
