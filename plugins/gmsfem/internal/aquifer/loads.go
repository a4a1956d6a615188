package aquifer

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// AllTests is the test of a load that acts in every test.
const AllTests = -1

// Input is a quantity with a value at each of some nodes.
type Input struct {
	Nodes []int32
	// Formula gives the values or, if there is a Well, its rate.
	Formula sdk.Formula
	Well    *Well
	// Varies says that it depends on the time, and Unknown that it depends on the point.
	Varies, Unknown bool

	program *sdk.Program
}

// Coupling is the columns of an operator at some nodes.
type Coupling struct {
	Operator int
	Nodes    []int32
}

// Load is a term on the right-hand side: a coupling times the values of an
// input, in the steps First to Last.
type Load struct {
	Input       *Input
	Coupling    int
	First, Last int
	// Test is the column that it acts in, or AllTests.
	Test int

	sign float64
	// lag is 1 if the input is taken at the old time level.
	lag int
}

// Weight returns the factor of a load in a step: zero outside its steps, and
// otherwise ±1, over Δt if the operator is B.
func (p *Problem) Weight(l *Load, step int) float64 {
	switch {
	case step < l.First || step > l.Last:
		return 0
	case p.Couplings[l.Coupling].Operator == B:
		return l.sign * p.Time.Rate(step)
	default:
		return l.sign
	}
}

// TimeOf returns the time at which a load's input is taken in a step.
func (p *Problem) TimeOf(l *Load, step int) float64 { return p.Time.Levels[step-l.lag] }

// Held reports whether a load is the same over several steps.
func (l *Load) Held() bool { return !l.Input.Varies && l.First < l.Last }

// newInput compiles an argument at some nodes. It returns nil after an error,
// and for the constant zero.
func (r *reader) newInput(block sdk.Config, name string, f sdk.Formula, nodes []int32) *Input {
	if v, constant := f.Constant(); constant && v == 0 || len(nodes) == 0 {
		return nil
	}
	in := &Input{Nodes: nodes, Formula: f, Varies: f.Uses("t", r.Unknowns), Unknown: len(f.Unknowns()) > 0}
	if in.program = r.bind(block, name, f, r.nodePlaces(f, nodes)); in.program == nil {
		return nil
	}
	if in.Varies {
		r.checkTime(block, name, f)
	}
	r.checkRasters(block, name, f)
	program, values := in.program.Clone(), make([]float64, len(nodes))
	for _, t := range []float64{r.Time.Levels[1], r.Time.Levels[r.Time.Steps()]} {
		program.Eval(r.typical, t, values)
		if k := linalg.FirstNonFinite(values); k >= 0 {
			x, y := r.Grid.Position(nodes[k])
			problem := describe(name, values[k], x, y)
			if in.Varies {
				problem += fmt.Sprintf(" and t = %g", t)
			}
			if math.IsNaN(values[k]) {
				x, y = r.nudge(f, x, y)
				if cause, remedy := r.explainGap(f, x, y); cause != "" {
					r.fail(block.Errorf(name, "%s: %s", problem, cause).Fix("%s", remedy))
					return nil
				}
			}
			r.fail(block.Errorf(name, "%s", problem).Fix("Make it finite there. A raster or a field must cover all nodes at which it is used."))
			return nil
		}
	}
	return in
}

func (r *reader) nodePlaces(f sdk.Formula, nodes []int32) sdk.Places {
	return r.places(f, len(nodes), func(k int) (x, y float64) {
		x, y = r.Grid.Position(nodes[k])
		return r.nudge(f, x, y)
	})
}

// nudge moves a place on the rim of the aquifer slightly inwards, so that a
// raster is read on the side where it has data.
func (r *reader) nudge(f sdk.Formula, x, y float64) (float64, float64) {
	if len(r.live) == r.Grid.Nodes() {
		return x, y
	}
	raster := false
	f.Walk(func(g sdk.Formula) { raster = raster || g.Raster != nil })
	if !raster {
		return x, y
	}
	cell, _ := r.Grid.Locate(x, y, r.Active)
	if cell < 0 {
		return x, y
	}
	// A raster's cell includes its west and south edges.
	const share = 1e-3
	cx, cy := r.Grid.Centre(cell)
	return x + share*min(cx-x, 0), y + share*min(cy-y, 0)
}

func (r *reader) couple(operator int, nodes []int32) int {
	k := slices.IndexFunc(r.Couplings, func(c Coupling) bool { return c.Operator == operator && slices.Equal(c.Nodes, nodes) })
	if k < 0 {
		k, r.Couplings = len(r.Couplings), append(r.Couplings, Coupling{Operator: operator, Nodes: nodes})
	}
	return k
}

func (r *reader) addLoad(operator int, load Load) {
	if load.Input != nil && load.First <= load.Last {
		load.Coupling = r.couple(operator, load.Input.Nodes)
		r.Loads = append(r.Loads, load)
	}
}

// throughout returns the load of an input that acts in all steps and tests.
func (r *reader) throughout(in *Input, sign float64) Load {
	return Load{Input: in, First: 1, Last: r.Time.Steps(), Test: AllTests, sign: sign}
}

func (r *reader) readSources() {
	if source := r.newInput(r.config, "source", r.config.Formula("source"), r.live); source != nil {
		r.addLoad(r.unit(fem.Mass), r.throughout(source, 1))
	}
	for _, block := range r.config.Blocks("leakage") {
		r.addExchange(block, fem.Mass)
	}
	if !r.Time.Steady() {
		r.initial = r.newInput(r.config, "initial", r.config.Formula("initial"), r.live)
		r.addLoad(B, Load{Input: r.initial, First: 1, Last: 1, Test: AllTests, sign: 1, lag: 1})
	}
}
