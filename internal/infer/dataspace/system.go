package dataspace

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// system is K at some kept coefficients. It never changes.
type system struct {
	// failure, if not empty, says why the posterior has no density there.
	failure string
	// predicted is the model's values with the fields at their means, and sd that of each error.
	predicted, sd []float64
	// root is U, with UᵀU = K. Unless it is ofRoots, some field's part is its kernel's.
	root    blas64.Triangular
	ofRoots bool
}

// system returns that at the worker's point.
func (w *worker) system(ctx context.Context, wantRoots bool) (*system, error) {
	sites := w.target.Sites()
	s := &system{sd: make([]float64, sites), ofRoots: true}
	if !w.moveParameters() {
		return &system{failure: "the sd or a length of a field is not a positive number"}, nil
	}
	if err := w.predict(ctx, s); err != nil || s.failure != "" {
		return s, err
	}
	if math.IsNaN(w.target.Standardize(w.point, s.predicted, s.sd)) {
		return &system{failure: "a parameter of the errors is not positive"}, nil
	}
	w.target.Noise(w.point, s.sd)
	k := sdk.NewMatrix(sites, sites)
	for j, f := range w.fields {
		factor, upper, ofRoot := f.covariance(w.point, w.parameters[j], wantRoots)
		linalg.Axpy(factor, upper.Data, k.Data)
		s.ofRoots = s.ofRoots && ofRoot
	}
	w.errors.each(w.point, s.sd, func(i, j int, covariance float64) { k.Row(i)[j] += covariance })
	var ok bool
	if s.root, ok = lapack64.Potrf(blas64.Symmetric{N: sites, Stride: sites, Uplo: blas.Upper, Data: k.Data}); !ok {
		s.failure = "the noise is too small beside the field's sd for readings that nearly repeat each other"
	}
	return s, nil
}

func (w *worker) moveParameters() bool {
	return !slices.ContainsFunc(w.parameters, func(p *parameters) bool { return !p.moveTo(w.point) })
}

// predict calls the model only if it has other inputs than the fields.
func (w *worker) predict(ctx context.Context, s *system) error {
	if s.predicted = slices.Clone(w.target.Posterior().ClosedForm.Rest); len(s.predicted) > 0 {
		for j, f := range w.fields {
			f.addMean(w.parameters[j], s.predicted)
		}
		return nil
	}
	predictions, err := w.target.Predict(ctx, [][]float64{w.point})
	if err == nil {
		s.predicted, s.failure = predictions[0].Values, predictions[0].Failure
	}
	return err
}

// gap returns the readings less some values with their offsets.
func (w *worker) gap(values []float64) []float64 {
	gap := slices.Clone(values)
	w.target.AddOffset(w.point, gap)
	return floats.SubTo(gap, w.target.Posterior().Likelihood.Observed, gap)
}

// divide overwrites v with U⁻¹v or U⁻ᵀv, and returns it.
func (s *system) divide(t blas.Transpose, v []float64) []float64 {
	blas64.Trsv(t, s.root, blas64.Vector{N: len(v), Inc: 1, Data: v})
	return v
}

const freeLevel = "the readings do not determine the level of an mrf"

// whiten returns independent standard normal residuals z, and d for which the likelihood of the kept coefficients is exp(−(|z|² + d)/2) over a power of 2π.
func (w *worker) whiten(s *system) (z []float64, d float64, failure string) {
	z = s.divide(blas.Trans, w.gap(s.predicted))
	for i := range z {
		d += 2 * math.Log(s.root.Data[i*(len(z)+1)])
	}
	// Each free level takes its direction out of z, by Gram and Schmidt's method.
	var directions [][]float64
	for j, f := range w.fields {
		if f.level == nil {
			continue
		}
		direction := s.divide(blas.Trans, slices.Clone(f.level))
		whole := floats.Norm(direction, 2)
		for _, earlier := range directions {
			linalg.Axpy(-linalg.Dot(earlier, direction), earlier, direction)
		}
		norm := floats.Norm(direction, 2)
		if !(norm > 1e-8*whole) {
			return nil, 0, freeLevel
		}
		floats.Scale(1/norm, direction)
		linalg.Axpy(-linalg.Dot(direction, z), direction, z)
		directions, d = append(directions, direction), d+2*math.Log(norm)-2*f.logPrecisionFactor(w.parameters[j])
	}
	return z, d, ""
}

// update is what a vector a does: Mᵀ Hᵀa to each field's normals, and H M MᵀHᵀa to the predictions.
type update struct {
	weights []float64
	normals [][]float64
}

func (u *update) add(factor float64, v update) {
	linalg.Axpy(factor, v.weights, u.weights)
	for j := range u.normals {
		linalg.Axpy(factor, v.normals[j], u.normals[j])
	}
}

func (w *worker) updateOf(weights []float64) update {
	u := update{weights: weights}
	for j, f := range w.fields {
		normals := make([]float64, f.Prior.Size)
		for site, row := range f.rows {
			addRow(weights[site], row, normals)
		}
		f.multiply(w.point, w.parameters[j], true, normals)
		u.normals = append(u.normals, normals)
	}
	return u
}

// addResponse adds H M z to dst, for each field's normals z.
func (w *worker) addResponse(normals [][]float64, dst []float64) {
	for j, f := range w.fields {
		deviation := slices.Clone(normals[j])
		f.multiply(w.point, w.parameters[j], false, deviation)
		respond(f.rows, deviation, dst)
	}
}

// solve returns the update of K⁻¹b, and the part of b that is left to the errors. Where the system holds a kernel's covariance,
// that preconditions conjugate gradients on the roots' own. The gap r moves a draw by at most √(rᵀR⁻¹r) posterior sds.
func (w *worker) solve(s *system, b []float64) (update, []float64, error) {
	const tolerance, rounding, mostSteps = 1e-4, 1e-24, 200
	precondition := func(r []float64) []float64 { return s.divide(blas.NoTrans, s.divide(blas.Trans, slices.Clone(r))) }
	direction := precondition(b)
	if s.ofRoots {
		left := make([]float64, len(b))
		w.errors.addProduct(w.point, s.sd, direction, left)
		return w.updateOf(direction), left, nil
	}
	sum, gap := update{weights: make([]float64, len(b))}, slices.Clone(b)
	for _, f := range w.fields {
		sum.normals = append(sum.normals, make([]float64, f.Prior.Size))
	}
	goal, energy := max(tolerance, rounding*size(b, s.sd)), linalg.Dot(gap, direction)
	for step := 0; size(gap, s.sd) > goal; step++ {
		if step == mostSteps {
			return sum, nil, errors.New("the noise is too small beside the field's sd to draw the field. Raise the noise, or lower nu")
		}
		along, product := w.updateOf(direction), make([]float64, len(b))
		w.addResponse(along.normals, product)
		w.errors.addProduct(w.point, s.sd, direction, product)
		length := energy / linalg.Dot(direction, product)
		sum.add(length, along)
		linalg.Axpy(-length, product, gap)
		next := precondition(gap)
		before := energy
		energy = linalg.Dot(gap, next)
		direction = floats.AddScaledTo(next, next, energy/before, direction)
	}
	w.errors.addProduct(w.point, s.sd, sum.weights, gap)
	return sum, gap, nil
}
