package balance

import "github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"

// law gives the flow of a list's entry into a cell with some head, and its derivative with respect to that head.
type law func(entry, cell int, head float64) (flow, slope float64)

// list is a stress package whose entries each act on one cell (Langevin and others, 2017, chapter 6).
type list struct {
	*System
	list *simulation.List
	law  law
	// kinks, if set, appends the ascending heads at which an entry's law changes its form.
	kinks func(dst []float64, entry int) []float64
	// inputs are all that the law reads. The multiplier is the first, and may be nil.
	inputs []*input
	// sinks says that an entry in a dry cell acts on the first wet one below.
	sinks bool
	// check, if set, refuses the inputs of an entry.
	check func(entry, cell int) error
}

// newList takes the kind of the variable on which the multiplier acts.
func newList(s *System, p *simulation.List, multiplied kind) *list {
	return &list{System: s, list: p, inputs: []*input{s.input(&p.Package, p.Multiplier, multiplied)}}
}

// input adds a variable to those that the law reads.
func (l *list) input(v *simulation.Variable, k kind) *input {
	l.inputs = append(l.inputs, l.System.input(&l.list.Package, v, k))
	return l.inputs[len(l.inputs)-1]
}

func (l *list) span() *simulation.Span { return l.inputs[1].span }

func (l *list) begin() error {
	for i := 0; l.check != nil && i < len(l.span().Cells); i++ {
		if err := l.check(i, int(l.span().Cells[i])); err != nil {
			return err
		}
	}
	return nil
}

// each calls visit for each entry that acts, with its cell.
func (l *list) each(visit func(entry, cell int)) {
	for i, listed := range l.span().Cells {
		cell := int(listed)
		if l.sinks && l.someDry {
			cell = l.highestWet(cell)
		}
		if cell >= 0 && l.status[cell] == free {
			visit(i, cell)
		}
	}
}

func (l *list) flow(entry, cell int) (flow, slope float64) { return l.flowAt(entry, cell, l.x[cell]) }

func (l *list) flowAt(entry, cell int, head float64) (flow, slope float64) {
	flow, slope = l.law(entry, cell, head)
	if multiplier := l.inputs[0]; multiplier != nil {
		return flow * multiplier.values[entry], slope * multiplier.values[entry]
	}
	return flow, slope
}

func (l *list) assemble() {
	l.each(func(entry, cell int) {
		flow, slope := l.flow(entry, cell)
		l.Residual[cell] += flow
		l.diagonal[cell] -= slope
	})
}

func (l *list) pull(sweep *Sweep) {
	if len(appendEdited(l.entries[:0], 0, l.inputs...)) > 0 || l.aquifer.reshaped() {
		l.each(func(entry, cell int) { l.pullInputs(entry, cell, sweep.multiplier(cell)) })
	}
}

func (l *list) pullInputs(entry, cell int, weights []float64) {
	l.entries = appendEdited(l.aquifer.appendShape(l.entries[:0], cell), entry, l.inputs...)
	for _, e := range l.entries {
		e.pull(weights, func() float64 { flow, _ := l.flow(entry, cell); return flow })
	}
}

func (l *list) read(g Gauge) (sum float64) {
	l.each(func(entry, cell int) {
		if g.covers(l.span(), entry, cell) {
			flow, _ := l.flow(entry, cell)
			sum += flow
		}
	})
	return sum
}

func (l *list) pullGauge(g Gauge, weights []float64, sweep *Sweep) {
	l.each(func(entry, cell int) {
		if g.covers(l.span(), entry, cell) {
			_, slope := l.flow(entry, cell)
			addScaled(sweep.State, cell, slope, weights)
			l.pullInputs(entry, cell, weights)
		}
	})
}
