package aquifer

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// compiler binds the formulas of a block to places in the aquifer, and checks their
// values in the middle of the priors. It changes nothing but its report.
type compiler struct {
	domain   domain
	time     Timeline
	unknowns sdk.Unknowns
	// typical is the point in the middle of the priors.
	typical []float64
	report  *diagnostics
}

func newCompiler(d domain, time Timeline, unknowns sdk.Unknowns, report *diagnostics) compiler {
	return compiler{domain: d, time: time, unknowns: unknowns, typical: unknowns.Typical(), report: report}
}

func (c compiler) gaps() gapTracer {
	return gapTracer{grid: c.domain.grid, unknowns: c.unknowns, typical: c.typical}
}

// bind compiles a formula. It records an error and returns nil if it cannot.
func (c compiler) bind(block sdk.Config, name string, f sdk.Formula, at sdk.Places) *sdk.Program {
	at.Extent = c.domain.declared.Extent()
	program, err := f.Bind(c.unknowns, at)
	if err != nil {
		fault := &sdk.Error{Problem: err.Error()}
		errors.As(err, &fault)
		c.report.fail(block.Errorf(name, "%s", fault.Problem).Fix("%s", fault.Remedy))
	}
	return program
}

func (c compiler) places(f sdk.Formula, count int, position func(int) (x, y float64)) sdk.Places {
	at := sdk.Places{Count: count}
	if f.Uses("x", c.unknowns) || f.Uses("y", c.unknowns) {
		at.X, at.Y = make([]float64, count), make([]float64, count)
		for k := range count {
			x, y := position(k)
			at.X[k], at.Y[k] = clamp(c.domain.declared.X, x), clamp(c.domain.declared.Y, y)
		}
	}
	return at
}

// elementPlaces returns the middles of a form's elements, as far as f needs them.
func (c compiler) elementPlaces(form fem.Form, f sdk.Formula) sdk.Places {
	count := c.domain.grid.Cells()
	if form >= fem.West {
		count = c.domain.grid.Edges(form)
	}
	return c.places(f, count, func(element int) (x, y float64) { return c.elementPlace(form, f, element) })
}

func (c compiler) elementPlace(form fem.Form, f sdk.Formula, element int) (x, y float64) {
	x, y = elementCentre(c.domain.grid, form, element)
	if form >= fem.West {
		return c.domain.moveInside(f, x, y)
	}
	return x, y
}

func (c compiler) nodePlaces(f sdk.Formula, nodes []int32) sdk.Places {
	return c.places(f, len(nodes), func(k int) (x, y float64) {
		x, y = c.domain.grid.Position(nodes[k])
		return c.domain.moveInside(f, x, y)
	})
}

// mask returns the active cells that a formula picks, or nil after an error.
func (c compiler) mask(block sdk.Config, name string) []bool {
	f := block.Formula(name)
	if unknowns := f.Unknowns(); len(unknowns) > 0 {
		c.report.fail(block.Errorf(name, "%s depends on the unknown %q", name, unknowns[0]).
			Fix("Pick the cells without unknowns. To infer a shape, let conductivity or a leakage depend on them."))
		return nil
	}
	program := c.bind(block, name, f, c.elementPlaces(fem.Mass, f))
	if program == nil {
		return nil
	}
	values, mask := make([]float64, c.domain.grid.Cells()), make([]bool, c.domain.grid.Cells())
	program.Eval(nil, 0, values)
	for cell, v := range values {
		mask[cell] = c.domain.active[cell] && v != 0 && !math.IsNaN(v)
	}
	if !slices.Contains(mask, true) {
		c.report.fail(block.Errorf(name, "%s picks no cell of the aquifer", name).Fix("Make it true, or not zero, at the centre of at least one cell."))
		return nil
	}
	return mask
}

// input compiles an argument at some nodes. It returns nil after an error,
// and for the constant zero.
func (c compiler) input(block sdk.Config, name string, f sdk.Formula, nodes []int32) *Input {
	if v, constant := f.Constant(); constant && v == 0 || len(nodes) == 0 {
		return nil
	}
	in := &Input{Nodes: nodes, Formula: f, Varies: f.Uses("t", c.unknowns), Unknown: len(f.Unknowns()) > 0}
	if in.program = c.bind(block, name, f, c.nodePlaces(f, nodes)); in.program == nil {
		return nil
	}
	if in.Varies {
		c.checkTime(block, name, f)
	}
	checkRasters(block, name, f, c.domain.grid, c.report)
	program, values := in.program.Clone(), make([]float64, len(nodes))
	for _, t := range []float64{c.time.Levels[1], c.time.Levels[c.time.Steps()]} {
		program.Eval(c.typical, t, values)
		if k := linalg.FirstNonFinite(values); k >= 0 {
			x, y := c.domain.grid.Position(nodes[k])
			problem := describe(name, values[k], x, y)
			if in.Varies {
				problem += fmt.Sprintf(" and t = %g", t)
			}
			if math.IsNaN(values[k]) {
				x, y = c.domain.moveInside(f, x, y)
				if cause, remedy := c.gaps().explain(f, x, y); cause != "" {
					c.report.fail(block.Errorf(name, "%s: %s", problem, cause).Fix("%s", remedy))
					return nil
				}
			}
			c.report.fail(block.Errorf(name, "%s", problem).Fix("Make it finite there. A raster or a field must cover all nodes at which it is used."))
			return nil
		}
	}
	return in
}

// checkTime refuses a formula in t for a steady model, and a field whose times
// end more than a step, and a hundredth of the run, before the last observation.
func (c compiler) checkTime(block sdk.Config, name string, f sdk.Formula) {
	if c.time.Steady() {
		c.report.fail(block.Errorf(name, "%s varies with t, but the model is steady", name).Fix("Add a time block, or take t out of it."))
		return
	}
	reach := 0.99 * c.time.Levels[c.time.Steps()-1]
	for _, unknown := range f.Unknowns() {
		for _, axis := range c.unknowns.Find(unknown).Prior.Axes {
			if last := axis.Points[len(axis.Points)-1]; axis.Name == "t" && len(axis.Points) > 1 && last < reach {
				c.report.fail(block.Errorf(name, "the field %q ends at t = %g, but the model runs to t = %g", unknown, last, c.time.Levels[c.time.Steps()]).
					Fix("Extend its t to the last observation."))
			}
		}
	}
}

// property compiles an argument on the elements of a form, and returns it with its
// values at the typical point. It returns nil after an error.
func (c compiler) property(block sdk.Config, name string, f sdk.Formula, form fem.Form) (*Property, []float64) {
	at, grid := c.elementPlaces(form, f), c.domain.grid
	property := &Property{
		Form: form, Formula: f, Unknown: len(f.Unknowns()) > 0, Elements: at.Count,
		name: name, grid: grid, program: c.bind(block, name, f, at), mayVanish: name == "conductance",
	}
	if property.program == nil {
		return nil, nil
	}
	property.inactive = c.domain.inactiveElements(form, at.Count)
	checkRasters(block, name, f, grid, c.report)
	values := make([]float64, at.Count)
	if failure := property.Eval(property.NewProgram(), c.typical, values); failure != "" {
		c.report.fail(property.explain(block, failure, values, at, c.gaps()))
		return nil, nil
	}
	return property, values
}
