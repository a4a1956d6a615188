package sdk

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/bayesflow-go/bayesflow/internal/infer/distribution"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/laplacian"
)

const logSqrt2Pi = 0.91893853320467274178

// jointPrior is the product of the unknowns' priors.
type jointPrior struct {
	factors      []priorFactor
	lower, upper []float64
	// constant is the sum of the factors' normalising constants.
	constant float64
	custom   []*Unknown
}

type priorFactor struct {
	*Unknown
	// precisionAt is the index of a Gaussian's precision in a point, or −1.
	precisionAt int
	// root returns the Cholesky factor of a Gaussian's structure.
	root func() blas64.Triangular
	// latticeRoot takes its place under a lattice.
	latticeRoot func() *laplacian.Root
	// family is set if the coefficients are independent, given any parents. Their
	// parameters are then fixed, or come from conditional.
	family      distribution.Family
	fixed       []distribution.Parameters
	conditional *conditional
}

// parametersAt returns those of each coefficient of an independent family, and whether they are in their ranges.
func (f *priorFactor) parametersAt(point []float64) ([]distribution.Parameters, bool) {
	if f.conditional == nil {
		return f.fixed, true
	}
	return f.conditional.at(point)
}

// bind sets what evaluates a factor's coefficients, given the earlier unknowns.
func (f *priorFactor) bind(earlier Unknowns) (err error) {
	p := &f.Prior
	f.root = sync.OnceValue(func() blas64.Triangular { return structureRoot(p) })
	f.latticeRoot = sync.OnceValue(func() *laplacian.Root { return laplacian.NewRoot(p.Lattice, improperLift/float64(p.Size)) })
	if f.precisionAt = -1; p.PrecisionFrom != "" {
		source := earlier.Find(p.PrecisionFrom)
		if source == nil || source.Prior.Size != 1 {
			return fmt.Errorf("its precision must be an earlier scalar unknown, not %s", p.PrecisionFrom)
		}
		f.precisionAt = source.Offset
	}
	if f.family = p.Family.distribution(); f.family != nil {
		for k := range p.Size {
			f.fixed = append(f.fixed, p.parameters(k))
		}
	}
	if p.Family == Hierarchical {
		f.family = p.Conditional.Family.distribution()
		f.conditional, err = newConditional(p, earlier)
	}
	return err
}

// clone returns a prior for another goroutine.
func (j *jointPrior) clone() *jointPrior {
	clone := *j
	clone.factors = slices.Clone(j.factors)
	for i, f := range j.factors {
		if f.conditional != nil {
			clone.factors[i].conditional = f.conditional.clone()
		}
	}
	return &clone
}

func newJointPrior(unknowns Unknowns) (*jointPrior, error) {
	joint := &jointPrior{}
	for i := range unknowns {
		u := &unknowns[i]
		factor, err := priorFactor{Unknown: u}, u.Prior.Validate()
		if err == nil {
			err = factor.bind(unknowns[:i])
		}
		if err != nil {
			return nil, fmt.Errorf("the prior of %s: %w", u.Name, err)
		}
		for k := range u.Prior.Size {
			lower, upper := u.Prior.Support(k)
			joint.lower, joint.upper = append(joint.lower, lower), append(joint.upper, upper)
			joint.constant += factor.constant(k)
		}
		if u.Prior.Family == Custom {
			joint.custom = append(joint.custom, u)
		}
		joint.factors = append(joint.factors, factor)
	}
	return joint, nil
}

// constant returns coefficient k's share of the log normalising constant.
func (f *priorFactor) constant(k int) float64 {
	switch p := &f.Prior; {
	case f.fixed != nil:
		return f.family.LogConstant(f.fixed[k])
	case p.Family != Gaussian:
		return 0
	case p.Structure.Empty() || p.Improper:
		return -logSqrt2Pi
	default:
		return math.Log(f.root().Data[k*(p.Size+1)]) - logSqrt2Pi
	}
}

// conditionalDensity returns the normalised log density of a hierarchical prior.
func (f *priorFactor) conditionalDensity(point []float64) (sum float64) {
	parameters, valid := f.conditional.at(point)
	for k, v := range f.Coefficients(point) {
		if lower, upper := f.family.Support(parameters[k]); !(valid && v > lower && v < upper) {
			return math.Inf(-1)
		}
		value, _ := f.family.Kernel(parameters[k], v)
		sum += value + f.family.LogConstant(parameters[k])
	}
	return sum
}

func (f *priorFactor) precision(point []float64) float64 {
	if f.precisionAt < 0 {
		return f.Prior.Precision
	}
	return point[f.precisionAt]
}

// quadratic returns (c−m)ᵀW(c−m) and W(c−m) for a Gaussian.
func (f *priorFactor) quadratic(point, scratch []float64) (float64, []float64) {
	n := f.Prior.Size
	gap, product := scratch[:n], scratch[:n]
	for k, v := range f.Coefficients(point) {
		gap[k] = v - f.Prior.Location[k]
	}
	if f.Prior.Lattice != nil {
		product = scratch[n : 2*n]
		laplacian.Multiply(f.Prior.Lattice, gap, product)
	} else if !f.Prior.Structure.Empty() {
		product = scratch[n : 2*n]
		linalg.Gemv(blas.NoTrans, 1, f.Prior.Structure.General(), gap, 0, product)
	}
	return linalg.Dot(gap, product), product
}

// standard returns the log density of all but the custom priors.
func (j *jointPrior) standard(point, scratch []float64) float64 {
	for i, v := range point {
		if !(v > j.lower[i] && v < j.upper[i]) {
			return math.Inf(-1)
		}
	}
	sum := j.constant
	for i := range j.factors {
		switch f := &j.factors[i]; f.Prior.Family {
		case Uniform, Custom:
		case Gaussian:
			form, _ := f.quadratic(point, scratch)
			sum += (2*f.Prior.PrecisionExponent()*math.Log(f.precision(point)) - f.precision(point)*form) / 2
		case Hierarchical:
			sum += f.conditionalDensity(point)
		default:
			for k, v := range f.Coefficients(point) {
				value, _ := f.family.Kernel(f.fixed[k], v)
				sum += value
			}
		}
	}
	return sum
}

// LogPrior returns the log prior density, which is normalised unless a prior is improper.
func (t *Target) LogPrior(ctx context.Context, point []float64) (float64, error) {
	if len(t.prior.custom) == 0 {
		return t.finite(t.prior.standard(point, t.priorScratch)), nil
	}
	value := make([]float64, 1)
	err := t.LogPriors(ctx, [][]float64{point}, value)
	return value[0], err
}

// LogPriors is [Target.LogPrior] for a batch, with one call to each custom prior.
func (t *Target) LogPriors(ctx context.Context, points [][]float64, dst []float64) error {
	for i, point := range points {
		dst[i] = t.finite(t.prior.standard(point, t.priorScratch))
	}
	for _, u := range t.prior.custom {
		var batch [][]float64
		var owners []int
		for i, point := range points {
			if !math.IsInf(dst[i], -1) {
				batch, owners = append(batch, u.Coefficients(point)), append(owners, i)
			}
		}
		values, err := customDensities(ctx, u, batch)
		if err != nil {
			return err
		}
		for k, i := range owners {
			dst[i] = t.finite(dst[i] + values[k])
		}
	}
	return nil
}

func customDensities(ctx context.Context, u *Unknown, batch [][]float64) ([]float64, error) {
	if len(batch) == 0 {
		return nil, nil
	}
	values, err := u.Prior.Density.LogDensities(ctx, batch)
	if err == nil && len(values) != len(batch) {
		err = fmt.Errorf("the prior of %s gave %d densities for %d points", u.Name, len(values), len(batch))
	}
	return values, err
}

func (j *jointPrior) addGradient(ctx context.Context, point, scratch, dst []float64) error {
	for i := range j.factors {
		switch f := &j.factors[i]; f.Prior.Family {
		case Gaussian:
			form, product := f.quadratic(point, scratch)
			linalg.Axpy(-f.precision(point), product, f.Coefficients(dst))
			if f.precisionAt >= 0 {
				dst[f.precisionAt] += (2*f.Prior.PrecisionExponent()/f.precision(point) - form) / 2
			}
		case Custom:
			if err := addCustomGradient(ctx, f.Unknown, point, dst); err != nil {
				return err
			}
		default:
			f.addIndependentGradient(point, dst)
		}
	}
	return nil
}

func (f *priorFactor) addIndependentGradient(point, dst []float64) {
	parameters, _ := f.parametersAt(point)
	for k, v := range f.Coefficients(point) {
		_, slope := f.family.Kernel(parameters[k], v)
		if dst[f.Offset+k] += slope; f.conditional != nil {
			f.conditional.weights[k] = f.family.Scores(parameters[k], v)
		}
	}
	if f.conditional != nil {
		f.conditional.addWeights(point, dst)
	}
}

// addCustomGradient takes central differences, in one batch and inside the support.
func addCustomGradient(ctx context.Context, u *Unknown, point, dst []float64) error {
	var batch [][]float64
	for k, v := range u.Coefficients(point) {
		size := math.Abs(v) + math.Abs(u.Prior.Location[k])
		if size == 0 {
			size = 1
		}
		step := 1e-5 * min(size, v-u.Prior.Lower[k], u.Prior.Upper[k]-v)
		for _, moved := range [2]float64{v + step, v - step} {
			batch = append(batch, slices.Clone(u.Coefficients(point)))
			batch[len(batch)-1][k] = moved
		}
	}
	values, err := customDensities(ctx, u, batch)
	for k := 0; err == nil && k < u.Prior.Size; k++ {
		dst[u.Offset+k] += (values[2*k] - values[2*k+1]) / (batch[2*k][k] - batch[2*k+1][k])
	}
	return err
}
