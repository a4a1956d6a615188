package edit

import (
	"errors"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// unsetColumn is 1 for the entries that the files leave at their default.
const unsetColumn = "unset"

// Chain is all the changes of one variable. They make its value factor × the files' value + offset.
type Chain struct {
	Package  *simulation.Package
	Variable *simulation.Variable
	// Block is the last that changes it, at which to show a fault.
	Block sdk.Config

	factor, offset sdk.Formula
	timed          bool
	// programs has the formulas for each span. Spans of the same entries share them.
	programs map[*simulation.Span]*programs
}

type programs struct{ factor, offset *sdk.Program }

func number(v float64) sdk.Formula { return sdk.Formula{Value: v} }

func isNumber(f sdk.Formula, v float64) bool {
	value, constant := f.Constant()
	return constant && value == v
}

func times(a, b sdk.Formula) sdk.Formula {
	switch {
	case isNumber(a, 0):
		return a
	case isNumber(a, 1):
		return b
	default:
		return sdk.Formula{Op: "mul", Args: []sdk.Formula{a, b}}
	}
}

func choose(where, then, otherwise sdk.Formula) sdk.Formula {
	switch value, constant := where.Constant(); {
	case !constant:
		return sdk.Formula{Op: sdk.OpIf, Args: []sdk.Formula{where, then, otherwise}}
	case value != 0:
		return then
	default:
		return otherwise
	}
}

func (c *Chain) extend(r rule) {
	if c.Block = r.block; r.argument == "to" {
		c.factor, c.offset = choose(r.where, number(0), c.factor), choose(r.where, r.value, c.offset)
		return
	}
	by := choose(r.where, r.value, number(1))
	c.factor, c.offset = times(c.factor, by), times(c.offset, by)
}

// Unknowns reports whether the variable depends on any.
func (c *Chain) Unknowns() bool { return len(c.factor.Unknowns())+len(c.offset.Unknowns()) > 0 }

// entries identifies those of a span.
type entries struct {
	cells *int32
	unset *bool
	count int
}

func entriesOf(span *simulation.Span) entries {
	key := entries{count: len(span.Values)}
	if len(span.Cells) > 0 {
		key.cells = &span.Cells[0]
	}
	if len(span.Unset) > 0 {
		key.unset = &span.Unset[0]
	}
	return key
}

func (c *Chain) bind(e *Edits) error {
	c.timed = c.factor.Uses(sdk.OpT, e.unknowns) || c.offset.Uses(sdk.OpT, e.unknowns)
	c.programs = map[*simulation.Span]*programs{}
	shared := map[entries]*programs{}
	for i := range c.Variable.Spans {
		span := &c.Variable.Spans[i]
		if len(span.Values) == 0 {
			continue
		}
		if shared[entriesOf(span)] == nil {
			at := places(e.sim.Grid, span)
			factor, errFactor := c.factor.Bind(e.unknowns, at)
			offset, errOffset := c.offset.Bind(e.unknowns, at)
			if fault, ok := errors.AsType[*sdk.Error](errors.Join(errFactor, errOffset)); ok {
				return c.Block.Errorf("", "%s", fault.Problem).Fix("%s", fault.Remedy)
			}
			shared[entriesOf(span)] = &programs{factor, offset}
		}
		c.programs[span] = shared[entriesOf(span)]
	}
	return nil
}

// places returns the centres of the cells of a span's entries. They are NaN for a reach that has no cell.
func places(g *grid.Grid, span *simulation.Span) sdk.Places {
	count := len(span.Values)
	blank := func() []float64 { return slices.Repeat([]float64{math.NaN()}, count) }
	at := sdk.Places{Count: count, Z: blank(), Layer: blank()}
	if g.HasCoordinates() {
		box := g.Extent()
		at.X, at.Y, at.Extent = blank(), blank(), []float64{box.Min.X, box.Max.X, box.Min.Y, box.Max.Y}
	}
	for i := range count {
		if cell := span.Cell(i); cell >= 0 {
			at.Z[i], at.Layer[i] = (g.Top[cell]+g.Bottom[cell])/2, float64(g.Layer(cell)+1)
			if at.X != nil {
				at.X[i], at.Y[i] = g.Centre(cell)
			}
		}
	}
	if span.Cells != nil {
		unset := make([]float64, count)
		for i, is := range span.Unset {
			if is {
				unset[i] = 1
			}
		}
		at.Columns = []sdk.Column{{Name: unsetColumn, Values: unset}}
	}
	return at
}

// reaches reports whether a rule can change some entry of a variable.
func (e *Edits) reaches(r rule, v *simulation.Variable) bool {
	g, point := e.sim.Grid, e.unknowns.Typical()
	// A choice that changes with the point or the time is taken to choose something.
	everywhere := isNumber(r.where, 1) || len(r.where.Unknowns()) > 0 || r.where.Uses(sdk.OpT, e.unknowns)
	for i := range v.Spans {
		span := &v.Spans[i]
		chosen := slices.Repeat([]float64{1}, len(span.Values))
		if !everywhere && len(chosen) > 0 {
			if where, err := r.where.Bind(e.unknowns, places(g, span)); err == nil {
				where.Eval(point, 0, chosen)
			}
		}
		for k, value := range span.Values {
			if cell := span.Cell(k); chosen[k] != 0 && (cell < 0 || g.Active[cell]) && (value != 0 || span.Series != nil || r.argument == "to" || !isNumber(e.Of(v).offset, 0)) {
				return true
			}
		}
	}
	return false
}
