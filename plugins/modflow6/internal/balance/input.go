package balance

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Edit changes a variable according to the point that is being solved.
type Edit interface {
	// Timed reports whether the change differs between the steps of a span.
	Timed() bool
	// Apply changes the files' values at a step.
	Apply(step int, values []float64)
	// AddGradient adds the gradient of Σ weights·values at a step, with respect to the point.
	AddGradient(step int, weights, gradient []float64)
}

// Impossible says that the inputs at a point describe no aquifer.
type Impossible struct {
	// Variable is at fault, or nil.
	Variable *simulation.Variable
	Problem  string
}

func (e *Impossible) Error() string { return e.Problem }

// kind says which values a variable may take, and on which scale it acts.
type kind uint8

const (
	// level is an elevation or an angle, whose zero is arbitrary.
	level kind = iota
	signed
	nonNegative
	positive
)

// The steps of central differences, relative to a value. Each term of the balance is an explicit
// function of a few inputs, so its differences have about eight correct digits.
const (
	relativeStep = 1e-6
	levelStep    = 1e-7
)

// input is a variable at the present point and step.
type input struct {
	label    string
	variable *simulation.Variable
	kind     kind
	edit     Edit

	step   int
	span   *simulation.Span
	values []float64
	// own is memory for values that are not the files'.
	own []float64
	// adjoint has, for each entry, the derivative of each seed's sum. It is empty until one is added.
	adjoint []float64
}

// entry is one number of an input.
type entry struct {
	input *input
	index int
}

func (in *input) edited() bool { return in != nil && in.edit != nil }

// firstEdited returns the variable of the first input that is edited, or nil.
func firstEdited(inputs ...*input) *simulation.Variable {
	if i := slices.IndexFunc(inputs, (*input).edited); i >= 0 {
		return inputs[i].variable
	}
	return nil
}

// changesAt reports whether the values may differ at another step.
func (in *input) changesAt(step int) bool {
	return in.span == nil || step != in.step &&
		(in.span.Series != nil || in.edited() && in.edit.Timed() || in.variable.SpanAt(step) != in.span)
}

func (in *input) moveTo(step int) {
	in.step, in.span = step, in.variable.SpanAt(step)
	if !in.edited() && in.span.Series == nil {
		in.values = in.span.Values
		return
	}
	in.own = in.span.At(step, in.own[:0])
	in.values = in.own
	if in.edited() {
		in.edit.Apply(step, in.values)
	}
}

// check refuses an edited value that the variable cannot take.
func (in *input) check(l *Layout) error {
	g := l.Simulation.Grid
	for i, v := range in.values {
		if v > 0 && v <= math.MaxFloat64 || v == 0 && in.kind != positive || v >= -math.MaxFloat64 && v < 0 && in.kind < nonNegative {
			continue
		}
		switch cell := in.span.Cell(i); {
		case cell < 0:
			return &Impossible{in.variable, fmt.Sprintf("%s is %.4g at its entry %d", in.label, v, i+1)}
		case g.Active[cell]:
			return &Impossible{in.variable, fmt.Sprintf("%s is %.4g in cell %s", in.label, v, g.Name(cell))}
		}
	}
	return nil
}

// difference returns the step by which to move an entry.
func (e entry) difference() float64 {
	v := math.Abs(e.input.values[e.index])
	switch {
	case e.input.kind == level:
		return levelStep * (1 + v)
	case v == 0:
		// The term is as good as linear over so short a step, in any units.
		return relativeStep * relativeStep
	default:
		return relativeStep * v
	}
}

// pull adds weights × ∂term/∂entry to the entry's adjoint. The term reads the input's values.
func (e entry) pull(weights []float64, term func() float64) { e.add(e.slope(term), weights) }

// slope returns ∂term/∂entry.
func (e entry) slope(term func() float64) float64 {
	values, step := e.input.values, e.difference()
	v := values[e.index]
	values[e.index] = v + step
	above := term()
	values[e.index] = v - step
	below := term()
	values[e.index] = v
	return (above - below) / ((v + step) - (v - step))
}

func (e entry) add(slope float64, weights []float64) {
	in := e.input
	if len(in.adjoint) == 0 {
		in.adjoint = zeroed(in.adjoint, len(in.values)*len(weights))
	}
	addScaled(in.adjoint, e.index, slope, weights)
}

// flush passes the adjoint on to the gradient of each seed.
func (in *input) flush(gradients [][]float64) {
	if len(in.adjoint) == 0 {
		return
	}
	weights := in.adjoint
	if len(gradients) > 1 {
		weights = make([]float64, len(in.values))
	}
	for k, gradient := range gradients {
		for i := range weights {
			weights[i] = in.adjoint[i*len(gradients)+k]
		}
		if !allZero(weights) {
			in.edit.AddGradient(in.step, weights, gradient)
		}
	}
	in.adjoint = in.adjoint[:0]
}

// appendEdited appends one entry of each input that is edited.
func appendEdited(dst []entry, index int, inputs ...*input) []entry {
	for _, in := range inputs {
		if e := (entry{in, index}); in.edited() && !slices.Contains(dst, e) {
			dst = append(dst, e)
		}
	}
	return dst
}

// addScaled adds scale × weights to a row of a block that has a column for each weight.
func addScaled(block []float64, row int, scale float64, weights []float64) {
	dst := block[row*len(weights):][:len(weights)]
	for k, w := range weights {
		dst[k] += scale * w
	}
}

func zeroed(buffer []float64, n int) []float64 {
	buffer = slices.Grow(buffer[:0], n)[:n]
	clear(buffer)
	return buffer
}

func allZero(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v != 0 })
}
