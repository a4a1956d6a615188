package sdk

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Unknown is a prior or hyperprior block, and its place in a point.
type Unknown struct {
	Name string
	// Offset is the index of its first coefficient in a point.
	Offset int
	// Input reports whether the forward block mentions it. One that only sets
	// the noise or another prior's precision is no input.
	// The parents of a [Matern] field are inputs if it is.
	Input bool
	Prior Prior

	// field is set by [Unknowns.Add], for a prior with a Matern.
	field *maternField
}

// Coefficients returns the unknown's part of a point, sharing its memory.
func (u *Unknown) Coefficients(point []float64) []float64 {
	return point[u.Offset : u.Offset+u.Prior.Size]
}

// Indices returns where the unknown's coefficients lie in a point.
func (u *Unknown) Indices() []int { return Unknowns{*u}.Indices(u.Name) }

// Values writes the unknown's [Prior.Len] values at a point to dst.
func (u *Unknown) Values(point, dst []float64) {
	switch {
	case u.Prior.Matern != nil:
		copy(dst, u.Coefficients(point))
		u.withField(point, func(w *maternWorker) { w.expand(dst[:u.Prior.Size]) })
	case u.Prior.Basis.Empty():
		copy(dst, u.Coefficients(point))
	default:
		copy(dst, u.Prior.Mean)
		linalg.Gemv(blas.NoTrans, 1, u.Prior.Basis.General(), u.Coefficients(point), 1, dst)
	}
}

// AddGradient adds the gradient of Σ weights[i]·value[i] with respect to the point to gradient.
func (u *Unknown) AddGradient(point, weights, gradient []float64) {
	switch {
	case u.Prior.Matern != nil:
		u.withField(point, func(w *maternWorker) { w.addGradient(u, point, weights, gradient) })
	case u.Prior.Basis.Empty():
		linalg.Axpy(1, weights, u.Coefficients(gradient))
	default:
		linalg.Gemv(blas.Trans, 1, u.Prior.Basis.General(), weights, 1, u.Coefficients(gradient))
	}
}

// SetValues writes to a point the coefficients whose values, given the rest of it, are nearest to the given ones.
func (u *Unknown) SetValues(point, values []float64) error {
	if u.Prior.Matern == nil {
		coefficients, err := u.Prior.Project(values)
		copy(u.Coefficients(point), coefficients)
		return err
	}
	copy(u.Coefficients(point), values)
	u.withField(point, func(w *maternWorker) { w.contract(u.Coefficients(point)) })
	if linalg.FirstNonFinite(u.Coefficients(point)) >= 0 {
		return fmt.Errorf("the sd or a length of %s is not a positive number there", u.Name)
	}
	return nil
}

// Multiply overwrites v with its product by the matrix that takes a [Matern] field's coefficients to the
// deviations of its values from their mean, given its parents in a point, or by that matrix's transpose.
func (u *Unknown) Multiply(point []float64, transposed bool, v []float64) {
	u.withField(point, func(w *maternWorker) { w.multiply(transposed, v) })
}

// Moments returns the prior mean and sd of each value of a [Matern] field, given its parents in a point.
func (u *Unknown) Moments(point []float64) (mean, sd []float64) {
	mean, sd = make([]float64, u.Prior.Size), make([]float64, u.Prior.Size)
	u.withField(point, func(w *maternWorker) {
		for i := range mean {
			mean[i], sd[i] = w.mean.values[i&w.mean.mask], w.sd.values[i&w.sd.mask]
		}
	})
	linalg.Axpy(1, u.Prior.Mean, mean)
	return mean, sd
}

func (u *Unknown) withField(point []float64, use func(*maternWorker)) {
	field := u.field
	if field == nil {
		field = newMaternField(u.Prior, nil)
	}
	w := field.borrow(point)
	use(w)
	field.workers.Put(w)
}

// link ties an unknown to those before it.
func (u *Unknown) link(earlier Unknowns) {
	if u.Prior.Matern != nil {
		u.field = newMaternField(u.Prior, earlier)
	}
}

// Unknowns are all the unknowns of a problem, in the order of a point.
type Unknowns []Unknown

// Dim returns the length of a point.
func (us Unknowns) Dim() int {
	if len(us) == 0 {
		return 0
	}
	last := &us[len(us)-1]
	return last.Offset + last.Prior.Size
}

// Find returns the unknown of that name, or nil.
func (us Unknowns) Find(name string) *Unknown {
	for i := range us {
		if us[i].Name == name {
			return &us[i]
		}
	}
	return nil
}

// Add appends a model input, and returns the longer list.
func (us Unknowns) Add(name string, prior Prior) Unknowns {
	u := Unknown{Name: name, Offset: us.Dim(), Input: true, Prior: prior}
	u.link(us)
	return append(us, u)
}

// Indices returns where the coefficients of the named unknowns lie in a point, ascending.
func (us Unknowns) Indices(names ...string) []int {
	var indices []int
	for k := range us {
		if u := &us[k]; slices.Contains(names, u.Name) {
			for i := range u.Prior.Size {
				indices = append(indices, u.Offset+i)
			}
		}
	}
	return indices
}

// Typical returns a point in the middle of every prior: its median, or near it.
func (us Unknowns) Typical() []float64 {
	point := make([]float64, us.Dim())
	for _, u := range us {
		for i := range u.Prior.Size {
			point[u.Offset+i] = u.Prior.typical(i)
		}
	}
	return point
}

// Hierarchical reports whether some prior is of that family.
func (us Unknowns) Hierarchical() bool {
	return slices.ContainsFunc(us, func(u Unknown) bool { return u.Prior.Family == Hierarchical })
}

// Children returns the unknowns whose priors depend on the named one.
func (us Unknowns) Children(name string) Unknowns {
	var children Unknowns
	for i := range us {
		if p := &us[i].Prior; p.PrecisionFrom == name || p.Family == Hierarchical && slices.Contains(p.Parents(), name) {
			children = append(children, us[i])
		}
	}
	return children
}

// Given returns the unknowns with each Gaussian's precision that is itself an
// unknown fixed at its value in a point.
func (us Unknowns) Given(point []float64) Unknowns {
	fixed := slices.Clone(us)
	for i := range fixed {
		if p := &fixed[i].Prior; p.PrecisionFrom != "" {
			*p = p.WithPrecision(point[us.Find(p.PrecisionFrom).Offset])
		}
	}
	return fixed
}
