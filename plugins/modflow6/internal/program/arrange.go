package program

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/rewrite"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// output says where a run leaves what is wanted.
type output struct {
	sim    *simulation.Simulation
	wanted Wanted
	// tables are the files of observations. The first is the model's, which starts with the wanted heads.
	tables []table
	budget *rewrite.File
}

// table is a file of observations.
type table struct {
	file *rewrite.File
	// heads counts the leading columns, and observations has the index in Wanted of each later one.
	heads        int
	observations []int
}

// arrange makes a copy write what is wanted at every step, in full precision, and stop at a step that does not converge.
func arrange(c *rewrite.Copy, wanted Wanted) (_ *output, err error) {
	defer deck.Catch(&err)
	out := &output{sim: c.Simulation(), wanted: wanted}
	c.Names.DropOptions("continue")
	out.observe(c, nil)
	var owners []*simulation.Package
	for _, o := range wanted.Observations {
		if o.Package != nil && !slices.Contains(owners, o.Package) {
			owners = append(owners, o.Package)
			out.observe(c, o.Package)
		}
	}
	control := rewrite.NewFile("bayesflow.oc")
	if len(wanted.Flows) > 0 {
		out.saveFlows(c, control)
	} else {
		control.AddOption(rewrite.Text("# Nothing is saved."))
	}
	setPackage(c.Model, "oc6", control)
	return out, nil
}

// setPackage gives a model a file for its one package of a type.
func setPackage(model *rewrite.File, kind string, file *rewrite.File) {
	packages := model.Block("packages")
	if line := packages.Find(kind); line != nil {
		line.Redirect(file)
	} else {
		packages.Lines = append(packages.Lines, rewrite.Naming("  "+kind, file, ""))
	}
}

// observe replaces the OBS6 file of a package, or of the model if that is nil, by one with the wanted lines.
func (out *output) observe(c *rewrite.Copy, owner *simulation.Package) {
	name := "bayesflow.obs"
	if owner != nil {
		name = "bayesflow." + owner.Type + ".obs"
	}
	t := table{file: rewrite.NewOutput(name + ".bin")}
	block := rewrite.NewBlock(rewrite.Naming("continuous FILEOUT", t.file, "BINARY"))
	add := func(text string) {
		block.Lines = append(block.Lines, &rewrite.Line{Text: deck.Replace(text, 0, fmt.Sprint("o", len(block.Lines)+1))})
	}
	var naming *rewrite.Line
	if owner == nil {
		naming = c.Model.Block("packages").Find("obs6")
		// One head more makes sure of a file, which gives the times.
		for _, cell := range append(slices.Clone(out.wanted.Cells), slices.Index(out.sim.Grid.Active, true)) {
			add("  name head " + strings.Trim(fmt.Sprint(out.sim.Grid.ID(cell)), "[]"))
		}
		t.heads = len(block.Lines)
	} else {
		naming = c.Package(owner).Block("options").Find("obs6")
	}
	for i, o := range out.wanted.Observations {
		if o.Package == owner {
			add(naming.Open().LineAt(o.Place).Text)
			t.observations = append(t.observations, i)
		}
	}
	if file := rewrite.NewFile(name, rewrite.NewBlock(rewrite.Text("options")), block); owner == nil {
		setPackage(c.Model, "obs6", file)
	} else {
		naming.Redirect(file)
	}
	out.tables = append(out.tables, t)
}

// saveFlows has the wanted packages write the budget file. The flows between cells, which are large, are left out.
func (out *output) saveFlows(c *rewrite.Copy, control *rewrite.File) {
	out.budget = rewrite.NewOutput("bayesflow.cbc")
	control.AddOption(rewrite.Naming("  BUDGET FILEOUT", out.budget, ""))
	control.Blocks = append(control.Blocks, rewrite.NewBlock(rewrite.Text("period 1"), rewrite.Text("  SAVE BUDGET ALL")))
	c.Model.DropOptions("save_flows")
	c.Package(&out.sim.Flow.Package).DropOptions("save_flows")
	for _, flow := range out.wanted.Flows {
		file := c.Package(flow.Package)
		file.DropOptions("save_flows")
		file.AddOption(rewrite.Text("  SAVE_FLOWS"))
	}
}

// endSlack is the share of a simulation's length by which MODFLOW's last time may differ from ours.
const endSlack = 1e-9

func (out *output) read(dir string) ([]Step, error) {
	var steps []Step
	for _, t := range out.tables {
		rows, err := readObservations(filepath.Join(dir, t.file.Name), t.heads+len(t.observations))
		if err != nil {
			return nil, err
		}
		for len(steps) < len(rows) && t.heads > 0 {
			row := rows[len(steps)]
			steps = append(steps, Step{End: row[0], Heads: row[1:t.heads], Observations: make([]float64, len(out.wanted.Observations))})
		}
		if len(rows) != len(steps) {
			return nil, fmt.Errorf("%s has %d steps in place of %d", t.file.Name, len(rows), len(steps))
		}
		for step, row := range rows {
			for column, index := range t.observations {
				steps[step].Observations[index] = row[1+t.heads+column]
			}
		}
	}
	end := out.sim.Steps[len(out.sim.Steps)-1].End
	if len(steps) == 0 || !(math.Abs(steps[len(steps)-1].End-end) <= endSlack*end) || !out.sim.Adaptive && len(steps) != len(out.sim.Steps) {
		return nil, fmt.Errorf("it has %d steps, which are not those of the whole simulation", len(steps))
	}
	if out.budget == nil {
		return steps, nil
	}
	return steps, out.readFlows(filepath.Join(dir, out.budget.Name), steps)
}
