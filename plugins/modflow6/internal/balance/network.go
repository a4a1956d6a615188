package balance

import (
	"math"
	"slices"
)

// The steps of the forward differences with respect to a head and to a routed number.
const (
	headStep   = 1e-8
	routedStep = 1e-7
	// tinyFlow is the scale of a routed number where nothing flows.
	tinyFlow = 1e-9
)

// elements is a package that has unknowns of its own, as a list of small functions
// of a few nodes: a reach, a well, or a well's screen in one cell.
type elements interface {
	begin() error
	// order lists the elements, each after those that route anything to it.
	order() []int32
	// wire describes an element in the present step. It reports false for one that does nothing.
	wire(element int, w *wiring) bool
	// appendInputs appends the edited entries that an element reads.
	appendInputs(dst []entry, element int) []entry
	// evaluate writes an element's outputs.
	evaluate(element int, outputs []float64)
	// tap calls visit for each output that a gauge sums, with its sign.
	tap(g Gauge, visit func(element, output int, sign float64))
	// pullFixed passes on the derivatives with respect to the nodes that it fixes.
	pullFixed(sweep *Sweep)
}

// wiring says which nodes an element reads, now and in the old state, and where its outputs go.
type wiring struct {
	reads, olds []int
	// to has the node that each output flows into, or outside for one that is only read.
	to []int
}

// reset empties the wiring, and gives it some outputs that go nowhere.
func (w *wiring) reset(outputs int) {
	w.reads, w.olds, w.to = w.reads[:0], w.olds[:0], w.to[:0]
	for range outputs {
		w.to = append(w.to, outside)
	}
}

// network is the process of some elements. It finds their derivatives by differences.
type network struct {
	*System
	elements elements
	wiring   wiring
	// outputs and slopes belong to the element in hand.
	outputs, slopes, below []float64
}

func newNetwork(s *System, e elements) *network { return &network{System: s, elements: e} }

func (n *network) begin() error { return n.elements.begin() }

// take evaluates an element, if it does anything.
func (n *network) take(element int) bool {
	if !n.elements.wire(element, &n.wiring) {
		return false
	}
	count := len(n.wiring.to)
	n.outputs, n.slopes, n.below = zeroed(n.outputs, count), zeroed(n.slopes, count), zeroed(n.below, count)
	n.elements.evaluate(element, n.outputs)
	return true
}

// byNode sets the slopes of the outputs with respect to one node of a state.
func (n *network) byNode(element int, state []float64, node int) {
	v := state[node]
	step := headStep * (1 + math.Abs(v))
	if node >= n.Heads {
		scale := max(math.Abs(v), tinyFlow)
		for k, to := range n.wiring.to {
			if to != outside {
				scale = max(scale, math.Abs(n.outputs[k]))
			}
		}
		step = routedStep * scale
	}
	state[node] = v + step
	n.elements.evaluate(element, n.slopes)
	step, state[node] = state[node]-v, v
	for k, output := range n.outputs {
		n.slopes[k] = (n.slopes[k] - output) / step
	}
}

// byInput sets the slopes of the outputs with respect to an entry.
func (n *network) byInput(element int, e entry) {
	values, step := e.input.values, e.difference()
	v := values[e.index]
	values[e.index] = v - step
	n.elements.evaluate(element, n.below)
	values[e.index] = v + step
	n.elements.evaluate(element, n.slopes)
	values[e.index] = v
	for k, below := range n.below {
		n.slopes[k] = (n.slopes[k] - below) / ((v + step) - (v - step))
	}
}

func (n *network) assemble() {
	for _, element := range n.elements.order() {
		if !n.take(int(element)) {
			continue
		}
		for _, node := range n.wiring.reads {
			n.byNode(int(element), n.x, node)
			for k, to := range n.wiring.to {
				if to == node {
					n.diagonal[node] -= n.slopes[k]
				} else if to != outside && n.slopes[k] != 0 {
					n.Matrix[n.Pattern.Place(to, node)] -= n.slopes[k]
				}
			}
		}
		for k, to := range n.wiring.to {
			if to >= n.Heads {
				n.x[to] += n.outputs[k]
			} else if to != outside {
				n.Residual[to] += n.outputs[k]
			}
		}
	}
}

func (n *network) pull(sweep *Sweep) {
	n.elements.pullFixed(sweep)
	for _, element := range n.elements.order() {
		n.pullElement(int(element), sweep, false, func() []float64 {
			clear(sweep.weights)
			for k, to := range n.wiring.to {
				if to != outside {
					addScaled(sweep.weights, 0, n.slopes[k], sweep.multiplier(to))
				}
			}
			return sweep.weights
		})
	}
}

// pullElement adds the derivatives of a sum of an element's outputs, which weigh makes from their slopes.
func (n *network) pullElement(element int, sweep *Sweep, byState bool, weigh func() []float64) {
	n.entries = n.elements.appendInputs(n.entries[:0], element)
	if !n.elements.wire(element, &n.wiring) || !byState && len(n.entries)+len(n.wiring.olds) == 0 {
		return
	}
	n.take(element)
	for _, e := range n.entries {
		n.byInput(element, e)
		e.add(1, weigh())
	}
	for _, node := range n.wiring.olds {
		n.byNode(element, n.old, node)
		addScaled(sweep.Old, node, 1, weigh())
	}
	if byState {
		for _, node := range n.wiring.reads {
			n.byNode(element, n.x, node)
			addScaled(sweep.State, node, 1, weigh())
		}
	}
}

func (n *network) read(g Gauge) (sum float64) {
	n.elements.tap(g, func(element, output int, sign float64) {
		if n.take(element) {
			sum += sign * n.outputs[output]
		}
	})
	return sum
}

func (n *network) pullGauge(g Gauge, weights []float64, sweep *Sweep) {
	n.elements.tap(g, func(element, output int, sign float64) {
		n.pullElement(element, sweep, true, func() []float64 { return sweep.scaled(sign*n.slopes[output], weights) })
	})
}

// tapped is an output that a gauge reads, with its sign.
type tapped struct {
	output int
	sign   float64
}

// upstreamFirst orders nodes so that each comes after those that lead to it. The graph has no loop.
func upstreamFirst(downstream [][]int32) []int32 {
	waiting := make([]int, len(downstream))
	for _, to := range slices.Concat(downstream...) {
		waiting[to]++
	}
	var order []int32
	for node, count := range waiting {
		if count == 0 {
			order = append(order, int32(node))
		}
	}
	for k := 0; k < len(order); k++ {
		for _, to := range downstream[order[k]] {
			if waiting[to]--; waiting[to] == 0 {
				order = append(order, to)
			}
		}
	}
	return order
}
