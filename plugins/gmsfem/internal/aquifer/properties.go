package aquifer

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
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
	// inactive lists the elements outside the aquifer, ascending.
	inactive []int
	// mayVanish admits zero.
	mayVanish bool
}

// NewProgram returns the compiled formula, for one goroutine.
func (p *Property) NewProgram() *sdk.Program { return p.program.Clone() }

// Mask zeroes the values of the elements outside the aquifer.
func (p *Property) Mask(values []float64) {
	for _, element := range p.inactive {
		values[element] = 0
	}
}

// Eval writes the value on each element to dst. It returns what is wrong with
// them, if anything.
func (p *Property) Eval(program *sdk.Program, point, dst []float64) (failure string) {
	program.Eval(point, 0, dst)
	for _, element := range p.inactive {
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

// Matrices returns K and B at a point, on all nodes. The rows of those that are not free are empty.
func (p *Problem) Matrices(point []float64) sdk.Operators {
	o, view := sdk.Operators{}, p.Grid.FullView()
	for operator, dst := range [...]*sdk.Sparse{K: &o.Stiffness, B: &o.Storage} {
		assembled, failure := p.assemble(point, func(property *Property) bool { return slices.Contains(property.Operators, operator) })
		if failure != "" {
			return sdk.Operators{Failure: failure}
		} else if assembled != nil {
			*dst = subspace.Sparse(subspace.Within(view.Matrix(assembled), p.Free))
		}
	}
	o.Duration = p.Time.Levels[p.Time.Steps()]
	o.X, o.Y = p.Grid.Positions()
	return o
}

// assemble sums the matrices of the chosen properties at a point. It returns nil if there are none.
func (p *Problem) assemble(point []float64, chosen func(*Property) bool) (sum fem.Operator, failure string) {
	for _, property := range p.Properties {
		if !chosen(property) {
			continue
		}
		values := make([]float64, property.Elements)
		if failure = property.Eval(property.NewProgram(), point, values); failure != "" {
			return nil, failure
		}
		if sum == nil {
			sum = p.Grid.NewOperator()
		}
		p.Grid.Assemble(sum, property.Form, values)
	}
	return sum, ""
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

// explain turns the failure of a property's values at the typical point into an error with a remedy.
func (p *Property) explain(block sdk.Config, failure string, values []float64, at sdk.Places, gaps gapTracer) *sdk.Error {
	if element := slices.IndexFunc(values, math.IsNaN); element >= 0 {
		x, y := elementCentre(p.grid, p.Form, element)
		missing := describe(p.name, math.NaN(), x, y)
		if at.X != nil {
			x, y = at.X[element], at.Y[element]
		}
		if cause, remedy := gaps.explain(p.Formula, x, y); cause != "" {
			return block.Errorf(p.name, "%s: %s", missing, cause).Fix("%s", remedy)
		}
	}
	bound, advice := "positive", "Leave out cells without data or flow with the argument active."
	if p.mayVanish {
		bound = "zero or more"
	}
	if p.Unknown {
		failure, advice = failure+" in the middle of the priors", "Use a positive prior or exp(), on nodes or cells that cover the grid."
	}
	return block.Errorf(p.name, "%s", failure).Fix("Make it finite and %s throughout the aquifer. %s", bound, advice)
}
