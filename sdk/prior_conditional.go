package sdk

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/distribution"
)

// Conditional is the distribution of a [Hierarchical] prior's coefficients, which are
// independent given earlier unknowns. Where a parameter is out of its range, the density is zero.
type Conditional struct {
	// Family is one of independent coefficients, and Parameters are in the order in which its comment names them.
	Family     Family
	Parameters []Parameter
	// Anchors and AnchorPrecisions, if set, say roughly what the data make of each coefficient.
	// They change only the free coordinates of [Target.Unconstrain]. The engine sets them.
	Anchors, AnchorPrecisions []float64
}

// Parameter has one formula for all the coefficients, over the prior's [Prior.Places], or one for each.
type Parameter struct{ Formulas []Formula }

// Parents returns the sorted names of the unknowns on which the prior depends.
func (p *Prior) Parents() []string {
	if p.PrecisionFrom != "" {
		return []string{p.PrecisionFrom}
	}
	var formulas []Formula
	if p.Matern != nil {
		formulas = p.Matern.formulas()
	}
	for _, parameter := range p.Conditional.Parameters {
		formulas = append(formulas, parameter.Formulas...)
	}
	return Formula{Args: formulas}.Unknowns()
}

// Depend makes a prior of independent coefficients [Hierarchical]. Its own parameters give way to formulas over the parents.
func (p *Prior) Depend(parents Unknowns, parameters ...Parameter) error {
	p.Conditional, p.Family = Conditional{Family: p.Family, Parameters: parameters}, Hierarchical
	typical, err := p.At(parents, parents.Typical())
	if err != nil {
		return err
	}
	p.Lower, p.Upper, p.Location = make([]float64, p.Size), make([]float64, p.Size), make([]float64, p.Size)
	p.Scale, p.Shape, p.Rate = nil, nil, nil
	for i := range p.Size {
		// In each family with bounds, they are the first two parameters.
		var widest distribution.Parameters
		for k, parameter := range parameters[:min(len(parameters), 2)] {
			widest[k] = parameter.extremes(i, parents, typical.parameters(i)[k])[k]
		}
		p.Lower[i], p.Upper[i] = typical.Family.distribution().Support(widest)
		p.Location[i] = typical.typical(i)
	}
	return p.Validate()
}

// extremes bounds the parameter of coefficient i, given its typical value.
func (p Parameter) extremes(i int, parents Unknowns, typical float64) [2]float64 {
	f := p.Formulas[min(i, len(p.Formulas)-1)]
	if len(f.Unknowns()) == 0 {
		return [2]float64{typical, typical}
	}
	if source := parents.Find(f.Name); f.Op == OpUnknown && source.Prior.Size == 1 && !source.Prior.Expanded() {
		lower, upper := source.Prior.Support(0)
		return [2]float64{lower, upper}
	}
	return [2]float64{math.Inf(-1), math.Inf(1)}
}

// At returns the prior with its parents fixed at their values in a point of the unknowns.
// The result is not valid where that puts a parameter out of its range.
func (p *Prior) At(unknowns Unknowns, point []float64) (Prior, error) {
	if p.PrecisionFrom != "" {
		return p.WithPrecision(point[unknowns.Find(p.PrecisionFrom).Offset]), nil
	}
	if p.Family != Hierarchical {
		return *p, nil
	}
	c, err := newConditional(p, unknowns)
	if err != nil {
		return Prior{}, err
	}
	fixed := Prior{Size: p.Size, Axes: p.Axes, Family: p.Conditional.Family}
	for k, field := range fixed.fields() {
		if field != nil {
			*field = make([]float64, p.Size)
			c.parameters[k].evaluate(point, *field)
		}
	}
	return fixed, nil
}

func (c *Conditional) validate(size int) error {
	fields := (&Prior{Family: c.Family}).fields()
	wrongLength := func(p Parameter) bool { return len(p.Formulas) != 1 && len(p.Formulas) != size }
	switch count := len(slices.DeleteFunc(fields[:], func(f *[]float64) bool { return f == nil })); {
	case c.Family.distribution() == nil:
		return fmt.Errorf("the family %q cannot depend on unknowns", c.Family)
	case len(c.Parameters) != count || slices.ContainsFunc(c.Parameters, wrongLength):
		return fmt.Errorf("a %s prior needs %d parameters, each with 1 or %d formulas", c.Family, count, size)
	case len(c.Anchors) != len(c.AnchorPrecisions) || len(c.Anchors) != 0 && len(c.Anchors) != size:
		return errors.New("each coefficient needs an anchor and its precision, or none")
	default:
		return nil
	}
}

// conditional evaluates a [Conditional]. It serves one goroutine.
type conditional struct {
	*Conditional
	family     distribution.Family
	parameters []boundParameter
	// values holds the parameters of each coefficient at the latest point, and weights derivatives by them.
	values, weights []distribution.Parameters
	column          []float64
}

// boundParameter has a program for all the coefficients, or one for each.
type boundParameter []*Program

func newConditional(p *Prior, parents Unknowns) (*conditional, error) {
	if err := p.Conditional.validate(p.Size); err != nil {
		return nil, err
	}
	c := &conditional{Conditional: &p.Conditional, parameters: make([]boundParameter, len(p.Conditional.Parameters))}
	for k, parameter := range c.Parameters {
		places := Places{Count: 1}
		if len(parameter.Formulas) == 1 {
			places = p.Places()
		}
		for _, f := range parameter.Formulas {
			program, err := f.Bind(parents, places)
			if err != nil {
				return nil, err
			}
			c.parameters[k] = append(c.parameters[k], program)
		}
	}
	c.column = make([]float64, p.Size)
	return c.clone(), nil
}

func (c *conditional) clone() *conditional {
	size := len(c.column)
	clone := &conditional{c.Conditional, c.Family.distribution(), nil, make([]distribution.Parameters, size), make([]distribution.Parameters, size), make([]float64, size)}
	for _, parameter := range c.parameters {
		var programs boundParameter
		for _, program := range parameter {
			programs = append(programs, program.Clone())
		}
		clone.parameters = append(clone.parameters, programs)
	}
	return clone
}

func (b boundParameter) evaluate(point, dst []float64) {
	each := len(dst) / len(b)
	for i, program := range b {
		program.Eval(point, 0, dst[i*each:(i+1)*each])
	}
}

// at returns the parameters of each coefficient, in memory that the next call reuses, and whether all are in their ranges.
func (c *conditional) at(point []float64) ([]distribution.Parameters, bool) {
	for k, parameter := range c.parameters {
		parameter.evaluate(point, c.column)
		for i, v := range c.column {
			c.values[i][k] = v
		}
	}
	return c.values, !slices.ContainsFunc(c.values, func(p distribution.Parameters) bool { return !c.family.Valid(p) || !c.family.Frame(p).Resolved() })
}

// addWeights carries the derivatives in c.weights on to the parents.
func (c *conditional) addWeights(point, gradient []float64) {
	for k, parameter := range c.parameters {
		for i := range c.column {
			c.column[i] = c.weights[i][k]
		}
		each := len(c.column) / len(parameter)
		for i, program := range parameter {
			program.AddGradient(point, 0, c.column[i*each:(i+1)*each], gradient)
		}
	}
}

// frame returns that of coefficient i, at the latest point.
func (c *conditional) frame(i int) distribution.Frame {
	if len(c.Anchors) == 0 {
		return c.family.Frame(c.values[i])
	}
	return c.family.Frame(c.values[i]).Anchored(c.Anchors[i], c.AnchorPrecisions[i])
}
