package edit

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Editor applies the edits at one point after another. It serves one goroutine.
type Editor struct {
	// Point is the one at which the edits act.
	Point []float64
	// ByVariable has the edit of each variable that has one.
	ByVariable map[*simulation.Variable]balance.Edit

	sim    *simulation.Simulation
	clones map[*sdk.Program]*sdk.Program
	// factors and offsets are memory for one variable.
	factors, offsets []float64
}

// NewEditor returns an editor at the middle of the priors.
func (e *Edits) NewEditor() *Editor {
	editor := &Editor{Point: e.unknowns.Typical(), ByVariable: map[*simulation.Variable]balance.Edit{}, sim: e.sim, clones: map[*sdk.Program]*sdk.Program{}}
	for _, c := range e.Chains {
		editor.ByVariable[c.Variable] = edited{editor, c}
	}
	return editor
}

// Values returns those of any variable at a step, with its time series and its edits.
func (e *Editor) Values(v *simulation.Variable, step int) []float64 {
	values := v.SpanAt(step).At(step, nil)
	if edit := e.ByVariable[v]; edit != nil {
		edit.Apply(step, values)
	}
	return values
}

func (e *Editor) own(p *sdk.Program) *sdk.Program {
	if e.clones[p] == nil {
		e.clones[p] = p.Clone()
	}
	return e.clones[p]
}

// edited is a chain in an editor.
type edited struct {
	*Editor
	*Chain
}

func (e edited) Timed() bool { return e.timed }

func (e edited) Apply(step int, values []float64) {
	if len(values) == 0 {
		return
	}
	span, t := e.Variable.SpanAt(step), e.sim.Steps[step].End
	e.factors, e.offsets = slices.Grow(e.factors[:0], len(values))[:len(values)], slices.Grow(e.offsets[:0], len(values))[:len(values)]
	e.own(e.programs[span].factor).Eval(e.Point, t, e.factors)
	e.own(e.programs[span].offset).Eval(e.Point, t, e.offsets)
	for i, v := range values {
		// A raster or a field need not cover the inactive cells.
		if v = e.factors[i]*v + e.offsets[i]; linalg.Finite(v) || span.Cell(i) < 0 || e.sim.Grid.Active[span.Cell(i)] {
			values[i] = v
		}
	}
}

func (e edited) AddGradient(step int, weights, gradient []float64) {
	span, t := e.Variable.SpanAt(step), e.sim.Steps[step].End
	e.own(e.programs[span].offset).AddGradient(e.Point, t, weights, gradient)
	e.factors = span.At(step, e.factors[:0])
	for i, weight := range weights {
		e.factors[i] *= weight
	}
	e.own(e.programs[span].factor).AddGradient(e.Point, t, e.factors, gradient)
}
