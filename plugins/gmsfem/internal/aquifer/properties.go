package aquifer

import (
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Property is a coefficient of the equation, constant on each element.
type Property struct {
	Form fem.Form
	// Operators are those to which its matrix is added.
	Operators []int
	Formula   sdk.Formula
	// Unknown says that it depends on the point.
	Unknown  bool
	Elements int

	name    string
	grid    fem.Grid
	program *sdk.Program
	// dead lists the elements outside the aquifer, ascending.
	dead []int
	// mayVanish admits zero.
	mayVanish bool
}

// NewProgram returns the compiled formula, for one goroutine.
func (p *Property) NewProgram() *sdk.Program { return p.program.Clone() }

// Mask zeroes the values of the elements outside the aquifer.
func (p *Property) Mask(values []float64) {
	for _, element := range p.dead {
		values[element] = 0
	}
}

// Eval writes the value on each element to dst. It returns what is wrong with
// them, if anything.
func (p *Property) Eval(program *sdk.Program, point, dst []float64) (failure string) {
	program.Eval(point, 0, dst)
	for _, element := range p.dead {
		dst[element] = 1
	}
	for element, v := range dst {
		if !(v > 0 && v <= math.MaxFloat64) && (v != 0 || !p.mayVanish) {
			x, y := elementCentre(p.grid, p.Form, element)
			return describe(p.name, v, x, y)
		}
	}
	p.Mask(dst)
	return ""
}

func describe(name string, v, x, y float64) string {
	if math.IsNaN(v) {
		return fmt.Sprintf("%s has no value at (%.6g, %.6g)", name, x, y)
	}
	return fmt.Sprintf("%s is %.6g at (%.6g, %.6g)", name, v, x, y)
}

// Conductivity returns k along x and along y in each cell at a point, zero outside the aquifer.
func (p *Problem) Conductivity(point []float64) (kx, ky []float64, failure string) {
	for _, property := range p.Properties {
		if property.Form > fem.StiffnessY {
			break
		}
		ky = make([]float64, property.Elements)
		if failure = property.Eval(property.NewProgram(), point, ky); failure != "" {
			return nil, nil, failure
		}
		if kx == nil {
			kx = ky
		}
	}
	return kx, ky, ""
}

// UnknownConductivity reports whether the conductivity depends on the point.
func (p *Problem) UnknownConductivity() bool {
	for _, property := range p.Properties {
		if property.Form <= fem.StiffnessY && property.Unknown {
			return true
		}
	}
	return false
}

// Energy returns K + B/T at a point, where T is the length of the run. It
// measures the functions of a basis.
func (p *Problem) Energy(point []float64) (energy fem.Operator, failure string) {
	energy = p.Grid.NewOperator()
	for _, property := range p.Properties {
		if property.Operators[0] > B {
			continue
		}
		values := make([]float64, property.Elements)
		if failure = property.Eval(property.NewProgram(), point, values); failure != "" {
			return nil, failure
		}
		if property.Operators[0] == B {
			for i := range values {
				values[i] /= p.Time.Levels[p.Time.Steps()]
			}
		}
		p.Grid.Assemble(energy, property.Form, values)
	}
	return energy, ""
}

func elementCentre(g fem.Grid, form fem.Form, element int) (x, y float64) {
	if form < fem.West {
		return g.Centre(element)
	}
	edge := g.Edge(form, element)
	x0, y0 := g.Position(edge.Nodes[0])
	x1, y1 := g.Position(edge.Nodes[1])
	return (x0 + x1) / 2, (y0 + y1) / 2
}

// elementPlaces returns the middles of a form's elements, as far as f needs them.
func (r *reader) elementPlaces(form fem.Form, f sdk.Formula) sdk.Places {
	count := r.Grid.Cells()
	if form >= fem.West {
		count = r.Grid.Edges(form)
	}
	return r.places(f, count, func(element int) (x, y float64) {
		x, y = elementCentre(r.Grid, form, element)
		if form >= fem.West {
			return r.nudge(f, x, y)
		}
		return x, y
	})
}

func (r *reader) places(f sdk.Formula, count int, position func(int) (x, y float64)) sdk.Places {
	at := sdk.Places{Count: count}
	if f.Uses("x", r.Unknowns) || f.Uses("y", r.Unknowns) {
		at.X, at.Y = make([]float64, count), make([]float64, count)
		for k := range count {
			at.X[k], at.Y[k] = position(k)
		}
	}
	return at
}

func (r *reader) readProperties() {
	if r.config.Has("conductivity_y") {
		r.addProperty(r.config, "conductivity", r.config.Formula("conductivity"), fem.StiffnessX, K)
		r.addProperty(r.config, "conductivity_y", r.config.Formula("conductivity_y"), fem.StiffnessY, K)
	} else {
		r.addProperty(r.config, "conductivity", r.config.Formula("conductivity"), fem.Stiffness, K)
	}
	if r.Time.Steady() {
		for _, name := range []string{"storage", "initial"} {
			if r.config.Has(name) {
				r.warn(r.config.Errorf(name, "%s has no effect on a steady model", name).Fix("Add a time block, or remove it."))
			}
		}
		return
	}
	storage := sdk.Formula{Value: 1}
	if r.config.Has("storage") {
		storage = r.config.Formula("storage")
	}
	r.addProperty(r.config, "storage", storage, fem.Mass, B)
}

// addProperty returns the property's values at the typical point, or nil after an error.
func (r *reader) addProperty(block sdk.Config, name string, f sdk.Formula, form fem.Form, operators ...int) []float64 {
	at := r.elementPlaces(form, f)
	property := &Property{
		Form: form, Operators: operators, Formula: f, Unknown: len(f.Unknowns()) > 0, Elements: at.Count,
		name: name, grid: r.Grid, program: r.bind(block, name, f, at), mayVanish: name == "conductance",
	}
	if property.program == nil {
		return nil
	}
	for element := range at.Count {
		cell := element
		if form >= fem.West {
			cell = r.Grid.Edge(form, element).Cell
		}
		if !r.Active[cell] {
			property.dead = append(property.dead, element)
		}
	}
	r.Properties = append(r.Properties, property)
	r.checkRasters(block, name, f)
	values := make([]float64, at.Count)
	failure := property.Eval(property.NewProgram(), r.typical, values)
	if failure == "" {
		return values
	}
	for element, v := range values {
		if !math.IsNaN(v) {
			continue
		}
		x, y := elementCentre(r.Grid, form, element)
		failure := describe(name, v, x, y)
		if at.X != nil {
			x, y = at.X[element], at.Y[element]
		}
		if cause, remedy := r.explainGap(f, x, y); cause != "" {
			r.fail(block.Errorf(name, "%s: %s", failure, cause).Fix("%s", remedy))
			return nil
		}
		break
	}
	bound, advice := "positive", "Leave out cells without data or flow with the argument active."
	if property.mayVanish {
		bound = "zero or more"
	}
	if property.Unknown {
		failure, advice = failure+" in the middle of the priors", "Use a positive prior or exp(), on nodes or cells that cover the grid."
	}
	r.fail(block.Errorf(name, "%s", failure).Fix("Make it finite and %s throughout the aquifer. %s", bound, advice))
	return nil
}

func (r *reader) newOperator() int {
	r.Operators++
	return r.Operators - 1
}

// unit returns the operator of a form with a coefficient of 1 in the aquifer.
func (r *reader) unit(form fem.Form) int {
	if _, made := r.units[form]; !made {
		r.units[form] = r.newOperator()
		r.addProperty(r.config, "", sdk.Formula{Value: 1}, form, r.units[form])
	}
	return r.units[form]
}
