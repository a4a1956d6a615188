package priors

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/convert"

	"github.com/bayesflow-go/bayesflow/plugins/priors/internal/kle"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	defaultNu = 1.5
	// cacheAbove is the size of field from which modes are worth keeping on disk.
	cacheAbove = 400
)

func kleBlock() sdk.Block {
	return sdk.Block{
		Name: "kle",
		Doc: "The leading Karhunen-Loève modes of a covariance kernel, each scaled by the root of its eigenvalue. " +
			fmt.Sprintf("Set terms or energy. The values times the terms may be at most %d.", kle.MaxEntries),
		Arguments: []sdk.Argument{
			{Name: "kernel", Type: cty.String, Required: true, Choices: []string{string(kle.Gaussian), string(kle.Exponential), string(kle.Matern)},
				Doc: "With d the distance along an axis in units of its length, gaussian is exp(-sum d²/2) and exponential is exp(-sum |d|). " +
					"matern is the Matérn function of sqrt(2 nu sum d²)."},
			{Name: "length", Type: cty.DynamicPseudoType, Required: true,
				Doc: "The correlation length: one number, a list with one for each axis, or a map such as { x = 100, t = 5 }."},
			{Name: "variance", Type: cty.Number, Default: cty.NumberIntVal(1), Range: sdk.Positive(), Doc: "The kernel's value at zero distance."},
			{Name: "nu", Type: cty.Number, Range: &sdk.Range{Min: 0.25, Max: 20},
				Doc: fmt.Sprintf("The smoothness of matern, %g by default. At 0.5 the kernel is exp(-distance).", defaultNu)},
			{Name: "terms", Type: cty.Number, Range: sdk.Whole(1, kle.MaxTerms), Doc: "The number of modes to keep."},
			{Name: "energy", Type: cty.Number, Range: &sdk.Range{Max: 1, AboveMin: true},
				Doc: "The share of the variance to keep, such as 0.95. Modes with equal eigenvalues are kept together."},
		},
	}
}

func readKLE(block sdk.Config, s shape) (kle.Problem, error) {
	problem := kle.Problem{
		Axes: s.axes, Kernel: kle.Kernel(block.Text("kernel")), Variance: block.Number("variance"),
		Nu: defaultNu, Terms: block.Int("terms"), Energy: block.Number("energy"),
	}
	if s.axes == nil {
		return problem, block.Errorf("", "kle needs a field").Fix("Set nodes or cells in the prior.")
	}
	var errs []error
	if block.Has("terms") && block.Has("energy") {
		errs = append(errs, block.Errorf("energy", "both terms and energy are set").Fix("Keep one of them."))
	}
	if !block.Has("terms") && !block.Has("energy") {
		errs = append(errs, block.Errorf("", "kle does not say how many modes to keep").Fix("Set terms, or energy = 0.95."))
	}
	if block.Has("nu") {
		if problem.Nu = block.Number("nu"); problem.Kernel != kle.Matern {
			errs = append(errs, block.Errorf("nu", "the %s kernel takes no nu", problem.Kernel).Fix(`Remove nu, or set kernel = "matern".`))
		}
	}
	var err error
	problem.Lengths, err = readLengths(block, s.axes)
	return problem, errors.Join(append(errs, err)...)
}

func readLengths(block sdk.Config, axes []sdk.Axis) ([]float64, error) {
	var names []string
	for _, axis := range axes {
		names = append(names, axis.Name)
	}
	var values []cty.Value
	given := block.Get("length")
	switch kind := given.Type(); {
	case kind.IsMapType() || kind.IsObjectType():
		if byAxis := given.AsValueMap(); len(byAxis) == len(names) {
			for _, name := range names {
				if value, ok := byAxis[name]; ok {
					values = append(values, value)
				}
			}
		}
	case kind.IsListType() || kind.IsTupleType():
		values = given.AsValueSlice()
	default:
		values = slices.Repeat([]cty.Value{given}, len(names))
	}
	if len(values) != len(names) {
		return nil, block.Errorf("length", "length does not match the field's axes").
			Fix("Give one number, or one for each of %s.", strings.Join(names, ", "))
	}
	lengths := make([]float64, len(names))
	for i, value := range values {
		if number, err := convert.Convert(value, cty.Number); err == nil && !number.IsNull() {
			lengths[i], _ = number.AsBigFloat().Float64()
		}
		span := axes[i].Points[len(axes[i].Points)-1] - axes[i].Points[0]
		if !(lengths[i] > 0) || math.IsInf(lengths[i], 0) || math.IsInf(span/lengths[i], 0) {
			return nil, block.Errorf("length", "the length along %s is not a positive number", names[i]).
				Fix("Give a finite distance above zero, in the units of that axis.")
		}
	}
	return lengths, nil
}

// expand gives the prior its modes, with coefficients of mean zero.
func expand(ctx context.Context, block sdk.Config, problem kle.Problem, cache sdk.Cache, prior *sdk.Prior) error {
	if prior.Size <= cacheAbove {
		cache = sdk.Cache{}
	}
	modes, err := sdk.Cached(cache, "kle", func() (kle.Expansion, error) { return kle.Expand(ctx, problem) })
	if fault, ok := errors.AsType[*sdk.Error](err); ok {
		name := "energy"
		if block.Has("terms") {
			name = "terms"
		}
		return block.Errorf(name, "%s", fault.Problem).Fix("%s", fault.Remedy)
	}
	if err != nil {
		return err
	}
	terms := modes.Basis.Cols
	prior.Basis, prior.Size, prior.Location = modes.Basis, terms, make([]float64, terms)
	prior.Figures = []sdk.Figure{{Name: "terms", Value: float64(terms)}, {Name: "energy", Value: modes.Energy}}
	if modes.Untied != terms {
		prior.Warnings = append(prior.Warnings, *block.Errorf("terms", "%d terms split modes of equal variance, so the prior favours one direction", terms).
			Fix("Use %d terms to keep them together.", modes.Untied))
	}
	return nil
}
