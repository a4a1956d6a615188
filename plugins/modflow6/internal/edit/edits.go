// Package edit turns a block's scale and set blocks into changes of a simulation's variables.
package edit

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Edits are all the changes of a block. Goroutines may share them.
type Edits struct {
	// Chains has one for each variable that is changed, in the order of first mention.
	Chains   []*Chain
	Warnings []sdk.Error

	sim      *simulation.Simulation
	unknowns sdk.Unknowns
}

// rule is one scale or set block.
type rule struct {
	block sdk.Config
	// argument is "by" or "to".
	argument     string
	value, where sdk.Formula
}

// Read takes the blocks in the order written. It adds to the simulation a K22 or K33 that they change and the files lack.
func Read(config sdk.Config, sim *simulation.Simulation, unknowns sdk.Unknowns) (*Edits, error) {
	var rules []rule
	for name, argument := range map[string]string{"scale": "by", "set": "to"} {
		for _, block := range config.Blocks(name) {
			r := rule{block: block, argument: argument, value: block.Formula(argument), where: number(1)}
			if block.Has("where") {
				r.where = block.Formula("where")
			}
			rules = append(rules, r)
		}
	}
	slices.SortStableFunc(rules, func(a, b rule) int { return cmp.Compare(a.block.Position(), b.block.Position()) })
	e := &Edits{sim: sim, unknowns: unknowns}
	var errs []error
	for _, r := range rules {
		errs = append(errs, e.add(r))
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	for _, c := range e.Chains {
		errs = append(errs, c.bind(e))
	}
	return e, errors.Join(errs...)
}

func (e *Edits) add(r rule) error {
	// A for_each adds its key to the label.
	label, _, _ := strings.Cut(strings.ToLower(strings.TrimSpace(r.block.Label())), "[")
	dot := strings.LastIndex(label, ".")
	if dot < 0 {
		return r.block.Errorf("", "%q is not a package and a variable", r.block.Label()).Fix(`Write both with a dot between, as in "npf.k" or "riv.cond".`)
	}
	packages, others := e.sim.Find(label[:dot])
	if len(packages) == 0 {
		return r.block.Errorf("", "the model has no package %q", label[:dot]).Fix("It has %s.", e.sim.ListPackages())
	}
	if others {
		e.Warnings = append(e.Warnings, *r.block.Errorf("", "%q is the name of one package and the type of several, and is taken as the name", label[:dot]).
			Fix("For all of that type, write %q.", label[:dot]+"6"+label[dot:]))
	}
	var known []string
	var chains []*Chain
	for _, p := range packages {
		if v := e.variable(p, label[dot+1:]); v != nil {
			if err := e.check(r, p, v); err != nil {
				return err
			}
			chains = append(chains, e.apply(r, p, v))
			// PXDP and PETM have a variable for each segment.
			for _, other := range p.Variables {
				if other != v && other.Name == label[dot+1:] && !other.Auxiliary {
					chains = append(chains, e.apply(r, p, other))
				}
			}
		}
		for _, v := range p.Variables {
			known = append(known, v.Name)
		}
	}
	if len(known) == 0 {
		return r.block.Errorf("", "the variables of %s cannot be changed", label[:dot]).Fix(`Only those of the packages that bayesflow solves can. For others, use forward "command" with a template.`)
	}
	if len(chains) == 0 {
		slices.Sort(known)
		return r.block.Errorf("", "%s has no variable %q that can be changed", label[:dot], label[dot+1:]).Fix("Its files give %s.", cmp.Or(strings.Join(slices.Compact(known), ", "), "none"))
	}
	e.warn(r, label, chains)
	return nil
}

// warn adds the warnings about a rule that is valid, but unlikely to do what was meant.
func (e *Edits) warn(r rule, label string, chains []*Chain) {
	g := e.sim.Grid
	if g.Kind == grid.Unstructured && (r.value.Uses(sdk.OpLayer, e.unknowns) || r.where.Uses(sdk.OpLayer, e.unknowns)) &&
		slices.ContainsFunc(g.Faces, func(f grid.Face) bool { return f.Direction == grid.Vertical }) {
		e.Warnings = append(e.Warnings, *r.block.Errorf("", "a DISU grid has no layers, so layer is 1 in every cell").Fix("Choose the cells by z."))
	}
	if !slices.ContainsFunc(chains, func(c *Chain) bool { return e.reaches(r, c.Variable) }) {
		e.Warnings = append(e.Warnings, *r.block.Errorf("", "this block changes nothing").
			Fix("No entry of %s in an active cell is chosen%s. Check its where; x and y are world coordinates, and layer counts from 1.", label, map[bool]string{true: " and other than 0"}[r.argument == "by"]))
	}
}

// variable finds one of a package by name. A missing K22 or K33 starts as K is by now, as if it were added to the file.
func (e *Edits) variable(p *simulation.Package, name string) *simulation.Variable {
	for _, v := range p.Variables {
		if v.Name == name || slices.Contains(v.Aliases, name) {
			return v
		}
	}
	npf := &e.sim.Flow
	slot := map[string]**simulation.Variable{"k22": &npf.K22, "k33": &npf.K33}[name]
	if p != &npf.Package || slot == nil {
		return nil
	}
	*slot = &simulation.Variable{Name: name, Spans: npf.K.Spans}
	p.Variables = append(p.Variables, *slot)
	if k := e.Of(npf.K); k != nil {
		c := e.chain(p, *slot)
		c.factor, c.offset = k.factor, k.offset
	}
	return *slot
}

// check refuses a formula that uses what a variable lacks.
func (e *Edits) check(r rule, p *simulation.Package, v *simulation.Variable) error {
	if v == e.sim.Flow.K22 && !e.sim.Grid.Angled {
		return r.block.Errorf("", "K22 needs the directions of the faces").Fix("Add ANGLDEGX to %s.", e.sim.Elevations.File)
	}
	for argument, f := range map[string]sdk.Formula{r.argument: r.value, "where": r.where} {
		if f.Uses(sdk.OpT, e.unknowns) && isConstant(p, v) {
			return r.block.Errorf(argument, "%s.%s cannot change with time", p.Name, v.Name).Fix("MODFLOW reads it once. Take t out of the formula.")
		}
		if (f.Uses(sdk.OpX, e.unknowns) || f.Uses(sdk.OpY, e.unknowns)) && !e.sim.Grid.HasCoordinates() {
			return r.block.Errorf(argument, "the formula varies with x or y, but the grid's cells have no positions").
				Fix("Add the blocks VERTICES and CELL2D to the DISU file, or use z alone.")
		}
	}
	return nil
}

// isConstant reports whether MODFLOW reads a variable outside the blocks of periods.
func isConstant(p *simulation.Package, v *simulation.Variable) bool {
	switch p.Type {
	case "dis", "disv", "disu", "ic", "npf", "sto":
		return true
	case "sfr":
		return slices.Contains([]string{"rlen", "rwid", "rgrd", "rtp", "rbth", "initialstage"}, v.Name)
	case "maw":
		return slices.Contains([]string{"radius", "bottom", "strt", "scrn_top", "scrn_bot", "hk_skin", "radius_skin"}, v.Name)
	default:
		return false
	}
}

// apply extends the chain of a variable, and those of the variables that take their defaults from it.
func (e *Edits) apply(r rule, p *simulation.Package, v *simulation.Variable) *Chain {
	c := e.chain(p, v)
	c.extend(r)
	for _, other := range p.Variables {
		if other.Default == v {
			r.where = sdk.Formula{Op: "and", Args: []sdk.Formula{r.where, {Op: sdk.OpRow, Name: unsetColumn}}}
			e.chain(p, other).extend(r)
		}
	}
	return c
}

// Of returns the chain of a variable, or nil.
func (e *Edits) Of(v *simulation.Variable) *Chain {
	if i := slices.IndexFunc(e.Chains, func(c *Chain) bool { return c.Variable == v }); i >= 0 {
		return e.Chains[i]
	}
	return nil
}

func (e *Edits) chain(p *simulation.Package, v *simulation.Variable) *Chain {
	if e.Of(v) == nil {
		e.Chains = append(e.Chains, &Chain{Package: p, Variable: v, factor: number(1)})
	}
	return e.Of(v)
}

// Reshaping returns a chain that changes the cells' elevations, or nil.
func (e *Edits) Reshaping() *Chain {
	return cmp.Or(e.Of(e.sim.Elevations.Bottom), e.Of(e.sim.Elevations.Top))
}

// UsesElevation reports whether any formula has z.
func (e *Edits) UsesElevation() bool {
	return slices.ContainsFunc(e.Chains, func(c *Chain) bool { return c.factor.Uses(sdk.OpZ, e.unknowns) || c.offset.Uses(sdk.OpZ, e.unknowns) })
}

// Differentiable reports whether no unknown decides a comparison, a rounding or an index.
func (e *Edits) Differentiable() bool {
	return !slices.ContainsFunc(e.Chains, func(c *Chain) bool { return !c.factor.Differentiable() || !c.offset.Differentiable() })
}

// Linear returns the unknowns in which the predictions are linear, as [sdk.ModelInfo] states them,
// if these are affine in some variables all at once.
func (e *Edits) Linear(sources []*simulation.Variable) (additive, conditional []string) {
	var formulas []sdk.Formula
	var barred, nonlinear []string
	for _, c := range e.Chains {
		for _, f := range []sdk.Formula{c.factor, c.offset} {
			if slices.Contains(sources, c.Variable) {
				formulas, additive, nonlinear = append(formulas, f), append(additive, f.Unknowns()...), append(nonlinear, f.Nonlinear()...)
			} else {
				barred = append(barred, f.Unknowns()...)
			}
		}
	}
	// An unknown in any other variable changes the response to all sources.
	additive = slices.DeleteFunc(additive, func(name string) bool { return len(barred) > 0 || slices.Contains(nonlinear, name) })
	slices.Sort(additive)
	return slices.Compact(additive), e.unknowns.LinearTogether(formulas, barred)
}
