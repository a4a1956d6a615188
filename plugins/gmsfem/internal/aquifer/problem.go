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
// steady problem is one step with 1/Δt = 0. The equation is Jiang and Ou (2016),
// eq. (1), with a storage coefficient and head-dependent inflows, and a step is their eq. (9).
//
// [New] reads a block in stages, each of which is given only what it needs:
//
//   - experiments.go, timeline.go and domain.go read the tests, the steps and the cells;
//   - compiler.go binds formulas to places, and gaps.go explains a missing value;
//   - equation.go collects the coefficients and loads, to which boundaries.go and wells.go add;
//   - observations.go says how the sites read the heads;
//   - jumps.go warns of a rate that the steps do not follow.
//
// network.go restates a problem for package galerkin.
package aquifer

import (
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

	Equation
	Observations

	Warnings []sdk.Error
	wells    []*Well
	formulas compiler
}

// New checks a block and its sites, and returns all that is wrong with them.
func New(request sdk.ModelRequest) (*Problem, error) { return NewVaried(request, Variation{}) }

// NewVaried is [New] for a variation of the block.
func NewVaried(request sdk.ModelRequest, variation Variation) (*Problem, error) {
	config, sites, report := request.Config, request.Sites, &diagnostics{}
	tests := readTests(config, sites, report)
	blocks := wellBlocks(config, tests)
	time := readTime(config, sites, rateChanges(blocks), report)
	if variation.HalveSteps {
		time = time.halved()
	}
	cells, ok := readDomain(config, variation.Grid, request.Unknowns, report)
	if !ok {
		return nil, report.err()
	}

	// The order of these stages numbers the operators and loads, and so fixes the rounding.
	formulas := newCompiler(cells, time, request.Unknowns, report)
	terms := newEquationBuilder(formulas)
	terms.addCoefficients(config)
	conditions := newConditions(terms)
	conditions.readBoundaries(config)
	terms.addSource(config)
	conditions.readLeakage(config)
	initial := terms.addInitial(config)
	wells := wellReader{formulas: formulas, free: conditions.free}.readAll(blocks, terms)

	given := givenHeads{fixed: conditions.heads, initial: initial, free: conditions.free}
	observations := siteReader{formulas: formulas, sites: sites, tests: tests, given: given}.read(config)
	if time.Steady() {
		checkUniqueness(config, cells, conditions.constrained, report)
	}
	if report.failed() {
		return nil, report.err()
	}
	return &Problem{
		Grid: cells.grid, Active: cells.active, Free: conditions.free, Time: time, Tests: tests.count(),
		Unknowns: request.Unknowns, Equation: terms.Equation, Observations: observations, Warnings: report.warnings, wells: wells, formulas: formulas,
	}, nil
}

// FixedCoefficients reports whether the operators are the same at all points.
func (p *Problem) FixedCoefficients() bool {
	return !slices.ContainsFunc(p.Properties, func(property *Property) bool { return property.Unknown })
}

// Linear returns the sorted names of the unknowns that enter linearly and
// additively, and whether there are no others. It names none if their
// sensitivity cannot be taken at the typical point.
func (p *Problem) Linear() (names []string, all bool) {
	if !p.FixedCoefficients() || slices.ContainsFunc(p.wells, func(w *Well) bool { return w.inactiveAtTypical }) {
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

// ConditionallyLinear returns the sorted names of unknowns in which the heads are
// affine given the others: those of loads, unless they also set a property or move a well.
func (p *Problem) ConditionallyLinear() []string {
	var formulas []sdk.Formula
	var barred []string
	for _, property := range p.Properties {
		barred = append(barred, property.Formula.Unknowns()...)
	}
	for _, well := range p.wells {
		barred = append(barred, well.unknowns()...)
	}
	for _, load := range p.Loads {
		formulas = append(formulas, load.Input.Formula)
	}
	for _, readout := range p.Readouts {
		formulas = append(formulas, readout.Input.Formula)
	}
	return p.Unknowns.LinearTogether(formulas, barred)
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
