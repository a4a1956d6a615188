package aquifer

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// element is where an unknown property is taken. The zero element stands for 1.
type element struct {
	property *Property
	index    int
}

// value is where and when the formula of an unknown input is taken. The zero value stands for 1.
type value struct {
	input *Input
	node  int32
	t     float64
}

func valueOf(in *Input, node int32, t float64) value {
	switch {
	case !in.Unknown:
		return value{}
	case in.Well != nil:
		// A rate has one value, which any node may stand for.
		return value{in, in.Nodes[0], t}
	default:
		return value{in, node, t}
	}
}

// product is a coefficient of a network.
type product struct {
	element element
	value   value
}

// coefficients numbers the products that a network uses.
type coefficients struct {
	problem *Problem
	all     []product
	// plain holds 1 more than the number of each element on its own, and numbers those of the other products.
	plain   map[*Property][]int32
	numbers map[product]int
}

func newCoefficients(p *Problem) *coefficients {
	c := &coefficients{problem: p, plain: map[*Property][]int32{}, numbers: map[product]int{}}
	for _, property := range p.Properties {
		if property.Unknown {
			c.plain[property] = make([]int32, property.Elements)
		}
	}
	return c
}

func (c *coefficients) number(of product) int {
	switch {
	case of == product{}:
		return galerkin.Known
	case of.value == value{}:
		slot := &c.plain[of.element.property][of.element.index]
		if *slot == 0 {
			c.all = append(c.all, of)
			*slot = int32(len(c.all))
		}
		return int(*slot) - 1
	}
	number, seen := c.numbers[of]
	if !seen {
		number, c.all = len(c.all), append(c.all, of)
		c.numbers[of] = number
	}
	return number
}

// factor is one formula, at the places where some chosen products need it.
type factor struct {
	// property is nil for an input.
	property *Property
	formula  sdk.Formula
	// chosen lists those products by their place among all chosen ones.
	chosen  []int
	program *sdk.Program
	values  []float64
}

// chosenProducts evaluates some coefficients.
type chosenProducts struct {
	products []product
	factors  []*factor
	// sides holds the element and the value of each product.
	sides [2][]float64
}

func (c *coefficients) choose(numbers []int) galerkin.Evaluator {
	e := &chosenProducts{products: make([]product, len(numbers))}
	byProperty, byInput := map[*Property]*factor{}, map[*Input]*factor{}
	for k, number := range numbers {
		e.products[k] = c.all[number]
		if property := c.all[number].element.property; property != nil {
			if byProperty[property] == nil {
				byProperty[property] = e.newFactor(property, property.Formula)
			}
			byProperty[property].chosen = append(byProperty[property].chosen, k)
		}
		if in := c.all[number].value.input; in != nil {
			if byInput[in] == nil {
				byInput[in] = e.newFactor(nil, in.Formula)
			}
			byInput[in].chosen = append(byInput[in].chosen, k)
		}
	}
	for _, f := range e.factors {
		e.bind(f, c.problem.formulas)
	}
	e.sides = [2][]float64{slices.Repeat([]float64{1}, len(numbers)), slices.Repeat([]float64{1}, len(numbers))}
	return e
}

func (e *chosenProducts) newFactor(property *Property, formula sdk.Formula) *factor {
	e.factors = append(e.factors, &factor{property: property, formula: formula})
	return e.factors[len(e.factors)-1]
}

func (e *chosenProducts) bind(f *factor, formulas compiler) {
	var at sdk.Places
	if f.property != nil {
		at = formulas.places(f.formula, len(f.chosen), func(k int) (x, y float64) {
			return formulas.elementPlace(f.property.Form, f.formula, e.products[f.chosen[k]].element.index)
		})
	} else {
		nodes, times := make([]int32, len(f.chosen)), make([]float64, len(f.chosen))
		for k, chosen := range f.chosen {
			nodes[k], times[k] = e.products[chosen].value.node, e.products[chosen].value.t
		}
		at = formulas.nodePlaces(f.formula, nodes)
		at.T = times
	}
	// The formula has been bound at these places before, so this reports no error.
	f.program, f.values = formulas.bind(sdk.Config{}, "", f.formula, at), make([]float64, len(f.chosen))
}

// side is 0 for a property, and 1 for an input.
func (f *factor) side() int {
	if f.property != nil {
		return 0
	}
	return 1
}

func (e *chosenProducts) Eval(point, dst []float64) (failure string) {
	for _, f := range e.factors {
		f.program.Eval(point, 0, f.values)
		for k, v := range f.values {
			if p := f.property; p != nil && !(v > 0 && v <= math.MaxFloat64) && (v != 0 || !p.mayVanish) {
				x, y := elementCentre(p.grid, p.Form, e.products[f.chosen[k]].element.index)
				return describe(p.name, v, x, y)
			}
			e.sides[f.side()][f.chosen[k]] = v
		}
	}
	for k := range dst {
		dst[k] = e.sides[0][k] * e.sides[1][k]
	}
	return ""
}

func (e *chosenProducts) AddGradient(point, weights, gradient []float64) {
	for _, f := range e.factors {
		for k, chosen := range f.chosen {
			f.values[k] = weights[chosen] * e.sides[1-f.side()][chosen]
		}
		f.program.AddGradient(point, 0, f.values, gradient)
	}
}
