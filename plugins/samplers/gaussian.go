package samplers

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// gaussian is the distribution of x = Mean + R·z for standard normal z, and so a map
// from whitened coordinates z to free ones. R is the lower triangle Root or, where that
// is empty, the diagonal Scales. It serves as a proposal, a metric, or the location and
// scale of a Student distribution. It never changes, so chains may share it.
type gaussian struct {
	Mean    []float64  `stored:"Mean"`
	Scales  []float64  `stored:"Scales"`
	Root    sdk.Matrix `stored:"Root"`
	Inverse sdk.Matrix `stored:"Inverse"`
}

// modeGaussian returns a mode's Gaussian over the coefficients at the given indices.
// It is diagonal if that is asked for, or if the mode has no usable covariance.
func modeGaussian(target *sdk.Target, mode sdk.Mode, indices []int, dense bool) *gaussian {
	n, free := len(indices), make([]float64, target.Dim())
	target.Unconstrain(mode.Point, free)
	s := &gaussian{Mean: make([]float64, n), Scales: slices.Repeat([]float64{0.1}, n)}
	for a, i := range indices {
		s.Mean[a] = free[i]
		if !mode.Covariance.Empty() && mode.Covariance.Row(i)[i] > 0 {
			s.Scales[a] = math.Sqrt(mode.Covariance.Row(i)[i])
		}
	}
	if !dense || n > maxDense {
		return s
	}
	correlation := identity(n)
	for a := 0; a < n && !mode.Covariance.Empty(); a++ {
		for b := range a {
			correlation.Row(a)[b] = mode.Covariance.Row(indices[a])[indices[b]] / s.Scales[a] / s.Scales[b]
		}
	}
	return s.refined(make([]float64, n), correlation)
}

// maxDense is the most coefficients for which a gaussian is dense.
const maxDense = 2000

func identity(n int) sdk.Matrix {
	m := sdk.NewMatrix(n, n)
	for i := range n {
		m.Row(i)[i] = 1
	}
	return m
}

// cholesky returns the lower factor from a lower triangle, and whether it exists.
func cholesky(m sdk.Matrix) (sdk.Matrix, bool) {
	root := sdk.NewMatrix(m.Rows, m.Rows)
	for i := range m.Rows {
		copy(root.Row(i), m.Row(i)[:i+1])
	}
	_, ok := lapack64.Potrf(blas64.Symmetric{N: m.Rows, Stride: max(m.Rows, 1), Uplo: blas.Lower, Data: root.Data})
	return root, ok && !math.IsNaN(0*linalg.Dot(root.Data, root.Data))
}

func lower(m sdk.Matrix) blas64.Triangular {
	return blas64.Triangular{N: m.Rows, Stride: max(m.Rows, 1), Uplo: blas.Lower, Diag: blas.NonUnit, Data: m.Data}
}

// refined returns the gaussian that has the given mean and covariance in the
// whitened coordinates of s. The covariance is a lower triangle, or one row of
// variances for a gaussian that stays diagonal. If it is unusable, s is returned.
func (s *gaussian) refined(mean []float64, covariance sdk.Matrix) *gaussian {
	n := len(s.Mean)
	next := &gaussian{Mean: slices.Clone(s.Mean), Scales: slices.Clone(s.Scales)}
	s.add(1, mean, next.Mean)
	if covariance.Rows < n {
		for i, variance := range covariance.Data {
			if next.Scales[i] *= math.Sqrt(variance); !(next.Scales[i] > 0) || math.IsInf(next.Scales[i], 1) {
				return s
			}
		}
		return next
	}
	root, ok := cholesky(covariance)
	if !ok {
		return s
	}
	if s.Root.Empty() {
		for i, scale := range s.Scales {
			for j := range i + 1 {
				root.Row(i)[j] *= scale
			}
		}
	} else {
		blas64.Trmm(blas.Left, blas.NoTrans, 1, lower(s.Root), root.General())
	}
	next.Root, next.Inverse = root, sdk.Matrix{Rows: n, Cols: n, Data: slices.Clone(root.Data)}
	lapack64.Trtri(lower(next.Inverse))
	for i := range n {
		next.Scales[i] = root.Row(i)[i]
	}
	return next
}

// accumulator returns zeros in the form of covariance that keeps s as dense as it is.
func (s *gaussian) accumulator() sdk.Matrix { return sdk.NewMatrix(max(s.Root.Rows, 1), len(s.Mean)) }

// addOuter adds weight·zzᵀ to an accumulator.
func addOuter(weight float64, z []float64, squares sdk.Matrix) {
	for i, v := range z {
		if squares.Rows < len(z) {
			squares.Data[i] += weight * v * v
		} else {
			linalg.Axpy(weight*v, z[:i+1], squares.Row(i))
		}
	}
}

// eachEntry visits the entries of an accumulator that are in use.
func eachEntry(squares sdk.Matrix, visit func(i, j int, entry *float64)) {
	for i := range squares.Cols {
		if squares.Rows < squares.Cols {
			visit(i, i, &squares.Data[i])
			continue
		}
		for j := range i + 1 {
			visit(i, j, &squares.Row(i)[j])
		}
	}
}

// scaled returns s with its spread multiplied.
func (s *gaussian) scaled(factor float64) *gaussian {
	covariance := s.accumulator()
	eachEntry(covariance, func(i, j int, entry *float64) {
		if i == j {
			*entry = factor * factor
		}
	})
	return s.refined(make([]float64, len(s.Mean)), covariance)
}

// extended returns s with further independent coordinates, of mean 0 and the given scales.
func (s *gaussian) extended(scales []float64) *gaussian {
	n := len(s.Mean) + len(scales)
	longer := &gaussian{
		Mean: slices.Concat(s.Mean, make([]float64, len(scales))), Scales: slices.Concat(s.Scales, scales), Root: sdk.NewMatrix(n, n), Inverse: sdk.NewMatrix(n, n),
	}
	for k, scale := range longer.Scales {
		if k < s.Root.Rows {
			copy(longer.Root.Row(k), s.Root.Row(k))
			copy(longer.Inverse.Row(k), s.Inverse.Row(k))
		} else {
			longer.Root.Row(k)[k], longer.Inverse.Row(k)[k] = scale, 1/scale
		}
	}
	return longer
}

// at returns s with another mean.
func (s *gaussian) at(mean []float64) *gaussian {
	moved := *s
	moved.Mean = slices.Clone(mean)
	return &moved
}

// fewDimensions is the size up to which plain loops beat a call to BLAS.
const fewDimensions = 6

// add computes x += alpha·R·z.
func (s *gaussian) add(alpha float64, z, x []float64) {
	switch n := len(z); {
	case s.Root.Empty():
		for i, scale := range s.Scales {
			x[i] += alpha * scale * z[i]
		}
	case n > fewDimensions:
		linalg.Gemv(blas.NoTrans, alpha, s.Root.General(), z, 1, x)
	default:
		for i := range n {
			for j, r := range s.Root.Data[i*n : i*n+i+1] {
				x[i] += alpha * r * z[j]
			}
		}
	}
}

// whiten writes R⁻¹(x − Mean) to z, and returns its squared length.
func (s *gaussian) whiten(x, z []float64) (squares float64) {
	n := len(z)
	for i, mean := range s.Mean {
		z[i] = x[i] - mean
	}
	// From the last row up, each entry is replaced after its last use.
	for i := n - 1; i >= 0; i-- {
		sum := 0.0
		switch {
		case s.Root.Empty():
			sum = z[i] / s.Scales[i]
		case i > fewDimensions:
			sum = linalg.Dot(z[:i+1], s.Inverse.Row(i))
		default:
			for j, r := range s.Inverse.Data[i*n : i*n+i+1] {
				sum += r * z[j]
			}
		}
		z[i], squares = sum, squares+sum*sum
	}
	return squares
}

// whitenGradient writes Rᵀ·gradient to dst: the gradient by the whitened coordinates.
func (s *gaussian) whitenGradient(gradient, dst []float64) {
	if !s.Root.Empty() {
		linalg.Gemv(blas.Trans, 1, s.Root.General(), gradient, 0, dst)
		return
	}
	for i, scale := range s.Scales {
		dst[i] = scale * gradient[i]
	}
}

// logVolume returns log det R.
func (s *gaussian) logVolume() (sum float64) {
	for _, scale := range s.Scales {
		sum += math.Log(scale)
	}
	return sum
}

// perturb adds a normal step of covariance size²·RRᵀ to x, with z as scratch.
func (s *gaussian) perturb(stream *rand.Rand, size float64, z, x []float64) {
	for i := range z {
		z[i] = stream.NormFloat64()
	}
	s.add(size, z, x)
}
