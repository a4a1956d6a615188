package priors

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/infer/matern"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func maternSchema() sdk.Schema {
	const unknowns = " It may use other unknowns."
	return sdk.Schema{
		Name:    "matern",
		Example: "cells  = { x = linspace(0, 1, 9) }\nsd     = 1.5\nlength = 0.3",
		Doc: "A stationary Gaussian field on one to three axes, with an unknown for every cell or node. With d the distance along an " +
			"axis in units of its length, two values have the correlation of the Matérn function of sqrt(2 nu sum d²).",
		Arguments: append([]sdk.Argument{
			{Name: "mean", Type: cty.List(sdk.FormulaType), Variables: coordinates(),
				Doc: "The mean, 0 by default: one formula over the field's axes, rasters and other unknowns, or a number for each entry."},
			{Name: "sd", Type: sdk.FormulaType, Required: true, Variables: coordinates(), Range: sdk.Positive(), Doc: "The standard deviation of each value." + unknowns},
			{Name: "length", Type: cty.List(sdk.FormulaType), Required: true, Range: sdk.Positive(),
				Doc: "The correlation length: one, or a list with one for each axis in the order x, y, z, t." + unknowns},
			{Name: "nu", Type: cty.Number, Default: cty.NumberFloatVal(defaultNu), Range: &sdk.Range{Min: 0.25, Max: 20},
				Doc: "The smoothness. At 0.5 the kernel is exp(-distance)."},
		}, slices.DeleteFunc(shapeArguments(), func(a sdk.Argument) bool { return a.Name == "size" })...),
	}
}

func newMatern(_ context.Context, request sdk.PriorRequest) (sdk.Prior, error) {
	config := request.Config
	s, err := readMaternShape(config)
	if err != nil {
		return sdk.Prior{}, err
	}
	m := &sdk.Matern{Nu: config.Number("nu"), SD: config.Formula("sd")}
	prior := sdk.Prior{Family: sdk.Gaussian, Size: s.size, Axes: s.axes, Location: make([]float64, s.size), Precision: 1, Matern: m}
	sd, values := parameter{name: "sd", positive: true}, make([]float64, s.size)
	sdErr := sd.evaluate(request, s, m.SD, values)
	if sdErr == nil {
		sdErr = sd.check(config, s, values)
	}
	if err := errors.Join(readMaternMean(request, s, &prior), sdErr, readMaternLengths(request, s, m)); err != nil {
		return prior, err
	}
	m.Neighbours = neighbours(s, m.Lengths)
	return prior, nil
}

func readMaternShape(config sdk.Config) (shape, error) {
	name := "cells"
	switch nodes, cells := config.Has("nodes"), config.Has("cells"); {
	case nodes && cells:
		return shape{}, config.Errorf("cells", "both nodes and cells are set").Fix("Keep one of them.")
	case nodes:
		name = "nodes"
	case !cells:
		return shape{}, config.Errorf("", "a matern prior needs a field").Fix("Set cells or nodes, as in cells = { x = linspace(0, 1000, 101) }.")
	}
	s, err := readField(config, name)
	if err == nil && len(s.axes) > matern.MaxAxes {
		err = config.Errorf(name, "the field has %d axes", len(s.axes)).Fix("Use at most %d.", matern.MaxAxes)
	}
	return s, err
}

func readMaternMean(request sdk.PriorRequest, s shape, prior *sdk.Prior) error {
	values, err := meanParameter().read(request, s)
	switch formulas := request.Config.FormulaList("mean"); {
	case err != nil || len(formulas) == 0:
	case len(formulas) == 1:
		prior.Matern.Mean = formulas[0]
	case len(sdk.Formula{Args: formulas}.Unknowns()) > 0:
		err = request.Config.Errorf("mean", "the mean is a list that holds an unknown").Fix("Give one formula for the whole field, as in hyperprior.level + hyperprior.trend * x.")
	default:
		prior.Mean = values
	}
	return err
}

func readMaternLengths(request sdk.PriorRequest, s shape, m *sdk.Matern) error {
	config, length := request.Config, parameter{name: "length", positive: true}
	if m.Lengths = config.FormulaList("length"); len(m.Lengths) == 1 {
		m.Lengths = slices.Repeat(m.Lengths, len(s.axes))
	}
	if len(m.Lengths) != len(s.axes) {
		var names []string
		for _, axis := range s.axes {
			names = append(names, axis.Name)
		}
		return config.Errorf("length", "length does not match the field's axes").Fix("Give one, or one for each of %s.", strings.Join(names, ", "))
	}
	m.TypicalLengths = make([]float64, len(s.axes))
	for a, axis := range s.axes {
		if err := length.evaluate(request, shape{size: 1}, m.Lengths[a], m.TypicalLengths[a:a+1]); err != nil {
			return err
		}
		// Farther apart than this, the squares of distances in units of the length leave the range of numbers.
		const widest = 1e30
		if share := (axis.Points[len(axis.Points)-1] - axis.Points[0]) / m.TypicalLengths[a]; !(share > 0) || math.Abs(math.Log(share)) > math.Log(widest) {
			return config.Errorf("length", "the length along %s is %g", axis.Name, m.TypicalLengths[a]).Fix("Give a distance above zero, in the units of that axis.")
		}
	}
	return nil
}

// neighbours returns [sdk.Matern.Neighbours]. docs/fields.md gives the errors that they leave. In a volume whose
// lengths vary apart, the weights are found for many more lengths, so each must cost less.
func neighbours(s shape, lengths []sdk.Formula) int {
	switch len(slices.DeleteFunc(s.lengths(), func(n int) bool { return n == 1 })) {
	case 0, 1:
		return 16
	case 2:
		return 120
	default:
		return [...]int{240, 240, 160, 96}[min(len(sdk.Formula{Args: lengths}.Unknowns()), 3)]
	}
}
