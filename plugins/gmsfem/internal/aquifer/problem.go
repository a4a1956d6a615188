// Package aquifer turns a forward "darcy" block into a checked, discrete problem.
//
// Let K be the stiffness matrix with the head-dependent inflows, B the storage
// matrix, and wⁿ the heads that are given at time level n: the initial field
// for n = 0, and later the fixed heads. The rest, vⁿ = uⁿ − wⁿ, starts at zero
// and obeys
//
//	(K + B/Δt) vⁿ = B vⁿ⁻¹/Δt + Fⁿ − K wⁿ + B (wⁿ⁻¹ − wⁿ)/Δt
//
// at the free nodes. Each term after the first on the right is a [Load]. A
// steady problem is one step with 1/Δt = 0.
package aquifer

import (
	"errors"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The operators that every problem has. Loads may bring more.
const (
	K = iota
	B
)

// Problem is an aquifer and its observations. It is immutable.
type Problem struct {
	Grid     fem.Grid
	Unknowns sdk.Unknowns
	// Active marks the cells of the aquifer, and Free its nodes without a fixed head.
	Active, Free []bool
	Time         Timeline
	// Tests counts the experiments that are observed, and is at least 1.
	Tests int

	// Properties are assembled into this many Operators.
	Operators  int
	Properties []*Property
	Couplings  []Coupling
	Loads      []Load
	Observations

	Warnings []sdk.Error
	wells    []*Well
	// atypical says that the model fails at the typical point, which puts a well in an inactive cell.
	atypical bool
}

// reader is the state of [New].
type reader struct {
	*Problem
	config  sdk.Config
	sites   sdk.Sites
	typical []float64
	errs    []error
	// live lists the nodes of active cells.
	live []int32
	// heads are the inputs that fix heads, on disjoint nodes.
	heads   []*Input
	initial *Input
	// anchored marks the nodes at which a head is fixed or exchanged with.
	anchored []bool
	// units holds the operator of each form with a coefficient of 1.
	units map[fem.Form]int
	// tests gives the column of each test that is observed.
	tests map[string]int
}

// New checks a block and its sites, and returns all that is wrong with them.
func New(request sdk.ModelRequest) (*Problem, error) {
	r := &reader{
		Problem: &Problem{Unknowns: request.Unknowns, Operators: 2},
		config:  request.Config, sites: request.Sites, typical: request.Unknowns.Typical(), units: map[fem.Form]int{},
	}
	r.readTests()
	r.readTime()
	if r.readGrid() && r.readActive() {
		r.readProperties()
		r.readBoundaries()
		r.readSources()
		r.readWells()
		r.readSites()
		r.checkAnchors()
	}
	if len(r.errs) > 0 {
		return nil, errors.Join(r.errs...)
	}
	return r.Problem, nil
}

func (r *reader) fail(err *sdk.Error) { r.errs = append(r.errs, err) }

func (r *reader) warn(warning *sdk.Error) { r.Warnings = append(r.Warnings, *warning) }

// bind compiles a formula. It records an error and returns nil if it cannot.
func (r *reader) bind(block sdk.Config, name string, f sdk.Formula, at sdk.Places) *sdk.Program {
	at.Extent = r.Grid.Extent()
	program, err := f.Bind(r.Unknowns, at)
	if err != nil {
		fault := &sdk.Error{Problem: err.Error()}
		errors.As(err, &fault)
		r.fail(block.Errorf(name, "%s", fault.Problem).Fix("%s", fault.Remedy))
	}
	return program
}

// FixedCoefficients reports whether the operators are the same at all points.
func (p *Problem) FixedCoefficients() bool {
	return !slices.ContainsFunc(p.Properties, func(property *Property) bool { return property.Unknown })
}

// Linear returns the sorted names of the unknowns that enter linearly and
// additively, and whether there are no others. It names none if their
// sensitivity cannot be taken at the typical point.
func (p *Problem) Linear() (names []string, all bool) {
	if !p.FixedCoefficients() || p.atypical {
		return nil, false
	}
	var nonlinear []string
	add := func(in *Input) {
		names = append(names, in.Formula.Unknowns()...)
		nonlinear = append(nonlinear, in.Formula.Nonlinear()...)
		if in.Well != nil && in.Well.Moves() {
			nonlinear = slices.Concat(nonlinear, in.Formula.Unknowns(), in.Well.unknowns())
		}
	}
	for _, load := range p.Loads {
		add(load.Input)
	}
	for _, readout := range p.Readouts {
		add(readout.Input)
	}
	// An unknown without effect on the sites has a zero sensitivity.
	for _, u := range p.Unknowns {
		if u.Input {
			names = append(names, u.Name)
		}
	}
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), func(name string) bool { return slices.Contains(nonlinear, name) })
	return names, len(nonlinear) == 0
}

// Formulas returns every formula that an evaluation computes.
func (p *Problem) Formulas() []sdk.Formula {
	var formulas []sdk.Formula
	for _, property := range p.Properties {
		formulas = append(formulas, property.Formula)
	}
	for _, load := range p.Loads {
		formulas = append(formulas, load.Input.Formula)
	}
	for _, readout := range p.Readouts {
		formulas = append(formulas, readout.Input.Formula)
	}
	for _, well := range p.wells {
		formulas = append(formulas, well.formulas[:]...)
	}
	return formulas
}

// Summary describes the problem in a line.
func (p *Problem) Summary() string {
	text := fmt.Sprintf("%d x %d cells, ", len(p.Grid.X)-1, len(p.Grid.Y)-1)
	switch {
	case p.Time.Steady():
		text += "steady"
	case p.Time.Steps() == 1:
		text += "1 step"
	default:
		text += fmt.Sprintf("%d steps", p.Time.Steps())
	}
	if p.Tests > 1 {
		text += fmt.Sprintf(", %d tests", p.Tests)
	}
	return text
}
