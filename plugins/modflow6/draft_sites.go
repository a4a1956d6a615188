package modflow6

import (
	"math"
	"slices"
	"strconv"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sites"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// A first workflow has exampleCells, or at most maxNamed observations of each kind from the OBS6 files, at up to exampleTimes.
const exampleCells, maxNamed, exampleTimes = 12, 100, 6

// example is a place of a first workflow: a name from the OBS6 files, a cell's ID, or a flow.
type example struct {
	name, flow string
	cell       []int
	// level says that it reads a water level and no flow.
	level bool
	// values has one for each time.
	values []float64
}

// key returns the cells of a table that say which it is.
func (e *example) key() []string {
	if e.cell == nil {
		return []string{e.name + e.flow}
	}
	texts := make([]string, len(e.cell))
	for k, number := range e.cell {
		texts[k] = strconv.Itoa(number)
	}
	return texts
}

// spread returns up to count of the items, evenly spaced and with the last.
func spread[T any](items []T, count int) []T {
	chosen := make([]T, min(count, len(items)))
	for k := range chosen {
		chosen[k] = items[(k+1)*len(items)/len(chosen)-1]
	}
	return chosen
}

// namedExamples returns the observations of the OBS6 files that can be read, as levels and the others.
func namedExamples(sim *simulation.Simulation) (levels, others []*example) {
	if len(sim.Observations) == 0 {
		return nil, nil
	}
	readable := func(balance.Gauge) error { return nil }
	if len(sim.Unsupported) == 0 {
		readable = balance.NewLayout(sim).Check
	}
	uses := map[string]int{}
	for _, o := range sim.Observations {
		uses[o.Name]++
	}
	for _, o := range sim.Observations {
		e := &example{name: o.Name, level: slices.Contains([]string{"head", "drawdown", "stage"}, o.Type)}
		switch {
		case uses[o.Name] > 1 || o.Package == nil && !sim.Grid.Active[o.ID] || readable(sites.GaugeOf(&o)) != nil:
		case e.level:
			levels = append(levels, e)
		default:
			others = append(others, e)
		}
	}
	return spread(levels, maxNamed), spread(others, maxNamed)
}

// cellExamples returns active cells whose heads are not fixed. Steps of the golden ratio keep them out of one column.
func cellExamples(sim *simulation.Simulation) (examples []*example) {
	free := slices.Clone(sim.Grid.Active)
	for _, p := range sim.FixedHeads {
		for _, span := range p.Head.Spans {
			for _, cell := range span.Cells {
				free[cell] = false
			}
		}
	}
	if !slices.Contains(free, true) {
		free = sim.Grid.Active
	}
	var cells, chosen []int
	for cell, ok := range free {
		if ok {
			cells = append(cells, cell)
		}
	}
	for k := 1; k <= exampleCells && cells != nil; k++ {
		chosen = append(chosen, cells[int(math.Mod(float64(k)*math.Phi, 1)*float64(len(cells)))])
	}
	slices.Sort(chosen)
	for _, cell := range slices.Compact(chosen) {
		examples = append(examples, &example{cell: sim.Grid.ID(cell), level: true})
	}
	return examples
}

// flowExamples returns the exchange with each kind of surface water. Heads alone cannot tell conductivity from recharge.
func flowExamples(sim *simulation.Simulation) (examples []*example) {
	for _, kind := range []string{"riv", "sfr", "drn"} {
		if packages, hidden := sim.Find(kind); hidden {
			examples = append(examples, &example{flow: kind + "6"})
		} else if len(packages) > 0 && packages[0].Type == kind {
			examples = append(examples, &example{flow: kind})
		}
	}
	return examples
}

// exampleSites returns each example at each time.
func exampleSites(sim *simulation.Simulation, examples []*example, steps []simulation.Step) sdk.Sites {
	var all sdk.Sites
	cell, flow := sdk.Coordinate{Name: sdk.CoordinateCell, Numbers: make([][]float64, len(sim.Grid.IDNames()))}, sdk.Coordinate{Name: sdk.CoordinateFlow}
	for _, e := range examples {
		for _, step := range steps {
			all.Count, all.Name, all.T, flow.Texts = all.Count+1, append(all.Name, e.name), append(all.T, step.End), append(flow.Texts, e.flow)
			for k := range cell.Numbers {
				number := math.NaN()
				if e.cell != nil {
					number = float64(e.cell[k])
				}
				cell.Numbers[k] = append(cell.Numbers[k], number)
			}
		}
	}
	all.Coordinates = []sdk.Coordinate{cell, flow}
	return all
}
