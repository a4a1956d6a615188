// Package matern maps independent standard normals to a Matérn field of unit variance on
// a lattice of up to three axes, evenly spaced or not, in time and memory linear in its points.
//
// The points are taken from coarse to fine. Each is its kriging estimate from the nearest
// earlier points, plus the kriging error's sd times its own normal. This is the sparse inverse
// Cholesky factor of Vecchia (1988), in an order like that of Guinness (2018). It needs no
// padding and no boundary condition. Points with like surroundings share their weights.
//
// Which normal moves which point is part of the plugin protocol and of checkpoints:
// to change the order, the neighbours or the knots takes a new feature.
package matern

import (
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Spec describes the fields of one kernel on one lattice.
type Spec struct {
	// Coordinates ascend along each axis. The points run fastest along the first.
	Coordinates [][]float64
	Nu          float64
	// Lengths has a typical one for each axis.
	Lengths []float64
	// Stretches lists, for each factor by which the lengths may be stretched, the axes on which it acts.
	Stretches [][]int
	// Neighbours is the most earlier points on which a point depends.
	Neighbours int
}

// Family makes the roots of a [Spec]. It is safe for concurrent use.
type Family struct {
	spec    Spec
	lattice *lattice
	knots   recent[[MaxAxes]int, kriging]
	roots   recent[[MaxAxes]float64, *Root]
}

// families are the latest that were asked for, since the unknown of one field is copied many times.
var families recent[string, *Family]

// FamilyOf returns that of a spec.
func FamilyOf(spec Spec) *Family {
	const kept = 16
	key := []float64{spec.Nu, float64(spec.Neighbours)}
	for a, along := range spec.Coordinates {
		stretch := slices.IndexFunc(spec.Stretches, func(axes []int) bool { return slices.Contains(axes, a) })
		key = append(append(key, float64(len(along)), spec.Lengths[a], float64(stretch)), along...)
	}
	bytes, _ := binary.Append(nil, binary.LittleEndian, key)
	return families.get(string(bytes), kept, func() *Family {
		return &Family{spec: spec, lattice: newLattice(spec.Coordinates, spec.Lengths, spec.Neighbours)}
	})
}

// Root is a matrix L for which L Lᵀ is the field's correlation. It is safe for concurrent use.
type Root struct {
	*lattice
	kriging
	errors []float64
	// slopes returns the derivatives of the kriging by the logarithm of each stretch.
	slopes func() []kriging
}

const (
	// Stencils are solved only for stretches that are powers of exp(knotStep). Between
	// them the kriging is a cubic spline, which changes a correlation by under 0.005.
	knotStep = math.Ln2 / 2
	// mostKnots is far enough that a field is constant or white, and yet no distance overflows.
	mostKnots = 400
	// heldWeights bounds the weights of the knots that are kept, beyond those that one root needs.
	heldWeights = 1 << 24
)

// Root returns that for some positive stretches.
func (f *Family) Root(stretches []float64) *Root {
	// Each of several chains has a current and a proposed length.
	const mostKept = 8
	var at [MaxAxes]float64
	for i, stretch := range stretches {
		at[i] = min(max(math.Log(stretch)/knotStep, -mostKnots), mostKnots)
	}
	return f.roots.get(at, min(1+heldWeights/(f.lattice.entries+1), mostKept), func() *Root {
		r := &Root{lattice: f.lattice, kriging: f.blend(at, -1)}
		for _, v := range r.logErrors {
			r.errors = append(r.errors, math.Exp(v))
		}
		r.slopes = sync.OnceValue(func() (slopes []kriging) {
			for by := range f.spec.Stretches {
				slopes = append(slopes, f.blend(at, by))
			}
			return slopes
		})
		return r
	})
}

// blend returns the kriging at a place among the knots or, unless by is −1, its derivative by one stretch.
func (f *Family) blend(at [MaxAxes]float64, by int) kriging {
	stretches := len(f.spec.Stretches)
	if stretches == 0 {
		return f.knot([MaxAxes]int{})
	}
	sum := f.lattice.newKriging()
	for corner := range 1 << (2 * stretches) {
		knot, share := [MaxAxes]int{}, 1.0
		for i := range stretches {
			below, which := math.Floor(at[i]), corner>>(2*i)&3
			knot[i], share = int(below)-1+which, share*catmullRom(at[i]-below, i == by)[which]
		}
		if share != 0 {
			k := f.knot(knot)
			linalg.Axpy(share, k.weights, sum.weights)
			linalg.Axpy(share, k.logErrors, sum.logErrors)
		}
	}
	return sum
}

// catmullRom returns the shares of four knots in the spline at t between the middle two, or in its slope.
func catmullRom(t float64, slope bool) [4]float64 {
	if slope {
		const scale = 1 / (2 * knotStep)
		return [4]float64{scale * ((4-3*t)*t - 1), scale * t * (9*t - 10), scale * ((8-9*t)*t + 1), scale * t * (3*t - 2)}
	}
	return [4]float64{t * ((2-t)*t - 1) / 2, (t*t*(3*t-5) + 2) / 2, t * ((4-3*t)*t + 1) / 2, t * t * (t - 1) / 2}
}

func (f *Family) knot(knot [MaxAxes]int) kriging {
	const mostKept = 512
	needed := 1 << (2 * len(f.spec.Stretches))
	return f.knots.get(knot, min(needed+needed/2+heldWeights/(f.lattice.entries+1), mostKept), func() kriging {
		lengths := [MaxAxes]float64{1, 1, 1}
		copy(lengths[:], f.spec.Lengths)
		for i, axes := range f.spec.Stretches {
			for _, a := range axes {
				lengths[a] *= math.Exp(float64(knot[i]) * knotStep)
			}
		}
		return f.lattice.krige(KernelOf(f.spec.Nu), lengths)
	})
}

// Weights counts those that one product by a root takes.
func (f *Family) Weights() (count float64) {
	for _, r := range f.lattice.runs {
		count += float64(r.count) * float64(1+len(f.lattice.stencils[r.stencil].offsets))
	}
	return count
}
