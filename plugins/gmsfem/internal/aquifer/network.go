package aquifer

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// maxLoadValues bounds the values of a network's loads, over all their steps.
const maxLoadValues = 1 << 21

// IsNetwork reports whether [Problem.Network] can describe the problem. A
// well that moves has no fixed nodes, and a pixel outside the aquifer no value.
func (p *Problem) IsNetwork() bool {
	values := 0
	for k := range p.Loads {
		values += len(p.Loads[k].Input.Nodes) * len(p.periods(&p.Loads[k]))
	}
	return values <= maxLoadValues && len(p.Outside) == 0 && !slices.ContainsFunc(p.wells, (*Well).Moves)
}

// periods returns the first and last steps of the spans over which a load stays the same.
func (p *Problem) periods(load *Load) (spans [][2]int) {
	if !load.Input.Varies && p.Couplings[load.Coupling].Operator != B {
		return [][2]int{{load.First, load.Last}}
	}
	for step := load.First; step <= load.Last; step++ {
		spans = append(spans, [2]int{step, step})
	}
	return spans
}

// networkBuilder restates a problem as links, inflows and readings.
type networkBuilder struct {
	*Problem
	coefficients *coefficients
	// known holds the part of each operator that no unknown changes.
	known map[int]*sparse.Matrix
}

// Network returns the equations of the solved heads, for a problem that [Problem.IsNetwork].
func (p *Problem) Network() (galerkin.Equations, error) {
	b := networkBuilder{Problem: p, coefficients: newCoefficients(p), known: map[int]*sparse.Matrix{}}
	e := galerkin.Equations{Nodes: p.Grid.Nodes(), Tests: p.Tests, Conductances: b.links(K), Storages: b.links(B), Readings: b.readings()}
	e.X, e.Y = p.Grid.Positions()
	for step := 1; step <= p.Time.Steps() && !p.Time.Steady(); step++ {
		e.Steps = append(e.Steps, 1/p.Time.Rate(step))
	}
	for k := range p.Loads {
		for _, span := range p.periods(&p.Loads[k]) {
			e.Loads = append(e.Loads, b.load(&p.Loads[k], span))
		}
	}
	e.Coefficients, e.Choose = len(b.coefficients.all), b.coefficients.choose
	for _, f := range p.Formulas() {
		e.Jumps = e.Jumps || !f.Differentiable()
	}
	return e, nil
}

// row is a free node's row in the matrix of one element with an unknown property, or in the known part of an operator.
type row struct {
	node    int32
	columns []int32
	values  []float64
	of      element
}

func (b *networkBuilder) eachRow(operator int, visit func(row)) {
	if known := b.knownPart(operator); known != nil {
		for _, node := range fem.Marked(b.Free) {
			first, end := known.Start[node], known.Start[node+1]
			visit(row{node: node, columns: known.Index[first:end], values: known.Value[first:end]})
		}
	}
	for _, property := range b.Properties {
		if !property.Unknown || !slices.Contains(property.Operators, operator) {
			continue
		}
		var e fem.Element
		for k := range property.Elements {
			if _, outside := slices.BinarySearch(property.inactive, k); outside {
				continue
			}
			e = b.Grid.Element(property.Form, k)
			for a, node := range e.Nodes[:e.Size] {
				if b.Free[node] {
					visit(row{node: node, columns: e.Nodes[:e.Size], values: e.Matrix[a][:e.Size], of: element{property, k}})
				}
			}
		}
	}
}

// knownPart is nil if there is none.
func (b *networkBuilder) knownPart(operator int) *sparse.Matrix {
	if _, done := b.known[operator]; !done {
		// These values passed when the block was read.
		assembled, _ := b.assemble(nil, func(property *Property) bool {
			return !property.Unknown && slices.Contains(property.Operators, operator)
		})
		if b.known[operator] = nil; assembled != nil {
			b.known[operator] = b.Grid.FullView().Matrix(assembled)
		}
	}
	return b.known[operator]
}

func (b *networkBuilder) links(operator int) (links []galerkin.Link) {
	// A row sum below this share of the diagonal is rounding.
	const rounding = 1e-14
	b.eachRow(operator, func(r row) {
		coefficient, sum, diagonal := b.coefficients.number(product{element: r.of}), 0.0, 0.0
		// An element's longest link goes first, which keeps all of them in one tile of a basis.
		for k, column := range slices.Backward(r.columns) {
			if !b.Free[column] {
				continue
			}
			if sum += r.values[k]; column == r.node {
				diagonal = r.values[k]
			} else if column > r.node && r.values[k] != 0 {
				links = append(links, galerkin.Link{From: int(r.node), To: int(column), Coefficient: coefficient, Weight: -r.values[k]})
			}
		}
		if math.Abs(sum) > rounding*diagonal {
			links = append(links, galerkin.Link{From: int(r.node), To: galerkin.Outside, Coefficient: coefficient, Weight: sum})
		}
	})
	return links
}

// load returns what a load puts into the free nodes in a span of steps.
func (b *networkBuilder) load(load *Load, span [2]int) galerkin.Load {
	out := galerkin.Load{First: span[0] - 1, Last: span[1] - 1}
	if load.Test != AllTests {
		out.Tests = []int{load.Test}
	}
	in, t, weight := load.Input, b.TimeOf(load, span[0]), b.Weight(load, span[0])
	if !in.Varies {
		t = 0
	}
	values := b.knownValues(in, t)
	b.eachRow(b.Couplings[load.Coupling].Operator, func(r row) {
		if r.columns[len(r.columns)-1] < in.Nodes[0] || r.columns[0] > in.Nodes[len(in.Nodes)-1] {
			return
		}
		for k, column := range r.columns {
			at, found := slices.BinarySearch(in.Nodes, column)
			if !found || r.values[k]*values[at] == 0 {
				continue
			}
			inflow := galerkin.Inflow{Node: int(r.node), Coefficient: b.coefficients.number(product{r.of, valueOf(in, column, t)}), Weight: weight * r.values[k] * values[at]}
			if last := len(out.Inflows) - 1; last >= 0 && out.Inflows[last].Node == inflow.Node && out.Inflows[last].Coefficient == inflow.Coefficient {
				out.Inflows[last].Weight += inflow.Weight
			} else {
				out.Inflows = append(out.Inflows, inflow)
			}
		}
	})
	return out
}

// knownValues returns an input's values if it is known. Otherwise it returns what multiplies its formula: a well's shape, or 1.
func (p *Problem) knownValues(in *Input, t float64) []float64 {
	values, e := slices.Repeat([]float64{1}, len(in.Nodes)), p.NewEvaluator(in)
	switch {
	case !in.Unknown:
		e.Eval(nil, t, values)
	case in.Well != nil:
		e.Shape.Place(nil)
		e.Shape.spread(1, values)
	}
	return values
}

func (b *networkBuilder) readings() (readings []galerkin.Reading) {
	for level, terms := range b.SiteTerms {
		for _, term := range terms {
			for k := b.Sensors.Start[term.Sensor]; k < b.Sensors.Start[term.Sensor+1]; k++ {
				if node := b.SensorNodes[b.Sensors.Index[k]]; b.Free[node] {
					readings = append(readings, galerkin.Reading{
						Site: term.Site, Step: level - 1, Test: term.Test, Node: int(node), Coefficient: galerkin.Known, Weight: term.Weight * b.Sensors.Value[k],
					})
				}
			}
		}
	}
	for _, readout := range b.Readouts {
		in := readout.Input
		for k, known := range b.knownValues(in, 0) {
			coefficient := b.coefficients.number(product{value: valueOf(in, in.Nodes[k], readout.times[k])})
			readings = append(readings, galerkin.Reading{Site: readout.Sites[k], Node: galerkin.Outside, Coefficient: coefficient, Weight: readout.Weights[k] * known})
		}
	}
	return readings
}
