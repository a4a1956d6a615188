package language

import (
	"maps"
	"slices"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/language/expression"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The argument types that only the engine's blocks have.
var (
	samplerType      = cty.Object(map[string]cty.Type{"sampler": cty.String})
	candidateType    = cty.Object(map[string]cty.Type{"candidate": cty.String})
	observationsType = cty.Object(map[string]cty.Type{"observations": cty.String})
	// textColumnType is a fixed text, or a column of a table read as text between that and a suffix.
	textColumnType = cty.Object(map[string]cty.Type{"text": cty.String, "column": cty.String, "suffix": cty.String})
)

// referenceKinds returns the kinds of block to which an argument type refers, or nil.
func referenceKinds(t cty.Type) []Kind {
	switch {
	case t.Equals(sdk.ModelType):
		return []Kind{Forward, Reduction}
	case t.Equals(candidateType):
		return []Kind{Forward, Reduction, Sampler}
	case t.Equals(samplerType):
		return []Kind{Sampler}
	case t.Equals(observationsType):
		return []Kind{Observations}
	default:
		return nil
	}
}

// References returns the addresses in an argument that is a reference or a list of them.
func References(c sdk.Config, name string) []string {
	var addresses []string
	if c.Has(name) {
		for _, reference := range expression.Flatten([]cty.Value{c.Get(name)}) {
			addresses = append(addresses, reference.AsValueSlice()[0].AsString())
		}
	}
	return addresses
}

// TypeName describes an argument type to users.
func TypeName(t cty.Type) string {
	for _, named := range []struct {
		t    cty.Type
		name string
	}{
		{sdk.FormulaType, "formula"}, {sdk.UnknownType, "unknown"}, {sdk.ModelType, "model"}, {sdk.PathType, "path"},
		{samplerType, "sampler"}, {candidateType, "model or sampler"}, {observationsType, "observations"}, {textColumnType, "text or column"},
		{cty.DynamicPseudoType, "constant"}, {cty.String, "text"},
	} {
		if t.Equals(named.t) {
			return named.name
		}
	}
	switch {
	case t.IsListType() || t.IsSetType():
		return "list of " + TypeName(t.ElementType())
	case t.IsMapType():
		return "map of " + TypeName(t.ElementType())
	case t.IsObjectType():
		return "map"
	default:
		return t.FriendlyName()
	}
}

// SharedSchema returns the arguments that the engine reads from a kind of block.
// The type matters only for an executor.
func SharedSchema(kind Kind, blockType string) sdk.Schema {
	schema := unlabelledSchema(kind, blockType)
	if kind.labelled() {
		schema.Arguments = append(schema.Arguments, labelArguments()...)
	}
	return schema
}

func unlabelledSchema(kind Kind, blockType string) sdk.Schema {
	switch kind {
	case Reduction:
		return sdk.Schema{Doc: "A cheaper model made from another.", Arguments: []sdk.Argument{
			{Name: "model", Type: sdk.ModelType, Required: true, Doc: "The model to reduce."},
		}}
	case Prior, Hyperprior:
		return sdk.Schema{Doc: "An unknown and its distribution.", Arguments: []sdk.Argument{
			{Name: "truth", Type: cty.List(sdk.FormulaType), Variables: []string{"x", "y", "z", "t"},
				Doc: "The true value in a synthetic study: a number, a list or a formula. Simulated observations use it, and the run reports its error."},
			{Name: "truth_seed", Type: cty.Number, Range: sdk.Whole(0, 1e9), Doc: "Draws the true value from the prior with this seed."},
			{Name: "start", Type: cty.List(sdk.FormulaType), Variables: []string{"x", "y", "z", "t"},
				Doc: "A value for the search for modes to try, beside those that it draws from the prior: a number, a list or a formula. It does not change the posterior."},
		}}
	case Sampler:
		return samplerSchema()
	case Observations:
		return observationsSchema()
	case Compare:
		return compareSchema()
	case Predict:
		return predictSchema()
	case Output:
		return sdk.Schema{Doc: "A quantity that follows from the unknowns. Each sampler that draws them summarises and stores it like an unknown.", Arguments: []sdk.Argument{
			{Name: "value", Type: cty.List(sdk.FormulaType), Required: true, Doc: "A formula over unknowns and other outputs, or a list of them."},
		}}
	case Plugin:
		return sdk.Schema{Doc: "Pins the plugin that the label names.", Arguments: []sdk.Argument{
			{Name: "version", Type: cty.String, Doc: `The version that it must report. "1.2" accepts any 1.2.x.`},
			{Name: "sha256", Type: cty.String, Doc: "The SHA-256 of its executable, checked before it is started."},
		}}
	case Executor:
		return executorSchema(blockType)
	default:
		return sdk.Schema{}
	}
}

func observationsArgument() sdk.Argument {
	return sdk.Argument{Name: "observations", Type: cty.List(observationsType), Doc: "The blocks that form the likelihood. By default, all."}
}

func samplerSchema() sdk.Schema {
	return sdk.Schema{Doc: "A posterior under a model.", Arguments: []sdk.Argument{
		{Name: "model", Type: sdk.ModelType, Required: true, Doc: "The model whose posterior is drawn."},
		{Name: "chains", Type: cty.Number, Default: cty.NumberIntVal(4), Range: sdk.Whole(1, 256), Doc: "The number of chains."},
		{Name: "warmup", Type: cty.Number, Range: sdk.Whole(0, 1e9), Doc: "Iterations of each chain that are not stored. By default the sampler chooses."},
		{Name: "draws", Type: cty.Number, Range: sdk.Whole(1, 1e9), Doc: "Iterations of each chain after warm-up. Without it, the run goes on until `ess` is reached."},
		{Name: "thin", Type: cty.Number, Default: cty.NumberIntVal(1), Range: sdk.Whole(1, 1e6), Doc: "Stores one iteration in this many."},
		{Name: "ess", Type: cty.Number, Range: sdk.Whole(10, 1e8), Doc: "The bulk ESS that every unknown must reach, with an R-hat of at most 1.01. By default 1000, or 400 beside `draws`, where it only judges the result."},
		{Name: "max_draws", Type: cty.Number, Range: sdk.Whole(1, 1e9),
			Doc: "Caps the iterations after warm-up in pursuit of `ess`. By default 1,000,000 stored draws for a closed form and 100,000 otherwise, and at most 10^8 stored numbers."},
		{Name: "tolerance", Type: cty.Number, Range: &sdk.Range{Min: 1e-6, Max: 10},
			Doc: "The KL divergence from the full model's posterior, in nats, that the stored draws must be within."},
		{Name: "repair", Type: cty.String, Default: cty.StringVal("auto"), Choices: []string{"auto", "refine", "reduced"},
			Doc: "How `tolerance` is met. `auto` drops a reduction that saves nothing and refines the others, `refine` tries refining all first, and `reduced` fails rather than sample the full model."},
		{Name: "predictive_draws", Type: cty.Number, Range: sdk.Whole(0, 1e6), Operational: true,
			Doc: "At how many draws, over all chains, the netCDF file holds `log_likelihood` and `posterior_predictive`. By default up to 1000, and fewer for a slow model or many readings. 0 leaves them out."},
		{Name: "field_draws", Type: cty.Number, Range: sdk.Whole(1, 1e5), Operational: true,
			Doc: "The most draws, over all chains, that are kept whole of a field of over 4096 values. By default as many as fit in 256 MiB, up to 1000. Chains that have begun keep their number."},
		observationsArgument(),
	}}
}

func observationsSchema() sdk.Schema {
	formula := func(name, doc string) sdk.Argument {
		return sdk.Argument{Name: name, Type: sdk.FormulaType, Variables: []string{"row"}, Doc: doc}
	}
	return sdk.Schema{
		Doc: "Data, from a file or simulated. All such blocks together form the likelihood.",
		Arguments: slices.Concat([]sdk.Argument{
			{Name: "noise", Type: sdk.FormulaType, Required: true, Variables: []string{"x", "y", "z", "t", "row"},
				Doc: "The standard deviation of the noise. It may use `row` or an unknown, and beside `correlated` it may be 0."},
			{Name: "degrees_of_freedom", Type: sdk.FormulaType,
				Doc: "Makes the noise Student's t, with `noise` as its scale, so that a wild reading counts for little. A positive number, such as 4, or an unknown."},
			{Name: "offset", Type: sdk.FormulaType, Variables: []string{"x", "y", "z", "t", "row"},
				Doc: "Is added to any model's prediction, as an unknown datum or trend is. It may use `row` and unknowns."},
			{Name: "file", Type: sdk.PathType, Doc: "A table of readings."},
			{Name: "simulate", Type: sdk.ModelType, Doc: "The forward model that makes the data, with every unknown at its truth."},
			atArgument("Where and when to simulate."),
			{Name: "seed", Type: cty.Number, Range: sdk.Whole(0, 1e9), Doc: "Seeds the simulated noise, which does not change with `--seed`. By default 1."},
			{Name: "test", Type: textColumnType, Doc: "The pumping test to which the rows belong. One made by `for_each` may be named by its key."},
			formula("x", "By default the column x."),
			formula("y", "By default the column y."),
			formula("t", "By default the column t, time, datetime or date, or with `origin` the only column of dates."),
			formula("value", "By default the column value."),
			{Name: "where", Type: sdk.FormulaType, Variables: []string{"x", "y", "z", "t", "row"}, Doc: `Keeps only the rows for which it holds, as in row.quality == "good".`},
			{Name: "name", Type: textColumnType, Doc: "Names each row for a simulator. By default the column name, or else well."},
		}, coordinateArguments(), tableArguments()),
		Blocks: []sdk.Block{{
			Name: "correlated",
			Doc:  "Adds a Gaussian error of covariance sd² exp(−|t − t′|/time) between the rows at one place and in one test.",
			Arguments: []sdk.Argument{
				{Name: "sd", Type: sdk.FormulaType, Required: true, Variables: []string{"x", "y", "z", "row"}, Doc: "Its standard deviation: a number or an unknown, which may differ between places."},
				{Name: "time", Type: sdk.FormulaType, Required: true, Variables: []string{"x", "y", "z", "row"}, Doc: "The time over which its correlation falls to 1/e."},
			},
		}},
	}
}

func tableArguments() []sdk.Argument {
	text := func(name, doc string) sdk.Argument { return sdk.Argument{Name: name, Type: cty.String, Doc: doc} }
	return []sdk.Argument{
		{Name: "wells", Type: sdk.PathType, Doc: "A table of well names with x and y, joined to the readings."},
		{Name: "wide", Type: cty.Bool, Doc: "Says that each column beside the time is a series, as in MODFLOW's output of observations. A cell is then a row, with the columns `name` and `value`."},
		text("origin", `The date and time at which t is 0, such as "2024-03-01 08:00".`),
		text("time_unit", "The unit of t for dates: seconds, minutes, hours, days or years."),
		text("time_zone", `The zone of the origin and of dates that state none, such as "Europe/Amsterdam". Its daylight saving is applied.`),
		text("time_format", `"hh:mm" or "mm:ss", for times in two parts. By default the column's name decides, or else they are hours and minutes.`),
		text("date_order", "dmy, mdy or ymd, where the file leaves it open."),
		text("format", "csv, tsv, whitespace, xlsx, mon, lev, xle, toa5, dino, geoeas, rdb or smp. By default it is detected."),
		text("encoding", "The file's encoding. By default it is detected."),
		text("separator", `",", ";", "|", ":", "tab" or "whitespace". By default it is detected.`),
		text("decimal", "The decimal mark. By default it is detected."),
		text("sheet", "The sheet of a workbook."),
		{Name: "skip", Type: cty.Number, Range: sdk.Whole(0, 1e6), Doc: "Lines to drop from the top."},
		{Name: "columns", Type: cty.List(cty.String), Doc: "Column names for a file without a header."},
		{Name: "missing", Type: cty.List(cty.String), Doc: "Further spellings of a missing value."},
		{Name: "average", Type: averageType(), Doc: "Replaces the readings by their means over intervals of t: `{ interval = 60 }`, `{ per_decade = 20 }` or `{ edges = [...] }`. " +
			"The noise of a mean of n is `noise`/√n, or `noise` with `independent = false`. `columns` lists a model's columns to average too."},
	}
}

func averageType() cty.Type {
	keys := map[string]cty.Type{
		"interval": cty.Number, "per_decade": cty.Number, "edges": cty.List(cty.Number), "independent": cty.Bool, "columns": cty.List(cty.String),
	}
	return cty.ObjectWithOptionalAttrs(keys, slices.Collect(maps.Keys(keys)))
}

func atArgument(doc string) sdk.Argument {
	return sdk.Argument{Name: "at", Type: cty.Map(cty.DynamicPseudoType),
		Doc: doc + " Every combination of the lists `x`, `y` and `t`, x fastest; `points`, a list of [x, y], may replace x and y. " +
			"For a model that understands them, `z`, `screen`, `layer`, `cell` and `flow` run between y and t. Other lists become columns of `row`."}
}

func compareSchema() sdk.Schema {
	return sdk.Schema{Doc: "Ranks models of the same readings by how well they predict them or, with `reference`, measures the cost and the error of reductions.", Arguments: []sdk.Argument{
		{Name: "reference", Type: sdk.ModelType, Doc: "The model that is taken as right. Without it, the candidates are ranked, and their unknowns may differ."},
		{Name: "candidates", Type: cty.List(candidateType), Required: true,
			Doc: "The models to compare. A block with for_each stands for all its instances. A ranking also takes samplers, whose error models may differ."},
		{Name: "block", Type: cty.Number, Range: sdk.Whole(1, 1e9),
			Doc: "How many consecutive readings at a place a ranking leaves out together. By default 1, or up to √n of n readings where errors are correlated."},
		{Name: "tolerance", Type: cty.Number, Default: cty.NumberFloatVal(0.1), Range: &sdk.Range{Min: 1e-6, Max: 10}, Doc: "The KL divergence in nats up to which a candidate is trusted."},
		{Name: "ess", Type: cty.Number, Default: cty.NumberIntVal(2000), Range: sdk.Whole(100, 1e5), Doc: "The bulk ESS to which each posterior is sampled."},
		{Name: "prior_draws", Type: cty.Number, Default: cty.NumberIntVal(200), Range: sdk.Whole(1, 1e5), Doc: "The number of prior draws for the L2 error."},
		observationsArgument(),
	}}
}

func predictSchema() sdk.Schema {
	return sdk.Schema{Doc: "The posterior mean and credible band of a model's output at new places and times, without noise.", Arguments: []sdk.Argument{
		{Name: "sampler", Type: samplerType, Required: true, Doc: "The posterior to use."},
		{Name: "model", Type: sdk.ModelType, Doc: "The model that predicts. By default the full model under the sampler's."},
		atArgument("Where and when to predict."),
		{Name: "map", Type: mapType(),
			Doc: "A map at every combination of the ascending lists `x` and `y`, at the time `t` and at one `z`, `screen` or `layer`."},
		{Name: "test", Type: cty.String, Doc: "The pumping test to predict."},
		{Name: "level", Type: cty.Number, Default: cty.NumberFloatVal(0.9), Range: &sdk.Range{Min: 0.1, Max: 0.999}, Doc: "The probability inside the band."},
		{Name: "draws", Type: cty.Number, Default: cty.NumberIntVal(400), Range: sdk.Whole(10, 1e5), Doc: "The number of posterior draws to evaluate."},
	}}
}

func executorSchema(name string) sdk.Schema {
	if name != "slurm" {
		return sdk.Schema{Doc: "Runs all work on this machine. It is the default."}
	}
	return sdk.Schema{Doc: "Sends batches of evaluations, chains and compare candidates to Slurm as job arrays.", Arguments: []sdk.Argument{
		{Name: "partition", Type: cty.String, Doc: "As for sbatch."},
		{Name: "account", Type: cty.String, Doc: "As for sbatch."},
		{Name: "time", Type: cty.String, Doc: `The time limit of one task, such as "02:00:00".`},
		{Name: "memory", Type: cty.String, Doc: `The memory of one task, such as "4G".`},
		{Name: "cpus", Type: cty.Number, Default: cty.NumberIntVal(1), Range: sdk.Whole(1, 1024), Doc: "The cores of one task."},
		{Name: "batch", Type: cty.Number, Default: cty.NumberIntVal(32), Range: sdk.Whole(1, 1e6), Doc: "The evaluations in one task. Smaller batches are evaluated where the engine runs."},
		{Name: "retries", Type: cty.Number, Default: cty.NumberIntVal(2), Range: sdk.Whole(0, 20), Doc: "How often a lost task is submitted again."},
	}}
}
