package sdk

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/language/mathop"
)

// Places are where a formula is evaluated.
type Places struct {
	// Count is the number of places, and the length of each slice that is set.
	Count    int
	X, Y     []float64
	Z, Layer []float64
	// T gives each place a time of its own. If it is nil, all have the time
	// that is passed to Eval.
	T       []float64
	Columns []Column
	// Extent (x min, x max, y min, y max) is spanned by rasters that have none.
	Extent []float64
}

// Places returns the sites as places for [Formula.Bind].
func (s Sites) Places() Places {
	return Places{
		Count: s.Count, X: s.X, Y: s.Y, T: s.T, Columns: s.Columns,
		Z: s.Coordinate(CoordinateZ).everywhere(), Layer: s.Coordinate(CoordinateLayer).everywhere(),
	}
}

// Program is a formula compiled for fixed places. It works on whole vectors, has
// computed all that depends on neither the unknowns nor the time, and does not
// allocate after its first use. It repeats only the steps whose inputs differ from
// those of its last point. It serves one goroutine: see [Program.Clone].
//
// Its value is NaN outside a raster, at a raster's gaps, and outside a field's
// x, y and z. Before its first time and after its last, a field stays constant.
type Program struct {
	count int
	// steps is in evaluation order, and ends with the result.
	steps []step
	// current says that the steps hold the values of some point.
	current bool
}

// step is one operation. Its value has one entry if it is the same at all places.
type step struct {
	op      string
	args    []int
	value   []float64
	adjoint []float64
	// fixed marks a value that was computed while binding, and active one that depends on an unknown.
	fixed, active bool
	// changed says that the latest run gave it another value than the run before.
	changed bool
	unary   mathop.Unary
	binary  mathop.Binary
	unknown *unknownReader
}

// Bind compiles f for the given places. Its error is an [*Error] without a path.
func (f Formula) Bind(unknowns Unknowns, at Places) (*Program, error) {
	p := &Program{count: at.Count}
	if err := p.compile(f, unknowns, at); err != nil {
		return nil, err
	}
	return p, nil
}

// compile appends the steps of f, and drops those that feed a fixed value.
func (p *Program) compile(f Formula, unknowns Unknowns, at Places) error {
	first := len(p.steps)
	s := step{op: f.Op, fixed: true, unary: mathop.Unaries[f.Op], binary: mathop.Binaries[f.Op]}
	width := 1
	for _, arg := range f.Args {
		if err := p.compile(arg, unknowns, at); err != nil {
			return err
		}
		last := len(p.steps) - 1
		s.args = append(s.args, last)
		s.fixed, s.active = s.fixed && p.steps[last].fixed, s.active || p.steps[last].active
		if len(p.steps[last].value) != 1 {
			width = at.Count
		}
	}
	var err error
	switch {
	case f.Op == OpT && at.T == nil:
		s.fixed = false
	case f.Op == OpUnknown, f.Op == OpEntry && len(f.Args) == 1:
		s.fixed, s.active = false, true
		if s.unknown, err = newUnknownReader(f, unknowns, at); err == nil && s.unknown.perPlace() {
			width = at.Count
		}
	case len(f.Args) == 0:
		s.op = OpNumber
		s.value, err = leafValues(f, at)
	case s.unary.Value != nil && len(f.Args) == 1, s.binary.Value != nil && len(f.Args) == 2,
		f.Op == OpIf && len(f.Args) == 3, f.Op == OpSelect:
	default:
		err = unknownOperation(f)
	}
	if err != nil {
		return err
	}
	if s.op != OpNumber {
		s.value = make([]float64, width)
	}
	if s.fixed {
		p.forward(&s, nil, 0)
		s, p.steps = step{value: s.value, fixed: true}, slices.Delete(p.steps, first, len(p.steps))
	}
	p.steps = append(p.steps, s)
	return nil
}

func unknownOperation(f Formula) *Error {
	return &Error{
		Problem: fmt.Sprintf("this plugin has no operation %q of %d arguments", f.Op, len(f.Args)),
		Remedy:  "Rebuild it with a newer sdk.",
	}
}

// Clone returns a program for another goroutine. It shares the fixed values.
func (p *Program) Clone() *Program {
	clone := &Program{count: p.count, steps: slices.Clone(p.steps)}
	for i := range clone.steps {
		if s := &clone.steps[i]; !s.fixed {
			s.value, s.adjoint, s.unknown = make([]float64, len(s.value)), nil, s.unknown.clone()
		}
	}
	return clone
}

// Eval writes the value at each place to dst.
func (p *Program) Eval(point []float64, t float64, dst []float64) {
	result := p.run(point, t)
	if len(result) != 1 {
		copy(dst, result)
		return
	}
	for i := range dst[:p.count] {
		dst[i] = result[0]
	}
}

// Scalar returns the value at the first place.
func (p *Program) Scalar(point []float64, t float64) float64 { return p.run(point, t)[0] }

func (p *Program) run(point []float64, t float64) []float64 {
	for i := range p.steps {
		s := &p.steps[i]
		switch {
		case s.fixed:
		case s.unknown != nil || s.op == OpT:
			// Comparing a whole vector would cost as much as the steps that it could save.
			scalar, before := p.current && len(s.value) == 1, 0.0
			if scalar {
				before = s.value[0]
			}
			p.forward(s, point, t)
			s.changed = !scalar || math.Float64bits(before) != math.Float64bits(s.value[0])
		default:
			s.changed = slices.ContainsFunc(s.args, func(arg int) bool { return p.steps[arg].changed })
			if s.changed {
				p.forward(s, point, t)
			}
		}
	}
	p.current = true
	return p.steps[len(p.steps)-1].value
}

// operand returns argument k of s, and a mask that maps each place to its entry.
func (p *Program) operand(s *step, k int) (*step, int) {
	arg := &p.steps[s.args[k]]
	if len(arg.value) == 1 {
		return arg, 0
	}
	return arg, -1
}

func (p *Program) forward(s *step, point []float64, t float64) {
	switch {
	case s.op == OpNumber:
	case s.op == OpT:
		s.value[0] = t
	case s.op == OpUnknown:
		s.unknown.read(point, t, s.value)
	case s.op == OpEntry:
		index, _ := p.operand(s, 0)
		s.unknown.readEntries(point, index.value, s.value)
	case s.op == OpIf || s.op == OpSelect:
		for i := range s.value {
			s.value[i] = math.NaN()
			if k, ok := p.branch(s, i); ok {
				arg, mask := p.operand(s, k)
				s.value[i] = arg.value[i&mask]
			}
		}
	case s.unary.Value != nil:
		a, _ := p.operand(s, 0)
		for i, v := range a.value {
			s.value[i] = s.unary.Value(v)
		}
	default:
		a, _ := p.operand(s, 0)
		b, _ := p.operand(s, 1)
		mathop.Apply(s.op, s.binary, a.value, b.value, s.value)
	}
}

// branch returns the argument that an "if" or "select" takes at place i.
func (p *Program) branch(s *step, i int) (int, bool) {
	chooser, mask := p.operand(s, 0)
	v := chooser.value[i&mask]
	if s.op == OpSelect {
		k, ok := wholeIndex(v, len(s.args)-1)
		return k + 1, ok
	}
	if v == 0 {
		return 2, true
	}
	return 1, !math.IsNaN(v)
}

func wholeIndex(v float64, length int) (int, bool) {
	return int(v), v >= 0 && v < float64(length) && v == math.Floor(v)
}

// AddGradient adds the gradient of Σ weights[i]·value[i] with respect to the
// point to gradient. A place of zero weight may have the value NaN.
func (p *Program) AddGradient(point []float64, t float64, weights, gradient []float64) {
	result := &p.steps[len(p.steps)-1]
	if !result.active {
		return
	}
	p.run(point, t)
	for i := range p.steps {
		if s := &p.steps[i]; s.active {
			s.adjoint = slices.Grow(s.adjoint[:0], len(s.value))[:len(s.value)]
			clear(s.adjoint)
		}
	}
	for i, w := range weights[:p.count] {
		result.adjoint[min(i, len(result.adjoint)-1)] += w
	}
	for i := len(p.steps) - 1; i >= 0; i-- {
		switch s := &p.steps[i]; {
		case !s.active:
		case s.op == OpUnknown:
			s.unknown.pull(point, t, s.adjoint, gradient)
		case s.op == OpEntry:
			index, _ := p.operand(s, 0)
			s.unknown.pullEntries(point, index.value, s.adjoint, gradient)
		default:
			p.backward(s)
		}
	}
}

func (p *Program) backward(s *step) {
	a, maskA := p.operand(s, 0)
	b, maskB := p.operand(s, len(s.args)-1)
	for i, w := range s.adjoint {
		switch {
		case w == 0:
		case s.binary.Value != nil:
			da, db := s.binary.Slopes(a.value[i&maskA], b.value[i&maskB], s.value[i])
			if a.active {
				a.adjoint[i&maskA] += w * da
			}
			if b.active {
				b.adjoint[i&maskB] += w * db
			}
		case s.unary.Value != nil:
			a.adjoint[i] += w * s.unary.Slope(a.value[i], s.value[i])
		default:
			if k, ok := p.branch(s, i); ok {
				if arg, mask := p.operand(s, k); arg.active {
					arg.adjoint[i&mask] += w
				}
			}
		}
	}
}
