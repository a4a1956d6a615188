package priors

import (
	"errors"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// parameter is an argument with a value for each entry of the unknown.
type parameter struct {
	name, doc          string
	positive, optional bool
	// field returns where the values go.
	field func(*sdk.Prior) *[]float64
}

func (p parameter) argument() sdk.Argument {
	return sdk.Argument{
		Name: p.name, Type: cty.List(sdk.FormulaType), Required: !p.optional, Variables: coordinates(),
		Doc: p.doc + " Give one number, one for each entry or, for a field, a formula over its axes and rasters.",
	}
}

// read returns the parameter at each entry. One that was left out is zero.
func (p parameter) read(config sdk.Config, s shape) ([]float64, error) {
	values := make([]float64, s.size)
	if !config.Has(p.name) {
		return values, nil
	}
	formulas := config.FormulaList(p.name)
	for _, f := range formulas {
		if names := f.Unknowns(); len(names) > 0 {
			return nil, config.Errorf(p.name, "%s depends on the unknown %s", p.name, names[0]).
				Fix("Use fixed values here, and combine the unknowns in the forward block, as in prior.a + prior.b * prior.c. " +
					"Only the precision of an mrf or gaussian prior may be unknown.")
		}
	}
	var err error
	switch len(formulas) {
	case 0:
		err = config.Errorf(p.name, "the list is empty").Fix("Give one number, or one for each entry.")
	case 1:
		err = p.broadcast(config, s, formulas[0], values)
	case s.size:
		err = p.list(config, formulas, values)
	default:
		err = config.Errorf(p.name, "%s has %d entries, but %s makes %d", p.name, len(formulas), s.source, s.size).
			Fix("Give one number, or one for each entry.")
	}
	if err != nil {
		return nil, err
	}
	return values, p.check(config, s, values)
}

func (p parameter) broadcast(config sdk.Config, s shape, f sdk.Formula, dst []float64) error {
	for _, coordinate := range coordinates() {
		if f.Uses(coordinate, nil) && !s.has(coordinate) {
			return config.Errorf(p.name, "%s varies with %s, but the unknown has no such axis", p.name, coordinate).
				Fix("Add %s to nodes or cells, or use a number.", coordinate)
		}
	}
	program, err := f.Bind(nil, s.places())
	if fault, ok := errors.AsType[*sdk.Error](err); ok {
		return config.Errorf(p.name, "%s", fault.Problem).Fix("%s", fault.Remedy)
	}
	if err == nil {
		program.Eval(nil, 0, dst)
	}
	return err
}

func (p parameter) list(config sdk.Config, formulas []sdk.Formula, dst []float64) error {
	for i, f := range formulas {
		var constant bool
		if dst[i], constant = f.Constant(); !constant {
			return config.Errorf(p.name, "the entry at index %d is a formula", i).Fix("Give a list of numbers, or one formula for the whole field.")
		}
	}
	return nil
}

func (p parameter) check(config sdk.Config, s shape, values []float64) error {
	for i, v := range values {
		if !linalg.Finite(v) {
			return config.Errorf(p.name, "%s is %g%s", p.name, v, s.locate(i)).
				Fix("Make it finite. A raster must have data at every node or cell centre.")
		}
		if p.positive && v <= 0 {
			return config.Errorf(p.name, "%s is %g%s", p.name, v, s.locate(i)).Fix("Make it greater than zero.")
		}
	}
	return nil
}
