package aquifer

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Well is the shape over which a rate is spread: a product of one profile along
// x and one along y.
type Well struct {
	// Box holds the nodes that it can reach.
	Box fem.Box
	// Width is that of a Gaussian well if it is known, and otherwise zero.
	Width float64

	name     string
	gaussian bool
	// formulas and programs give x, y and the width.
	formulas [3]sdk.Formula
	programs [3]*sdk.Program
}

func (w *Well) unknowns() []string {
	return slices.Concat(w.formulas[0].Unknowns(), w.formulas[1].Unknowns(), w.formulas[2].Unknowns())
}

// Moves reports whether the shape depends on the point.
func (w *Well) Moves() bool { return len(w.unknowns()) > 0 }

// Gaussian reports whether the well has a width.
func (w *Well) Gaussian() bool { return w.gaussian }

// unobserved is the test of a well that runs in no test with observations.
const unobserved = -2

// eachWell visits the well blocks, with the column of their test.
func (r *reader) eachWell(visit func(well sdk.Config, test int)) {
	for _, well := range r.config.Blocks("well") {
		visit(well, AllTests)
	}
	for _, test := range r.config.Blocks("test") {
		column, observed := r.tests[test.Label()]
		if !observed {
			column = unobserved
		}
		for _, well := range test.Blocks("well") {
			visit(well, column)
		}
	}
}

func (r *reader) readWells() {
	r.eachWell(func(block sdk.Config, test int) {
		well := r.readShape(block)
		rates := r.readRates(block)
		if well == nil {
			return
		}
		r.wells = append(r.wells, well)
		if test == unobserved {
			return
		}
		form, nodes := fem.Identity, r.Grid.NodesIn(well.Box)
		if well.gaussian {
			form = fem.Mass
		}
		coupling := r.couple(r.unit(form), nodes)
		for _, load := range rates {
			if in := load.Input; in != nil && load.First <= load.Last {
				in.Well, in.Nodes, in.Unknown = well, nodes, in.Unknown || well.Moves()
				load.Test, load.Coupling = test, coupling
				r.Loads = append(r.Loads, load)
			}
		}
	})
}

// readShape returns nil after an error.
func (r *reader) readShape(block sdk.Config) *Well {
	at := block.FormulaList("at")
	if len(at) != 2 {
		r.fail(block.Errorf("at", "a position has 2 entries, not %d", len(at)).Fix("Write at = [x, y], or name an unknown with two entries."))
		return nil
	}
	well := &Well{
		Box: r.Grid.Whole(), name: block.Label(), gaussian: block.Has("width"),
		formulas: [3]sdk.Formula{at[0], at[1], block.Formula("width")},
	}
	var typical [3]float64
	for k, name := range []string{"at", "at", "width"} {
		if well.programs[k] = r.bind(block, name, well.formulas[k], sdk.Places{Count: 1}); well.programs[k] == nil {
			return nil
		}
		typical[k] = well.programs[k].Clone().Scalar(r.typical, 0)
	}
	x, y, width := typical[0], typical[1], typical[2]
	if len(well.formulas[2].Unknowns()) == 0 {
		well.Width = width
	}
	cell, inside := r.Grid.Locate(x, y, r.Active)
	switch placed := len(at[0].Unknowns())+len(at[1].Unknowns()) == 0; {
	case well.gaussian && (!(width > 0) || math.IsInf(width, 0)):
		r.fail(block.Errorf("width", "the width is %g", width).Fix("Make it positive, or leave it out for a point well."))
		return nil
	case !inside:
		r.fail(block.Errorf("at", "the well at (%g, %g) is outside the grid", x, y).Fix("%s Move the well or its prior, or extend the grid.", r.span()))
		return nil
	case cell < 0 && placed:
		r.fail(block.Errorf("at", "the well at (%g, %g) is in an inactive cell", x, y).Fix("Move the well, or change active."))
		return nil
	case cell < 0:
		r.atypical = true
	default:
		r.checkShape(block, well, cell, typical)
	}
	if !well.Moves() {
		shape := r.NewShape(well)
		shape.Place(r.typical)
		well.Box = fem.Box{I0: shape.X.From, I1: shape.X.To - 1, J0: shape.Y.From, J1: shape.Y.To - 1}
	}
	return well
}

// checkShape warns of a well whose rate does not reach the aquifer in full.
func (r *reader) checkShape(block sdk.Config, well *Well, cell int, typical [3]float64) {
	corners := r.Grid.Corners(cell)
	x0, y0 := r.Grid.Position(corners[0])
	x1, y1 := r.Grid.Position(corners[3])
	// Sampling a Gaussian at a spacing h errs in its integral by 2·exp(−2π²w²/h²): 1.4% at w = h/2.
	if size := max(x1-x0, y1-y0); well.gaussian && typical[2] < size/2 {
		r.warn(block.Errorf("width", "the width %g is below half a cell of %.4g, so the grid misjudges the rate", typical[2], size).
			Fix("Leave width out for a point well, or refine the grid."))
	}
	reached := 0.0
	for k, weight := range r.Grid.Weights(cell, typical[0], typical[1]) {
		if r.Free[corners[k]] {
			reached += weight
		}
	}
	if reached == 0 && !well.gaussian && !well.Moves() {
		r.warn(block.Errorf("at", "the well lies on a fixed head, and has no effect").Fix("Move it, or remove it."))
	}
}

// readRates returns a load for each period with one rate.
func (r *reader) readRates(block sdk.Config) []Load {
	// A rate has one value, which any node may stand for.
	anywhere := r.live[:1]
	schedule, scheduled := block.Block("schedule")
	if scheduled == block.Has("rate") {
		r.fail(block.Errorf("", "a well needs either a rate or a schedule").Fix("Give one of them."))
		return nil
	}
	if !scheduled {
		return []Load{r.throughout(r.newInput(block, "rate", block.Formula("rate"), anywhere), 1)}
	}
	times, rates := schedule.Numbers("times"), schedule.FormulaList("rates")
	switch {
	case r.Time.Steady():
		r.fail(schedule.Errorf("", "a steady model cannot follow a schedule").Fix("Add a time block, or give the well one rate."))
	case len(times) != len(rates) || len(times) == 0:
		r.fail(schedule.Errorf("rates", "there are %d rates for %d times", len(rates), len(times)).
			Fix("Give one rate for each time at which it starts; a rate of 0 stops the well."))
	case len(times) > maxPeriods:
		r.fail(schedule.Errorf("times", "there are %d rates, above the limit of %d", len(times), maxPeriods).Fix("Merge periods of similar rates."))
	case times[0] < 0:
		r.fail(schedule.Errorf("times", "the schedule starts at t = %g, before the model", times[0]).Fix("Count time from the start of pumping."))
	case r.checkAscending(schedule, "times", times):
		loads := make([]Load, len(rates))
		for k, rate := range rates {
			loads[k] = r.throughout(r.newInput(schedule, "rates", rate, anywhere), 1)
			loads[k].First = r.Time.levelAt(times[k]) + 1
			if k > 0 {
				loads[k-1].Last = loads[k].First - 1
			}
		}
		return loads
	}
	return nil
}
