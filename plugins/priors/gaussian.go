package priors

import (
	"context"
	"errors"
	"math"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// Up to maxDenseMRF values, an mrf without modes has a dense structure, which every sampler understands.
const maxDenseMRF = 4096

func meanParameter() parameter {
	return parameter{name: "mean", doc: "The mean, 0 by default.", optional: true}
}

func mrfSchema() sdk.Schema {
	return sdk.Schema{
		Name:    "mrf",
		Example: "precision = hyperprior.a\nnodes = { x = linspace(0, 1, 5) }",
		Doc: "A Markov random field, which favours smooth values. Its density is proportional to " +
			"precision^(n/2) exp(-precision/2 times the sum of squared differences between neighbours), for the field less its mean. " +
			"Without kle, n counts the values, and their overall level is left free. " +
			"With kle, the field is the mean plus a sum of n modes.",
		Arguments: append([]sdk.Argument{
			{Name: "precision", Type: sdk.FormulaType, Required: true, Doc: "A positive number, or a positive scalar unknown such as a gamma hyperprior."},
			meanParameter().argument(),
			{
				Name: "exponent", Type: cty.String, Choices: []string{"size", "rank"},
				Doc: `What n counts. "size", the default, is as in Jiang and Ou's paper. Without kle the differences leave the overall level free, ` +
					`so the density has the rank n - 1, and "rank" takes that. It lowers an unknown precision by about one part in n.`,
			},
		}, shapeArguments()...),
		Blocks: []sdk.Block{kleBlock()},
	}
}

func gaussianSchema() sdk.Schema {
	return sdk.Schema{
		Name:    "gaussian",
		Example: "nodes = { x = linspace(0, 1, 9) }\nkle {\n  kernel = \"matern\"\n  length = 0.3\n  terms  = 4\n}",
		Doc: "A Gaussian field: the mean plus the modes of kle, with independent normal coefficients of variance 1 / precision. " +
			"A scalar or a list takes no kle, and has independent entries of that variance.",
		Arguments: append([]sdk.Argument{
			meanParameter().argument(),
			{Name: "precision", Type: sdk.FormulaType, Doc: "Divides the covariance: a positive number, 1 by default, or a positive scalar unknown."},
		}, shapeArguments()...),
		Blocks: []sdk.Block{kleBlock()},
	}
}

// newGaussian returns the truncated expansion of Jiang and Ou (2016), eq. (23), with
// independent normal coefficients.
func newGaussian(ctx context.Context, request sdk.PriorRequest) (sdk.Prior, error) {
	return newJoint(ctx, request, func(s shape, expanded bool) error {
		if s.axes != nil && !expanded {
			return request.Config.Errorf("", "a gaussian field needs a kle block").
				Fix(`Add one with a kernel, a length, and terms or energy. For independent entries use prior "normal".`)
		}
		return nil
	})
}

// newMRF returns the Markov random field γ^(n/2) exp(−γ zᵀWz/2) of Wang and Zabaras
// (2006), which is the prior in Jiang and Ou (2016), eq. (26).
func newMRF(ctx context.Context, request sdk.PriorRequest) (sdk.Prior, error) {
	var lattice []int
	prior, err := newJoint(ctx, request, func(s shape, _ bool) error {
		lattice = s.lengths()
		if s.size < 2 {
			return request.Config.Errorf(s.source, "an mrf needs at least two values").Fix("Set nodes, cells or size.")
		}
		return nil
	})
	if err != nil {
		return prior, err
	}
	switch {
	case prior.Basis.Empty() && prior.Size > maxDenseMRF:
		prior.Lattice, prior.Improper = lattice, true
	case prior.Basis.Empty():
		prior.Structure, prior.Improper = laplacian(lattice), true
	default:
		prior.Structure = projectLaplacian(lattice, prior.Basis)
		prior.Improper = singular(prior.Structure)
	}
	// A connected lattice's Laplacian lacks only the constant, which modes may or may not span.
	if request.Config.Text("exponent") == "rank" && prior.Improper && prior.PrecisionFrom != "" {
		prior.Rank = prior.Size - 1
	}
	return prior, nil
}

// newJoint returns a Gaussian prior with the identity as its structure. It
// computes no modes unless everything, checkShape included, is in order.
func newJoint(ctx context.Context, request sdk.PriorRequest, checkShape func(s shape, expanded bool) error) (sdk.Prior, error) {
	config := request.Config
	prior := sdk.Prior{Family: sdk.Gaussian}
	precisionErr := readPrecision(request, &prior)
	s, err := readShape(config, "mean")
	if err != nil {
		return prior, errors.Join(err, precisionErr)
	}
	prior.Axes, prior.Size = s.axes, s.size
	if names := (sdk.Formula{Args: config.FormulaList("mean")}).Unknowns(); len(names) > 0 {
		return prior, config.Errorf("mean", "the mean of a correlated field cannot depend on the unknown %s", names[0]).
			Fix("Leave mean out, and add it where the field is used, as in prior.level + prior.field. That is the same model.")
	}
	mean, meanErr := meanParameter().read(request, s)
	block, expanded := config.Block("kle")
	err = errors.Join(precisionErr, meanErr, checkShape(s, expanded))
	if !expanded {
		prior.Location = mean
		return prior, err
	}
	problem, problemErr := readKLE(block, s)
	if err := errors.Join(err, problemErr); err != nil {
		return prior, err
	}
	prior.Mean = mean
	return prior, expand(ctx, block, problem, request.Cache, &prior)
}

func readPrecision(request sdk.PriorRequest, prior *sdk.Prior) error {
	config := request.Config
	if prior.Precision = 1; !config.Has("precision") {
		return nil
	}
	f := config.Formula("precision")
	if value, constant := f.Constant(); constant {
		if prior.Precision = value; !(value > 0) || math.IsInf(value, 0) {
			return config.Errorf("precision", "precision is %g", value).Fix("Make it finite and greater than zero.")
		}
		return nil
	}
	source := request.Unknowns.Find(f.Name)
	if f.Op != sdk.OpUnknown || source == nil {
		return config.Errorf("precision", "precision is a formula").Fix("Give a number, or one unknown by itself, such as hyperprior.gamma.")
	}
	if p := &source.Prior; p.Size != 1 || p.Axes != nil {
		return config.Errorf("precision", "the unknown %s is not a scalar", f.Name).Fix("Use a scalar, such as a gamma hyperprior.")
	}
	if lower, _ := source.Prior.Support(0); lower < 0 {
		return config.Errorf("precision", "the unknown %s can be negative", f.Name).
			Fix("Give it a positive distribution, such as gamma, lognormal or loguniform.")
	}
	prior.Precision, prior.PrecisionFrom = 0, f.Name
	return nil
}
