package sdk

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// ClosedForm is a model as data: Sensitivity times the linear coefficients, plus
// a function f of the others. f is the first of Patches whose region holds the
// point. Where there is none, f is the model called with the linear
// coefficients at zero, so a polynomial is never used outside its region.
type ClosedForm struct {
	// Linear lists the linear coefficients by their ascending indices in a point.
	Linear []int
	// Sensitivity has a row for each site and a column for each of Linear.
	Sensitivity Matrix
	Patches     []Patch
	// Fields, which the engine sets, are the responses to the large fields that enter linearly and additively. They
	// change no evaluation. Rest is the prediction where their values are zero, if the model has no other input.
	Fields []FieldResponse
	Rest   []float64
}

// Patch is a polynomial chaos expansion over a box of standard variables
// ξ = Rotation·z, where z has one entry for each of Inputs.
type Patch struct {
	Inputs []PatchInput
	// Rotation is square, and need not be orthogonal. Empty means the identity.
	Rotation Matrix
	// Degrees holds, term after term, the degree in each variable.
	Degrees []int
	// Coefficients has a row for each term and a column for each site. A patch
	// without inputs has one term, and is a constant.
	Coefficients Matrix
	// Barrier says that the patch does not approximate the model. Its values are far
	// from any that fit the data, and lead towards another patch, so that it holds no
	// posterior mass. It is evaluated like any other. See [RefineRequest.Confine].
	Barrier bool
}

// PatchInput describes z = (c − Center)/Scale, for the coefficient c at Index
// in a point or, with Log, its logarithm. It also describes the variable ξ of
// the same position.
type PatchInput struct {
	Index         int
	Log           bool
	Center, Scale float64
	// Hermite selects polynomials in ξ that are orthonormal under the standard
	// normal density. Otherwise they are Legendre's, orthonormal on [−1, 1].
	Hermite bool
	// Lower and Upper bound ξ.
	Lower, Upper float64
}

// Validate reports a closed form that does not fit points of length dim and the
// given number of sites.
func (c *ClosedForm) Validate(dim, sites int) error {
	outside := func(i int) bool { return i < 0 || i >= dim }
	if slices.ContainsFunc(c.Linear, outside) || !slices.IsSorted(c.Linear) || !c.Sensitivity.wellFormed() ||
		len(c.Linear) > 0 && (c.Sensitivity.Rows != sites || c.Sensitivity.Cols != len(c.Linear)) {
		return fmt.Errorf("the sensitivity matrix must be %d by %d, for ascending indices below %d", sites, len(c.Linear), dim)
	}
	for _, p := range c.Patches {
		n := len(p.Inputs)
		switch {
		case !p.Coefficients.wellFormed() || p.Coefficients.Cols != sites || p.Coefficients.Rows < 1:
			return fmt.Errorf("a patch needs a column of coefficients for each of %d sites", sites)
		case len(p.Degrees) != n*p.Coefficients.Rows || n == 0 && p.Coefficients.Rows != 1 ||
			slices.ContainsFunc(p.Degrees, func(d int) bool { return d < 0 || d > maxDegree }):
			return fmt.Errorf("a patch needs a degree from 0 to %d for each term and input", maxDegree)
		case !p.Rotation.wellFormed() || !p.Rotation.Empty() && (p.Rotation.Rows != n || p.Rotation.Cols != n):
			return errors.New("a patch's rotation needs a row and a column for each input")
		case slices.ContainsFunc(p.Inputs, func(in PatchInput) bool { return outside(in.Index) }):
			return fmt.Errorf("a patch's inputs need indices below %d", dim)
		}
	}
	return nil
}

// linearStep finds a slope. A linear model allows any step. A huge one keeps the
// difference from cancelling, and a power of two divides out exactly.
const linearStep = 1 << 40

// Linearize returns the part of a model's closed form that follows from its
// [ModelInfo.Linear], by one evaluation for each linear coefficient and one more.
// If every input is linear the result is complete, with a constant patch.
func Linearize(ctx context.Context, model Model, unknowns Unknowns) (ClosedForm, error) {
	names := model.Info().Linear
	form := ClosedForm{Linear: unknowns.Indices(names...)}
	complete := !slices.ContainsFunc(unknowns, func(u Unknown) bool { return u.Input && !slices.Contains(names, u.Name) })
	if len(form.Linear) == 0 && !complete {
		return form, nil
	}
	origin := unknowns.Typical()
	for _, i := range form.Linear {
		origin[i] = 0
	}
	base, err := evaluateAll(ctx, model, [][]float64{origin})
	if err != nil {
		return form, err
	}
	form.Sensitivity = NewMatrix(len(base[0]), len(form.Linear))
	const batch = 256
	for first := 0; first < len(form.Linear); first += batch {
		var points [][]float64
		for _, i := range form.Linear[first:min(first+batch, len(form.Linear))] {
			point := slices.Clone(origin)
			point[i] = linearStep
			points = append(points, point)
		}
		columns, err := evaluateAll(ctx, model, points)
		if err != nil {
			return form, err
		}
		for j, column := range columns {
			for site, value := range column {
				form.Sensitivity.Row(site)[first+j] = (value - base[0][site]) / linearStep
			}
		}
	}
	if complete {
		form.Patches = []Patch{{Coefficients: Matrix{Rows: 1, Cols: len(base[0]), Data: base[0]}}}
	}
	return form, nil
}

// evaluateAll evaluates points of which none may fail.
func evaluateAll(ctx context.Context, model Model, points [][]float64) ([][]float64, error) {
	predictions, err := model.Evaluate(ctx, points)
	if err != nil {
		return nil, err
	}
	values := make([][]float64, len(predictions))
	for i, p := range predictions {
		if p.Failure != "" {
			return nil, fmt.Errorf("the model failed while its sensitivity was computed: %s", p.Failure)
		}
		values[i] = p.Values
	}
	return values, nil
}
