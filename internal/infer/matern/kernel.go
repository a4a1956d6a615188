package matern

import (
	"math"
	"sync"
)

// Nugget is the share of the variance that is independent from point to point. It keeps
// the covariance of close points positive definite in double precision.
const Nugget = 1e-10

// The table covers the squared distances from 2^leastOctave to 2^mostOctave, beyond which
// the kernel is below 1e-19. With 2^pieceBits pieces an octave, it is good to rounding.
const (
	leastOctave, mostOctave = -48, 12
	pieceBits, pieceTerms   = 4, 8

	mantissaBits = 52
	firstPiece   = (1023 + leastOctave) << pieceBits
)

// Kernel is the Matérn correlation of √(2ν s), as a function of the squared distance s in units of the length.
type Kernel struct {
	// The kernel is Σ weights[k] exp(−rates[k] s), and the rates ascend.
	weights, rates []float64
	// pieces holds polynomials in the place within a piece, from −1 to 1.
	pieces [][pieceTerms]float64
}

var kernels sync.Map

// KernelOf returns the kernel of a smoothness from 0.25 to 20.
func KernelOf(nu float64) *Kernel {
	build, _ := kernels.LoadOrStore(nu, sync.OnceValue(func() *Kernel { return newKernel(nu) }))
	return build.(func() *Kernel)()
}

// newKernel applies the trapezoidal rule in log v to
//
//	k(s) = 1/Γ(ν) ∫ v^(ν−1) exp(−v) exp(−ν s/2v) dv,
//
// so the result is positive definite whatever the rule's error.
func newKernel(nu float64) *Kernel {
	const negligible = 40
	k, step := &Kernel{}, 0.25*math.Pow(max(nu, 1), -0.25)
	logGamma, _ := math.Lgamma(nu)
	for u := math.Log(negligible + 3*nu); nu*u-logGamma > -negligible; u -= step {
		k.weights = append(k.weights, step*math.Exp(nu*u-math.Exp(u)-logGamma))
		k.rates = append(k.rates, nu/2*math.Exp(-u))
	}
	k.pieces = make([][pieceTerms]float64, (mostOctave-leastOctave)<<pieceBits)
	for i := range k.pieces {
		low, high := pieceStart(i), pieceStart(i+1)
		k.pieces[i] = interpolate(func(t float64) float64 { return k.sum(low + (high-low)*(t+1)/2) })
	}
	return k
}

func pieceStart(i int) float64 {
	return math.Float64frombits(uint64(i+firstPiece) << (mantissaBits - pieceBits))
}

// interpolate returns the coefficients, lowest first, of the polynomial that meets f at Chebyshev's points.
func interpolate(f func(float64) float64) (coefficients [pieceTerms]float64) {
	var nodes, differences [pieceTerms]float64
	for i := range nodes {
		nodes[i] = math.Cos(math.Pi * (float64(i) + 0.5) / pieceTerms)
		differences[i] = f(nodes[i])
	}
	for order := 1; order < pieceTerms; order++ {
		for i := pieceTerms - 1; i >= order; i-- {
			differences[i] = (differences[i] - differences[i-1]) / (nodes[i] - nodes[i-order])
		}
	}
	for i := pieceTerms - 1; i >= 0; i-- {
		for j := pieceTerms - 1; j > 0; j-- {
			coefficients[j] = coefficients[j-1] - nodes[i]*coefficients[j]
		}
		coefficients[0] = differences[i] - nodes[i]*coefficients[0]
	}
	return coefficients
}

// sum returns the kernel without the table.
func (k *Kernel) sum(s float64) (value float64) {
	const underflow = 60
	for i := 0; i < len(k.rates) && k.rates[i]*s < underflow; i++ {
		value += k.weights[i] * math.Exp(-k.rates[i]*s)
	}
	return value
}

// piece returns the number of the piece that holds s, which may be outside the table, and the place in it.
func piece(s float64) (int, float64) {
	const width = 1 << (mantissaBits - pieceBits)
	bits := math.Float64bits(s)
	return int(bits/width) - firstPiece, float64(int64(bits%width))*(2.0/width) - 1
}

// At returns the correlation of two different points.
func (k *Kernel) At(s float64) float64 {
	i, t := piece(s)
	if uint(i) >= uint(len(k.pieces)) {
		return k.sum(s)
	}
	c, t2 := &k.pieces[i], t*t
	return c[0] + c[1]*t + t2*(c[2]+c[3]*t) + t2*t2*(c[4]+c[5]*t+t2*(c[6]+c[7]*t))
}
