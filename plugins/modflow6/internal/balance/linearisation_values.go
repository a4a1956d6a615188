package balance

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Spot is an entry of a variable at a step.
type Spot struct{ Step, Entry int32 }

// Sampled is a variable, with its edits, at some spots. It serves one goroutine.
type Sampled interface {
	// Eval writes the values at a point to dst.
	Eval(point, dst []float64)
	// AddGradient adds the gradient of Σ weights·values to gradient.
	AddGradient(point, weights, gradient []float64)
}

// Sampling returns any variable at some spots.
type Sampling func(v *simulation.Variable, at []Spot) Sampled

// column is one input at the spots that some factors read.
type column struct {
	input   *input
	spots   []Spot
	sampled Sampled
	// inPlace says that the input is an array of the grid, whose values are written to their entries. Those
	// of a list take turns at its entry 0. places has 1 more than the place of each entry of an array.
	inPlace         bool
	places          []int32
	values, weights []float64
}

// chosen evaluates some coefficients of a linearisation, and only the entries that those read.
type chosen struct {
	*System
	products [][2]factor
	listed   []listEntry
	columns  []*column
	columnOf map[*input]*column
	// row has the place of each of the listed entries in the columns of its inputs.
	row     map[int32]int
	storage *storage
	// checked has a factor for each listed entry whose list has a check.
	checked []factor
	kinks   []float64
}

func newChosen(s *System, all [][2]factor, listed []listEntry, numbers []int, sample Sampling) *chosen {
	c := &chosen{System: s, listed: listed, products: make([][2]factor, len(numbers)), columnOf: map[*input]*column{}, row: map[int32]int{}}
	if p := s.Simulation.Storage; p != nil {
		c.storage = s.meters[&p.Package].(*storage)
	}
	for k, number := range numbers {
		c.products[k] = all[number]
		for _, f := range all[number] {
			c.register(f)
		}
	}
	for index, e := range listed {
		if l, ok := s.processes[e.process].(*list); ok && l.check != nil {
			c.checked = append(c.checked, factor{kind: listInflow, index: int32(index)})
			c.register(c.checked[len(c.checked)-1])
		}
	}
	for _, col := range c.columns {
		col.sampled, col.values, col.weights = sample(col.input.variable, col.spots), make([]float64, len(col.spots)), make([]float64, len(col.spots))
		if !col.inPlace {
			col.input.values = make([]float64, 1)
		}
	}
	return c
}

func (c *chosen) column(in *input, inPlace bool) *column {
	col := c.columnOf[in]
	if col == nil {
		if col = (&column{input: in, inPlace: inPlace}); inPlace {
			col.places = make([]int32, len(in.values))
		}
		c.columnOf[in], c.columns = col, append(c.columns, col)
	}
	return col
}

func (c *chosen) register(f factor) {
	for _, e := range c.arrayEntries(f) {
		if col := c.column(e.input, true); col.places[e.index] == 0 {
			col.spots = append(col.spots, Spot{Entry: int32(e.index)})
			col.places[e.index] = int32(len(col.spots))
		}
	}
	if _, known := c.row[f.index]; f.kind >= listInflow && !known {
		for _, in := range c.listInputs(f) {
			col := c.column(in, false)
			c.row[f.index], col.spots = len(col.spots), append(col.spots, Spot{c.listed[f.index].step, c.listed[f.index].entry})
		}
	}
}

// arrayEntries returns the edited entries of arrays that a factor reads, in memory that the next call reuses.
func (c *chosen) arrayEntries(f factor) []entry {
	switch index := int(f.index); f.kind {
	case faceConductance:
		c.faces.properties(index)
		for _, i := range c.faces.barriers.on[index] {
			c.entries = appendEdited(c.entries, i, c.faces.barriers.characteristic)
		}
	case cellCapacity:
		c.entries = appendEdited(c.aquifer.appendShape(c.entries[:0], index), index, c.storage.specific)
	case startingHead:
		c.entries = appendEdited(c.entries[:0], index, c.aquifer.start)
	default:
		return nil
	}
	return c.entries
}

// listInputs returns those of a factor's list.
func (c *chosen) listInputs(f factor) (inputs []*input) {
	if f.kind < listInflow {
		return nil
	}
	switch p := c.processes[c.listed[f.index].process].(type) {
	case *fixedHeads:
		inputs = []*input{p.head, p.multiplier}
	case *list:
		inputs = slices.Clone(p.inputs)
	}
	return slices.DeleteFunc(inputs, func(in *input) bool { return in == nil })
}

// take puts the values of a factor's list in place.
func (c *chosen) take(f factor) {
	for _, in := range c.listInputs(f) {
		in.values[0] = c.columnOf[in].values[c.row[f.index]]
	}
}

func (c *chosen) value(f factor) float64 {
	switch index := int(f.index); f.kind {
	case one:
		return 1
	case faceConductance:
		a, k := c.aquifer, c.links[index]
		return c.faces.conductance(index, a.fullSaturation(int(k.n)), a.fullSaturation(int(k.m)))
	case cellCapacity:
		capacity := c.storage.specific.values[index] * c.Simulation.Grid.Area[index]
		if !c.storage.sto.Coefficient {
			capacity *= c.aquifer.top[index] - c.aquifer.bottom[index]
		}
		return capacity
	case startingHead:
		return c.aquifer.start.values[index]
	case heldHead:
		return c.processes[c.listed[index].process].(*fixedHeads).value(0)
	}
	return c.listValue(f)
}

func (c *chosen) listValue(f factor) float64 {
	e := c.listed[f.index]
	law := c.processes[e.process].(*list).branches(0, int(e.cell), c.kinks)
	switch c.kinks = law.kinks; f.kind {
	case listKink:
		return law.kinks[f.kink]
	case listBend:
		return law.bend(int(f.kink))
	case listConductance:
		_, conductance := law.line(int(e.branch))
		return conductance
	default:
		inflow, _ := law.line(int(e.branch))
		return inflow
	}
}

// Eval implements galerkin.Evaluator.
func (c *chosen) Eval(point, dst []float64) (failure string) {
	for _, col := range c.columns {
		col.sampled.Eval(point, col.values)
		for k, v := range col.values {
			if kind := col.input.kind; col.input.edited() && (math.IsNaN(v) || v < 0 && kind >= nonNegative || v == 0 && kind == positive) {
				return fmt.Sprintf("%s is %.4g at its entry %d", col.input.label, v, col.spots[k].Entry+1)
			} else if col.inPlace {
				col.input.values[col.spots[k].Entry] = v
			}
		}
	}
	for _, f := range c.checked {
		c.take(f)
		e := c.listed[f.index]
		if err := c.processes[e.process].(*list).check(0, int(e.cell)); err != nil {
			return err.Error()
		}
	}
	for k, factors := range c.products {
		c.take(factors[0])
		c.take(factors[1])
		dst[k] = c.value(factors[0]) * c.value(factors[1])
		if kind := factors[0].kind; factors[1].kind == one && (kind == faceConductance || kind == cellCapacity) && dst[k] < 0 {
			return "the top of a cell is not above its bottom"
		}
	}
	return ""
}

// AddGradient implements galerkin.Differentiator.
func (c *chosen) AddGradient(point, weights, gradient []float64) {
	for _, col := range c.columns {
		clear(col.weights)
	}
	for k, factors := range c.products {
		c.take(factors[0])
		c.take(factors[1])
		for side, f := range factors {
			if weights[k] != 0 && f.kind != one {
				c.pull(f, weights[k]*c.value(factors[1-side]))
			}
		}
	}
	for _, col := range c.columns {
		if col.input.edited() {
			col.sampled.AddGradient(point, col.weights, gradient)
		}
	}
}

// pull adds weight times a factor's derivatives to the columns that it reads.
func (c *chosen) pull(f factor, weight float64) {
	term := func() float64 { return c.value(f) }
	for _, e := range c.arrayEntries(f) {
		col := c.columnOf[e.input]
		col.weights[col.places[e.index]-1] += weight * e.slope(term)
	}
	for _, in := range c.listInputs(f) {
		if in.edited() {
			c.columnOf[in].weights[c.row[f.index]] += weight * entry{in, 0}.slope(term)
		}
	}
}
