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
		Doc: p.doc + " Give one number, one for each entry or, for a field, a formula over its axes and rasters." + p.unknownsDoc(),
	}
}

func (p parameter) unknownsDoc() string {
	if p.field == nil {
		return ""
	}
	return " It may use other unknowns."
}

// read returns the parameter at each entry, with any unknowns in the middle of their priors. One that was left out is zero.
func (p parameter) read(request sdk.PriorRequest, s shape) ([]float64, error) {
	config, values := request.Config, make([]float64, s.size)
	if !config.Has(p.name) {
		return values, nil
	}
	formulas := config.FormulaList(p.name)
	var err error
	switch len(formulas) {
	case 0:
		err = config.Errorf(p.name, "the list is empty").Fix("Give one number, or one for each entry.")
	case 1:
		err = p.evaluate(request, s, formulas[0], values)
	case s.size:
		for i := 0; i < s.size && err == nil; i++ {
			var constant bool
			if values[i], constant = formulas[i].Constant(); !constant {
				err = p.evaluate(request, shape{size: 1}, formulas[i], values[i:i+1])
			}
		}
	default:
		err = config.Errorf(p.name, "%s has %d entries, but %s makes %d", p.name, len(formulas), s.source, s.size).
			Fix("Give one number, or one for each entry.")
	}
	if err != nil {
		return nil, err
	}
	return values, p.check(config, s, values)
}

func (p parameter) evaluate(request sdk.PriorRequest, s shape, f sdk.Formula, dst []float64) error {
	config := request.Config
	if source := request.Unknowns.Find(f.Name); p.positive && f.Op == sdk.OpUnknown && source != nil && !source.Prior.Expanded() {
		if lower, _ := source.Prior.Support(0); lower < 0 {
			return config.Errorf(p.name, "the unknown %s can be negative", f.Name).Fix("Give it a positive distribution, such as halfnormal or halfcauchy.")
		}
	}
	for _, coordinate := range coordinates() {
		if f.Uses(coordinate, request.Unknowns) && !s.has(coordinate) {
			return config.Errorf(p.name, "%s varies with %s, but the unknown has no such axis", p.name, coordinate).
				Fix("Add %s to nodes or cells and give one formula for the whole field, or use a number.", coordinate)
		}
	}
	program, err := f.Bind(request.Unknowns, (&sdk.Prior{Size: s.size, Axes: s.axes}).Places())
	if fault, ok := errors.AsType[*sdk.Error](err); ok {
		return config.Errorf(p.name, "%s", fault.Problem).Fix("%s", fault.Remedy)
	}
	if err == nil {
		program.Eval(request.Unknowns.Typical(), 0, dst)
	}
	return err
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
