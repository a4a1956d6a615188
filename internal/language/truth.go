package language

import (
	"math"

	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
)

// Truth returns the values in a prior's truth argument, or nil if it has none.
func (b *Block) Truth() ([]float64, error) {
	if b.Shared.Has("truth") && b.Shared.Has("truth_seed") {
		return nil, b.Shared.Errorf("truth_seed", "truth and truth_seed are both given").Fix("Remove one of them.")
	}
	return b.givenValues("truth")
}

// readStart sets a prior's Start, which must lie inside the prior.
func readStart(b *Block) error {
	values, err := b.givenValues("start")
	if err != nil || values == nil {
		return err
	}
	if !b.Prior.Basis.Empty() {
		b.Start, err = b.Prior.Project(values)
		return err
	}
	// The start of a matern field stays values, since its coefficients depend on its parents.
	for i, v := range values {
		if lower, upper := b.Prior.Support(i); !(lower < v && v < upper) {
			return b.Shared.Errorf("start", "the start %g does not lie inside the prior, which spans %g to %g", v, lower, upper).Fix("Move it between the bounds.")
		}
	}
	b.Start = values
	return nil
}

// givenValues returns a value for each entry of a prior from the named argument, or nil if that was left out.
func (b *Block) givenValues(name string) ([]float64, error) {
	formulas, count := b.Shared.FormulaList(name), b.Prior.Len()
	if !b.Shared.Has(name) {
		return nil, nil
	}
	if len(formulas) != 1 && len(formulas) != count {
		return nil, b.Shared.Errorf(name, "the %s has %d values, but the unknown has %d", name, len(formulas), count).Fix("Give one formula, or one number for each value.")
	}
	values := make([]float64, count)
	if len(formulas) == 1 {
		places := b.Prior.Places()
		program, err := formulas[0].Bind(nil, places)
		if err != nil || places.T == nil && formulas[0].Uses("t", nil) {
			return nil, b.Shared.Errorf(name, "the %s uses an unknown, or a coordinate that this unknown lacks", name).Fix("Use constants and the unknown's own axes.")
		}
		program.Eval(nil, 0, values)
	} else {
		for i, f := range formulas {
			var constant bool
			if values[i], constant = f.Constant(); !constant {
				values[i] = math.NaN()
			}
		}
	}
	if i := linalg.FirstNonFinite(values); i >= 0 {
		return nil, b.Shared.Errorf(name, "value %d of the %s is not a finite constant", i, name).Fix("Check the formula, and that any raster covers the field.")
	}
	return values, nil
}

// checkTruth warns of a truth that the prior excludes.
func checkTruth(b *Block, report diagnostic.Reporter) error {
	values, err := b.Truth()
	for i := 0; i < len(values) && b.Prior.Basis.Empty(); i++ {
		if lower, upper := b.Prior.Support(i); values[i] < lower || values[i] > upper {
			report(diagnostic.Warning(b.Place("truth"), "The posterior cannot reach it.", "the truth %g lies outside the prior, which spans %g to %g", values[i], lower, upper))
			break
		}
	}
	return err
}
