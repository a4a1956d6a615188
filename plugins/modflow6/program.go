package modflow6

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/edit"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/program"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/rewrite"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sites"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// keptFailures is how many failed runs keep their folders, where MODFLOW leaves its listings.
const keptFailures = 3

// delegated is the model that has MODFLOW itself solve a study.
type delegated struct {
	study
	command []string
	source  *rewrite.Source
	wanted  program.Wanted
	// columns has the index of each gauge among the wanted values of its kind.
	columns map[balance.Gauge]int
	info    sdk.ModelInfo
}

func newDelegated(s study) (*delegated, error) {
	config := s.request.Config
	command, err := findProgram(config, filepath.Dir(s.sim.Path))
	if err != nil {
		return nil, err
	}
	m := &delegated{study: s, command: command, columns: map[balance.Gauge]int{}}
	for i, site := range s.sites.Sites {
		for _, gauge := range site.Gauges {
			if !m.want(gauge) {
				return nil, s.request.Sites.Errorf([]int{i}, "%s brings no water into the aquifer that can be read", strings.ToUpper(gauge.Package.Type)).
					Fix("Choose a head or the flow of a stress package, or leave the reading out with where.")
			}
		}
	}
	if m.source, err = rewrite.Load(s.sim); err != nil {
		return nil, fileError(config, err)
	}
	// What the files cannot say is refused now. A value that is not finite is only one point's failure.
	_, err = m.source.Edit(fileEdits(s.edits.NewEditor()))
	if _, refused := errors.AsType[*input.Error](err); refused {
		return nil, fileError(config, err)
	}
	m.info = sdk.ModelInfo{
		Summary:     fmt.Sprintf("%s, by %s", s.summary(), filepath.Base(command[0])),
		Concurrency: linalg.Workers(),
		Warnings:    s.warnings(),
	}
	if s.sim.FlowModels > 1 {
		m.info.Warnings = append(m.info.Warnings, *config.Errorf("simulation", "of the %d flow models, only the first is edited and observed (%s)", s.sim.FlowModels, s.sim.Model).
			Fix("The others run as they are. To choose another, list it first in the block MODELS."))
	}
	return m, nil
}

// findProgram returns the command with the full path of its program. A relative path starts from the simulation's folder.
func findProgram(config sdk.Config, folder string) ([]string, error) {
	command := config.Texts("program")
	if len(command) == 0 || command[0] == "" {
		return nil, config.Errorf("program", "the program is empty").Fix(`List it and its arguments, as in ["mf6"], or leave the argument out.`)
	}
	name := command[0]
	if !filepath.IsAbs(name) && filepath.Base(name) != name {
		name = filepath.Join(folder, name)
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return nil, config.Errorf("program", "the program %q is missing or not executable", command[0]).
			Fix("Give a name on the PATH, an absolute path, or a path from the simulation's folder. No shell splits it, so give each argument as a string of its own.")
	}
	command[0] = path
	return command, nil
}

// fileEdits returns the edits at an editor's point.
func fileEdits(editor *edit.Editor) rewrite.Edits {
	edits := rewrite.Edits{}
	for v := range editor.ByVariable {
		edits[v] = func(step int) []float64 { return editor.Values(v, step) }
	}
	return edits
}

func readsHead(g balance.Gauge) bool { return g.Package == nil && g.Quantity != balance.FaceFlow }

// headIn returns the gauge under which a cell's head has its column.
func headIn(cell int) balance.Gauge { return balance.Gauge{Quantity: balance.Head, ID: cell} }

// want asks for the output that a gauge needs, and reports whether there is any.
func (m *delegated) want(g balance.Gauge) bool {
	w := &m.wanted
	switch _, known := m.columns[g]; {
	case known:
	case g.Interval != nil:
		for _, part := range g.Interval.Parts {
			m.want(headIn(part.Cell))
		}
	case readsHead(g) && g != headIn(g.ID):
		m.want(headIn(g.ID))
	case readsHead(g):
		m.columns[g], w.Cells = len(w.Cells), append(w.Cells, g.ID)
	case g.Quantity == balance.NetInflow:
		m.columns[g], w.Flows = len(w.Flows), append(w.Flows, program.Flow{Package: g.Package, Boundary: g.Boundary})
		return program.HasFlow(g.Package)
	default:
		i := slices.IndexFunc(m.sim.Observations, func(o simulation.Observation) bool { return sites.GaugeOf(&o) == g })
		m.columns[g], w.Observations = len(w.Observations), append(w.Observations, &m.sim.Observations[i])
	}
	return true
}

func (m *delegated) Info() sdk.ModelInfo { return m.info }

func (m *delegated) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	return predictions, linalg.ForContext(ctx, len(points), func(_, i int) (err error) {
		predictions[i], err = m.evaluate(ctx, points[i])
		return err
	})
}

func (m *delegated) evaluate(ctx context.Context, point []float64) (sdk.Prediction, error) {
	if err := os.MkdirAll(m.request.Scratch, 0o777); err != nil {
		return sdk.Prediction{}, err
	}
	dir, err := os.MkdirTemp(m.request.Scratch, "copy-")
	if err != nil {
		return sdk.Prediction{}, err
	}
	defer os.RemoveAll(dir)
	editor := m.edits.NewEditor()
	editor.Point = point
	steps, err := program.Run(ctx, m.source, fileEdits(editor), m.command, dir, m.wanted)
	if failure, failed := errors.AsType[*program.Failure](err); failed {
		return sdk.Prediction{Failure: failure.Reason + m.keep(dir)}, nil
	} else if err != nil {
		return sdk.Prediction{}, fileError(m.request.Config, err)
	}
	return m.predict(editor, steps), nil
}

// keep moves the folder of one of the first failures to where it stays, and returns words that say where.
func (m *delegated) keep(dir string) string {
	// A rename fails if the folder is taken, perhaps by another process.
	for number := 1; number <= keptFailures; number++ {
		if kept := filepath.Join(m.request.Scratch, fmt.Sprint("failed-", number)); os.Rename(dir, kept) == nil {
			return "; see the files in " + kept
		}
	}
	return ""
}

// predict reads the sites from the steps that MODFLOW took.
func (m *delegated) predict(editor *edit.Editor, results []program.Step) sdk.Prediction {
	steps, start := make([]simulation.Step, len(results)), 0.0
	for i, result := range results {
		steps[i], start = simulation.Step{End: result.End, Length: result.End - start}, result.End
	}
	values, bottoms := make([]float64, len(m.sites.Sites)), editor.Values(m.sim.Elevations.Bottom, 0)
	initial := slices.Repeat([]float64{math.NaN()}, len(bottoms))
	if m.sim.Initial.Head != nil {
		initial = editor.Values(m.sim.Initial.Head, 0)
	}
	var drySites []int
	for i, site := range m.sites.Sites {
		for _, part := range flow.StepsAround(steps, site.Time) {
			for k, gauge := range site.Gauges {
				value, dry := m.read(gauge, &results[part.Step], bottoms, initial)
				if math.IsNaN(value) {
					return sdk.Prediction{Failure: fmt.Sprintf("MODFLOW gives no value for site %d at the time %g, as for a reach, well or lake that is dry or inactive", i+1, steps[part.Step].End)}
				}
				if values[i] += part.Weight * site.Weights[k] * value; dry {
					drySites = append(drySites, i)
				}
			}
		}
	}
	for _, site := range m.sites.Blank {
		values[site] = math.NaN()
	}
	return sdk.Prediction{Values: values, Caution: m.caution(slices.Compact(drySites), 0)}
}

// read returns a gauge's value at a step, and whether that is the bottom of a dry cell.
func (m *delegated) read(g balance.Gauge, step *program.Step, bottoms, initial []float64) (value float64, dry bool) {
	switch column := m.columns[g]; {
	case readsHead(g):
		value, dry = g.ReadHead(func(cell int) (float64, bool) {
			head := step.Heads[m.columns[headIn(cell)]]
			if math.IsNaN(head) || m.sim.Flow.Converts(cell) && head < bottoms[cell] {
				return bottoms[cell], true
			}
			return head, false
		})
		if g.Quantity == balance.Drawdown {
			value = initial[g.ID] - value
		}
		return value, dry
	case g.Quantity == balance.NetInflow:
		return step.Flows[column], false
	case math.IsNaN(step.Observations[column]) && g.Package != nil && g.Package.IsList():
		// The boundary is switched off.
		return 0, false
	default:
		return step.Observations[column], false
	}
}
