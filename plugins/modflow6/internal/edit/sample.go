package edit

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// sampled is a variable at some spots.
type sampled struct {
	// given has the files' values. The programs are nil if nothing changes them.
	given, scratch []float64
	programs
}

// Sample implements [balance.Sampling].
func (e *Edits) Sample(v *simulation.Variable, at []balance.Spot) balance.Sampled {
	// The spots become the entries of a span of their own.
	own, times := simulation.Span{Cells: make([]int32, len(at)), Values: make([]float64, len(at)), Unset: make([]bool, len(at))}, make([]float64, len(at))
	var span *simulation.Span
	var values []float64
	for k, spot := range at {
		if step := int(spot.Step); k == 0 || spot.Step != at[k-1].Step {
			if span = v.SpanAt(step); span.Series != nil {
				values = span.At(step, nil)
			} else {
				values = span.Values
			}
		}
		own.Cells[k], own.Values[k], times[k] = int32(span.Cell(int(spot.Entry))), values[spot.Entry], e.sim.Steps[spot.Step].End
		own.Unset[k] = len(span.Unset) > 0 && span.Unset[spot.Entry]
	}
	s := &sampled{given: own.Values}
	if c := e.Of(v); c != nil {
		where := places(e.sim.Grid, &own)
		where.T, s.scratch = times, make([]float64, len(at))
		// These formulas were bound at the same places when the block was read.
		s.factor, _ = c.factor.Bind(e.unknowns, where)
		s.offset, _ = c.offset.Bind(e.unknowns, where)
	}
	return s
}

func (s *sampled) Eval(point, dst []float64) {
	if s.factor == nil {
		copy(dst, s.given)
		return
	}
	s.factor.Eval(point, 0, s.scratch)
	s.offset.Eval(point, 0, dst)
	for k, v := range s.given {
		dst[k] += s.scratch[k] * v
	}
}

func (s *sampled) AddGradient(point, weights, gradient []float64) {
	for k, v := range s.given {
		s.scratch[k] = weights[k] * v
	}
	s.factor.AddGradient(point, 0, s.scratch, gradient)
	s.offset.AddGradient(point, 0, weights, gradient)
}
