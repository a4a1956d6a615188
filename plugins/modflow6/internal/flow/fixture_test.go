package flow

import (
	"math"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func read(t testing.TB, files sample.Files) *simulation.Simulation {
	t.Helper()
	sim, err := input.Read(files.Write(t))
	if err != nil {
		t.Fatal(err)
	}
	if len(sim.Unsupported) > 0 {
		t.Fatalf("%v is unsupported", sim.Unsupported)
	}
	return sim
}

func at(time float64, g balance.Gauge) Site {
	return Site{Gauges: []balance.Gauge{g}, Weights: []float64{1}, Time: time}
}

func head(cell int) balance.Gauge { return balance.Gauge{Quantity: balance.Head, ID: cell} }

func of(sim *simulation.Simulation, kind string, quantity balance.Quantity, id int) balance.Gauge {
	packages, _ := sim.Find(kind)
	return balance.Gauge{Package: packages[0], Quantity: quantity, ID: id, ID2: balance.All}
}

func prepared(t testing.TB, sim *simulation.Simulation, sites []Site, edits map[*simulation.Variable]balance.Edit) *Solver {
	t.Helper()
	s := NewProblem(balance.NewLayout(sim), sites).NewSolver(edits)
	if err := s.Prepare(t.Context()); err != nil {
		t.Fatal(err)
	}
	return s
}

func solved(t testing.TB, s *Solver) Result {
	t.Helper()
	result, err := s.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// atEnd returns what some gauges read at the end of a simulation.
func atEnd(t testing.TB, sim *simulation.Simulation, gauges ...balance.Gauge) Result {
	t.Helper()
	var sites []Site
	for _, g := range gauges {
		sites = append(sites, at(sim.Steps[len(sim.Steps)-1].End, g))
	}
	return solved(t, prepared(t, sim, sites, nil))
}

func wantClose(t testing.TB, got, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance*(1+math.Abs(want[i]))) {
			t.Errorf("value %d is %.10g, want %.10g", i, got[i], want[i])
		}
	}
}

// wobble multiplies a variable by 1 plus one coefficient of a point, times a pattern over the entries and the steps.
type wobble struct {
	variable    *simulation.Variable
	point       []float64
	coefficient int
	timed       bool
}

func (w wobble) Timed() bool { return w.timed }

func (w wobble) pattern(entry, step int) float64 {
	if !w.timed {
		step = 0
	}
	return 1 + 0.5*math.Sin(float64(entry+3*step))
}

func (w wobble) Apply(step int, values []float64) {
	for i := range values {
		values[i] *= 1 + w.point[w.coefficient]*w.pattern(i, step)
	}
}

func (w wobble) AddGradient(step int, weights, gradient []float64) {
	for i, v := range w.variable.SpanAt(step).At(step, nil) {
		gradient[w.coefficient] += weights[i] * v * w.pattern(i, step)
	}
}

// wobbled edits the variables that are chosen, each by its own coefficient of the point.
func wobbled(sim *simulation.Simulation, choose func(label string) bool) (edits map[*simulation.Variable]balance.Edit, point []float64, labels []string) {
	edits, point = map[*simulation.Variable]balance.Edit{}, make([]float64, 200)
	for _, p := range sim.Packages {
		for _, v := range p.Variables {
			if label := p.Type + "." + v.Name; choose(label) {
				edits[v], labels = wobble{v, point, len(labels), label == "wel.q" || label == "sfr.inflow"}, append(labels, label)
			}
		}
	}
	return edits, point[:len(labels)], labels
}
