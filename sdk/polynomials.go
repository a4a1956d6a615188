package sdk

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// maxDegree bounds the degree of a patch in one variable.
const maxDegree = 200

// Polynomials evaluates the terms Φ of a [Patch] without allocating. It serves
// one goroutine.
type Polynomials struct {
	patch *Patch
	// table[1+k*top+n−1] is the polynomial of degree n in variable k, and table[0] is 1.
	top           int
	table, slopes []float64
	// A term is the product of `width` entries of the table, padded with table[0].
	width   int
	factors []int32
	// The recurrence of each family is φ[n+1] = up[n]·ξ·φ[n] − back[n]·φ[n−1].
	legendre, hermite recurrence
	raw, z, xi, dxi   []float64
}

type recurrence struct{ up, back []float64 }

// newRecurrence takes b, where ξφ[n] = b(n+1)φ[n+1] + b(n)φ[n−1].
func newRecurrence(top int, b func(n float64) float64) recurrence {
	r := recurrence{up: make([]float64, top), back: make([]float64, top)}
	for n := range top {
		r.up[n] = 1 / b(float64(n+1))
		if n > 0 {
			r.back[n] = b(float64(n)) * r.up[n]
		}
	}
	return r
}

// NewPolynomials prepares the terms of a patch, whose Coefficients it ignores.
func NewPolynomials(patch *Patch) *Polynomials {
	n := len(patch.Inputs)
	p := &Polynomials{patch: patch, width: 2}
	terms := 1
	if n > 0 {
		terms = len(patch.Degrees) / n
	}
	for term := range terms {
		active := 0
		for _, degree := range patch.Degrees[term*n : (term+1)*n] {
			p.top, active = max(p.top, degree), active+min(degree, 1)
		}
		p.width = max(p.width, active)
	}
	p.factors = make([]int32, terms*p.width)
	for term := range terms {
		next := term * p.width
		for k, degree := range patch.Degrees[term*n : (term+1)*n] {
			if degree > 0 {
				p.factors[next] = int32(k*p.top + degree)
				next++
			}
		}
	}
	p.legendre = newRecurrence(p.top, func(n float64) float64 { return n / math.Sqrt(4*n*n-1) })
	p.hermite = newRecurrence(p.top, math.Sqrt)
	p.table, p.slopes = make([]float64, 1+n*p.top), make([]float64, 1+n*p.top)
	p.table[0] = 1
	p.raw, p.z, p.xi, p.dxi = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	return p
}

// Len returns the number of terms.
func (p *Polynomials) Len() int { return len(p.factors) / p.width }

// At writes the terms at a point to dst. If the point lies outside the patch's
// region it writes nothing and returns false.
func (p *Polynomials) At(point, dst []float64) bool {
	inputs := p.patch.Inputs
	for k := range inputs {
		v := point[inputs[k].Index]
		p.raw[k] = v
		if inputs[k].Log {
			v = math.Log(v)
		}
		p.z[k] = (v - inputs[k].Center) / inputs[k].Scale
	}
	if p.patch.Rotation.Empty() {
		copy(p.xi, p.z)
	} else {
		linalg.Gemv(blas.NoTrans, 1, p.patch.Rotation.General(), p.z, 0, p.xi)
	}
	for k, xi := range p.xi {
		if !(xi >= inputs[k].Lower && xi <= inputs[k].Upper) {
			return false
		}
		r, row := p.family(k), p.table[1+k*p.top:1+(k+1)*p.top]
		previous, current := 0.0, 1.0
		for n := range row {
			previous, current = current, r.up[n]*xi*current-r.back[n]*previous
			row[n] = current
		}
	}
	table, factors := p.table, p.factors
	for term := range dst[:p.Len()] {
		f := factors[term*p.width : (term+1)*p.width]
		product := table[f[0]] * table[f[1]]
		for _, i := range f[2:] {
			product *= table[i]
		}
		dst[term] = product
	}
	return true
}

// AddGradient adds the gradient of Σ weights[j]·Φ[j], at the point of the last
// successful call to At, to gradient.
func (p *Polynomials) AddGradient(weights, gradient []float64) {
	for k, xi := range p.xi {
		r, first := p.family(k), 1+k*p.top
		value, previous, slope := 1.0, 0.0, 0.0
		for n := range p.top {
			previous, slope = slope, r.up[n]*(value+xi*slope)-r.back[n]*previous
			p.slopes[first+n], value = slope, p.table[first+n]
		}
	}
	clear(p.dxi)
	for term, weight := range weights[:p.Len()] {
		f := p.factors[term*p.width : (term+1)*p.width]
		for a, i := range f {
			if i == 0 {
				break
			}
			product := weight * p.slopes[i]
			for b, j := range f {
				if b != a {
					product *= p.table[j]
				}
			}
			p.dxi[(int(i)-1)/p.top] += product
		}
	}
	dz := p.dxi
	if !p.patch.Rotation.Empty() {
		dz = p.z
		linalg.Gemv(blas.Trans, 1, p.patch.Rotation.General(), p.dxi, 0, dz)
	}
	for k, in := range p.patch.Inputs {
		if in.Log {
			dz[k] /= p.raw[k]
		}
		gradient[in.Index] += dz[k] / in.Scale
	}
}

func (p *Polynomials) family(k int) *recurrence {
	if p.patch.Inputs[k].Hermite {
		return &p.hermite
	}
	return &p.legendre
}
