package input

import (
	"fmt"
	"iter"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/series"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// switchedOff returns a span with no entries. Its cells are not nil, which would mean an array of the grid.
func switchedOff() simulation.Span { return simulation.Span{Cells: []int32{}} }

// addSpan ends a variable's last span, or replaces it if both start at the first step.
func addSpan(v *simulation.Variable, span simulation.Span) {
	if span.First == 0 {
		v.Spans = nil
	}
	v.Spans = append(v.Spans, span)
}

// change is addSpan for a setting.
func change[T any](s *simulation.Setting[T], first int, value T) {
	if first == 0 {
		*s = nil
	}
	*s = append(*s, simulation.Change[T]{First: first, Value: value})
}

// link gives a span its time series.
func link(span *simulation.Span, links series.Links) {
	if len(links) == 0 {
		return
	}
	span.Series, span.SeriesNames = links, make([]string, len(span.Values))
	for _, l := range links {
		span.SeriesNames[l.Entry] = l.Series.Name
	}
}

// end returns the step after the last of a variable's span.
func (r *reader) end(v *simulation.Variable, span int) int {
	if span+1 < len(v.Spans) {
		return v.Spans[span+1].First
	}
	return len(r.sim.Steps)
}

// cover works out a package's time series for the steps at which they are used.
func (r *reader) cover(p *simulation.Package) {
	for _, v := range p.Variables {
		for i, span := range v.Spans {
			switch source := span.Series.(type) {
			case series.Links:
				covered := map[*series.Series]bool{}
				for _, l := range source {
					if !covered[l.Series] {
						covered[l.Series] = true
						l.Series.Cover(r.sim.Steps, span.First, r.end(v, i), l.Place)
					}
				}
			case *series.Arrays:
				source.Cover(r.sim.Steps, span.First, r.end(v, i), deck.Place{File: p.File})
			}
		}
	}
}

// states yields the first step of each span of some variables, with the span's index and their values,
// and the later steps too where a series changes them. The variables have spans of the same steps.
func (r *reader) states(variables ...*simulation.Variable) iter.Seq[state] {
	return func(yield func(state) bool) {
		values := make([][]float64, len(variables))
		for span, first := range variables[0].Spans {
			last := first.First + 1
			if slices.ContainsFunc(variables, func(v *simulation.Variable) bool { return v.Spans[span].Series != nil }) {
				last = r.end(variables[0], span)
			}
			for step := first.First; step < last; step++ {
				for i, v := range variables {
					values[i] = v.Spans[span].At(step, values[i][:0])
				}
				if !yield(state{span, step, values}) {
					return
				}
			}
		}
	}
}

// state is the values of some variables at a step.
type state struct {
	span, step int
	values     [][]float64
}

// when names a step for a message.
func (r *reader) when(step int) string {
	period := r.sim.Steps[step].Period
	return fmt.Sprintf("in step %d of period %d", step-r.firstSteps[period]+1, period+1)
}
