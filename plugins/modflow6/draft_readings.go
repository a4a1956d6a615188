package modflow6

import (
	"cmp"
	"context"
	"errors"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The noise of a first workflow is levelShare of the range of all levels, and flowShare of a flow's greatest size.
const levelShare, flowShare = 0.02, 0.1

// writeReadings writes tables of the model's own values, and their blocks. It returns what the model says of itself.
func writeReadings(ctx context.Context, w *drafting.Writer, sim *simulation.Simulation) (sdk.ModelInfo, error) {
	levels, flows := namedExamples(sim)
	if len(levels) == 0 {
		levels = cellExamples(sim)
	}
	if len(flows) == 0 {
		flows = flowExamples(sim)
	}
	steps, kind := spread(sim.Steps, exampleTimes), "SYNTHETIC: the model's own values"
	info, err := solveExamples(ctx, sim, slices.Concat(levels, flows), steps)
	if err != nil && len(flows) > 0 && ctx.Err() == nil {
		flows = nil
		info, err = solveExamples(ctx, sim, levels, steps)
	}
	if err == nil {
		w.Note("The readings are SYNTHETIC: they are the model's own values, so the multipliers come out near 1. Replace them, and their noise, by yours.")
	} else {
		kind = "TO BE FILLED IN: the values are only placeholders"
		w.Note("To do: fill in the readings, which are 0 for now, since the model gave no values: %v", err)
	}
	w.Line("")
	w.Comment("EDIT: replace these readings by your own. A site may also be given by x and y, with layer or z.")
	writeExamples(w, sim, "heads", kind, levels, steps)
	writeExamples(w, sim, "flows", kind, slices.DeleteFunc(flows, func(e *example) bool { return greatest(e.values) == 0 }), steps)
	return info, ctx.Err()
}

func greatest(values []float64) float64 { return max(slices.Max(values), -slices.Min(values)) }

// solveExamples sets their values to those of the simulation as it is, or else to 0.
func solveExamples(ctx context.Context, sim *simulation.Simulation, examples []*example, steps []simulation.Step) (info sdk.ModelInfo, _ error) {
	for _, e := range examples {
		e.values = make([]float64, len(steps))
	}
	scratch, err := os.MkdirTemp("", "bayesflow-draft-")
	if err != nil {
		return info, err
	}
	defer os.RemoveAll(scratch)
	model, err := newModel(ctx, sdk.ModelRequest{Config: plainConfig(sim), Sites: exampleSites(sim, examples, steps), Evaluations: 1, Scratch: scratch})
	if err != nil {
		return info, err
	}
	if builder, ok := model.(sdk.Builder); ok {
		if err := builder.Build(ctx); err != nil {
			return model.Info(), err
		}
	}
	predictions, err := model.Evaluate(ctx, [][]float64{{}})
	if err == nil && predictions[0].Failure != "" {
		// The folder of the failed run is not kept.
		reason, _, _ := strings.Cut(predictions[0].Failure, "; see the files")
		err = errors.New(reason)
	}
	for k := 0; err == nil && k < len(examples); k++ {
		copy(examples[k].values, predictions[0].Values[k*len(steps):])
	}
	return model.Info(), err
}

// plainConfig returns the block that reads a simulation and changes nothing.
func plainConfig(sim *simulation.Simulation) sdk.Config {
	values := map[string]cty.Value{}
	for _, argument := range schema().Arguments {
		if values[argument.Name] = argument.Default; argument.Default == cty.NilVal {
			values[argument.Name] = cty.NullVal(cty.DynamicPseudoType)
		}
	}
	for _, block := range schema().Blocks {
		values[block.Name] = cty.EmptyTupleVal
	}
	if values["simulation"] = cty.ObjectVal(map[string]cty.Value{"path": cty.StringVal(sim.Path)}); len(sim.Unsupported) > 0 {
		values["program"] = cty.ListVal([]cty.Value{cty.StringVal(defaultProgram)})
	}
	return sdk.Config{Value: cty.ObjectVal(values)}
}

// writeExamples writes a table and a block for examples of one kind.
func writeExamples(w *drafting.Writer, sim *simulation.Simulation, label, description string, examples []*example, steps []simulation.Step) {
	if len(examples) == 0 {
		return
	}
	header, place := []string{"name"}, "name = row.name # as in the model's OBS6 files"
	if examples[0].cell != nil {
		header = sim.Grid.IDNames()
		place = "cell = [row." + strings.Join(header, ", row.") + "]"
	} else if examples[0].flow != "" {
		header, place = []string{"flow"}, "flow = row.flow # the net rate into the aquifer"
	}
	var all []float64
	for _, e := range examples {
		all = append(all, e.values...)
	}
	rows := [][]string{slices.Concat(header, []string{"t", "value", "noise"})}
	for _, e := range examples {
		noise := flowShare * greatest(e.values)
		if e.level {
			// Heads that differ by rounding alone have no range to go by.
			noise = levelShare * cmp.Or(math.Round((slices.Max(all)-slices.Min(all))*1e6)/1e6, 1)
		}
		for k, step := range steps {
			rows = append(rows, append(e.key(), drafting.Number(step.End), strconv.FormatFloat(e.values[k], 'g', 10, 64), strconv.FormatFloat(noise, 'e', 1, 64)))
		}
	}
	w.Line("observations %q {\ndescription = %q\nfile = %q\n%s\nnoise = row.noise\n}\n", label, description, w.Table("synthetic_"+label+".csv", rows), place)
}
