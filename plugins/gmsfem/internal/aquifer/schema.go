package aquifer

import (
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// Limits on the size of a problem.
const (
	// MaxCells is 4096 × 4096.
	MaxCells = 1 << 24
	// maxSteps bounds the time steps.
	maxSteps = 1_000_000
	// maxTests bounds the tests, which are solved side by side.
	maxTests = 1000
	// maxPeriods bounds the rates in one schedule.
	maxPeriods = 10_000
)

func formula(name, doc string, variables ...string) sdk.Argument {
	return sdk.Argument{Name: name, Doc: doc, Type: sdk.FormulaType, Variables: variables}
}

func required(argument sdk.Argument) sdk.Argument {
	argument.Required = true
	return argument
}

func numbers(name, doc string) sdk.Argument {
	return sdk.Argument{Name: name, Doc: doc, Type: cty.List(cty.Number), Required: true}
}

// Schema describes forward "darcy".
func Schema() sdk.Schema {
	return sdk.Schema{
		Name: "darcy",
		Example: `grid {
  x = linspace(0, 1, 13)
  y = linspace(0, 1, 13)
}
time { step = 0.125 }
conductivity = prior.a * exp(prior.field)
boundary "west" { head = 0 }
well "leak" {
  at    = prior.place
  rate  = 2
  width = 0.15
}
source = prior.b`,
		Doc: "Confined groundwater flow in two dimensions, S du/dt = div(k grad u) + f, by bilinear elements " +
			"and backward Euler. Without a time block it is steady. Any formula but active and where may hold unknowns.",
		Arguments: []sdk.Argument{
			required(formula("conductivity", "k at the cell centres; the transmissivity in a plan view. Positive.", "x", "y")),
			formula("conductivity_y", "k along y, which makes conductivity the one along x. Positive.", "x", "y"),
			formula("storage", "S at the cell centres; 1 if left out. Positive.", "x", "y"),
			formula("initial", "The head at t = 0; 0 if left out.", "x", "y"),
			formula("source", "Inflow per unit area, such as recharge; 0 if left out.", "x", "y", "t"),
			formula("active", "Cells at whose centre this is 0, false or without data are left out of the aquifer.", "x", "y"),
		},
		Blocks: []sdk.Block{{
			Name: "grid", Required: true, Doc: "The tensor grid, of at most 16,777,216 cells.",
			Arguments: []sdk.Argument{
				numbers("x", "The ascending edges of the cells along x."),
				numbers("y", "The ascending edges of the cells along y."),
			},
		}, {
			Name: "time", Doc: "Makes the model transient, from t = 0 to the last observation, in at most 1,000,000 steps.",
			Arguments: []sdk.Argument{
				{Name: "step", Type: cty.Number, Required: true, Range: sdk.Positive(), Doc: "The length of a step, or of the first ones."},
				{
					Name: "double_every", Type: cty.Number, Range: sdk.Whole(1, maxSteps),
					Doc: "Doubles the step after this many. It starts again from step at each change in a schedule.",
				},
			},
		}, {
			Name: "boundary", Label: "side", Choices: []string{"west", "east", "south", "north"}, Repeated: true,
			Doc: "The condition on one side: head, flux, or head with conductance. A side without one has no flow.",
			Arguments: []sdk.Argument{
				formula("head", "The fixed head or, with conductance, the head outside.", "x", "y", "t"),
				formula("flux", "Inflow per unit length, k du/dn.", "x", "y", "t"),
				formula("conductance", "Makes the inflow conductance * (head - u). Not negative.", "x", "y"),
			},
		}, {
			Name: "fixed_head", Repeated: true, Doc: "Cells whose four corners have a given head, such as a lake.",
			Arguments: []sdk.Argument{
				required(formula("where", "Picks the cells at whose centre it is not 0, false or without data.", "x", "y")),
				required(formula("head", "The head there.", "x", "y", "t")),
			},
		}, {
			Name: "leakage", Repeated: true, Doc: "Adds conductance * (head - u) to the source: an aquitard or a river bed.",
			Arguments: []sdk.Argument{
				required(formula("conductance", "Vertical conductivity over thickness, at the cell centres. Not negative.", "x", "y")),
				formula("head", "The head beyond the layer; 0 if left out.", "x", "y", "t"),
			},
		}, wellBlock("A well, which runs in every test."), {
			Name: "test", Label: "name", Repeated: true,
			Doc:    "One of up to 1000 experiments on the same aquifer. Each observation names its test.",
			Blocks: []sdk.Block{wellBlock("A well that runs in this test only.")},
		}},
	}
}

func wellBlock(doc string) sdk.Block {
	return sdk.Block{
		Name: "well", Label: "name", Repeated: true, Doc: doc + " Give it a rate or a schedule.",
		Arguments: []sdk.Argument{
			{Name: "at", Type: cty.List(sdk.FormulaType), Required: true, Doc: "The position [x, y]."},
			formula("rate", "Inflow per unit time; negative for pumping.", "t"),
			formula("width", "Spreads the rate as a Gaussian of this standard deviation. Without it the well is a point."),
		},
		Blocks: []sdk.Block{{
			Name: "schedule", Doc: "Rates that change in jumps. Time steps land on each change.",
			Arguments: []sdk.Argument{
				numbers("times", "The ascending times, at most 10,000, at which each rate starts. Before the first, the well is off."),
				{Name: "rates", Type: cty.List(sdk.FormulaType), Required: true, Doc: "One rate for each time."},
			},
		}},
	}
}
