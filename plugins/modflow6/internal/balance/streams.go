package balance

import (
	"cmp"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// The outputs of a reach. Its flow to each reach downstream follows them.
const (
	reachLeakage = iota
	reachEntering
	reachLeaving
	reachLeavingModel
	reachPassedOn
	reachFromUpstream
	reachInflow
	reachRainfall
	reachRunoff
	reachEvaporation
	reachDepth
	reachStage
	reachPerimeter
	reachArea
	reachWidth
	reachOutputs
)

var reachQuantities = map[Quantity]tapped{
	NetInflow: {reachLeakage, 1}, "sfr": {reachLeakage, 1}, "stage": {reachStage, 1}, "depth": {reachDepth, 1},
	"inflow": {reachFromUpstream, 1}, "upstream-flow": {reachFromUpstream, 1}, "ext-inflow": {reachInflow, 1},
	"downstream-flow": {reachLeaving, -1}, "outflow": {reachPassedOn, -1}, "ext-outflow": {reachLeavingModel, -1},
	"rainfall": {reachRainfall, 1}, "runoff": {reachRunoff, 1}, "evaporation": {reachEvaporation, 1},
	"wet-perimeter": {reachPerimeter, 1}, "wet-area": {reachArea, 1}, "wet-width": {reachWidth, 1},
}

// routedPerReach counts the numbers of a reach in a state: the flow from upstream, and under STORAGE those at its two ends.
func routedPerReach(p *simulation.Streams) int {
	if p.Storage {
		return 3
	}
	return 1
}

// joinReaches lists the entries that an SFR package adds to the pattern.
func (l *Layout) joinReaches(p *simulation.Streams, first int, join func(a, b int)) {
	count := len(p.Downstream)
	for r, downstream := range p.Downstream {
		var nodes []int
		for k := range routedPerReach(p) {
			nodes = append(nodes, first+k*count+r)
		}
		for _, to := range downstream {
			nodes = append(nodes, first+int(to))
		}
		for _, node := range nodes[1:] {
			join(nodes[0], node)
		}
		// The reach moves down as cells go dry.
		for cell := p.Length.Spans[0].Cell(r); cell != outside; cell = int(l.below[cell]) {
			for _, node := range nodes {
				join(cell, node)
			}
			if !l.CanDry() {
				break
			}
		}
	}
}

// streams is an SFR package, whose elements are its reaches.
type streams struct {
	*System
	sfr      *simulation.Streams
	first    int
	sequence []int32
	// diversions has those of each reach, in the order of the reaches that they feed, in which MODFLOW serves them.
	diversions [][]int

	length, width, slope, top, thickness, bedK, roughness *input
	stage, inflow, rainfall, evaporation, runoff          *input
	fraction, diverted, initialStage                      *input

	statuses []simulation.Status
	sections []*simulation.CrossSection
	// depths are the latest ones of this step, from which the next search starts.
	depths []float64
}

func newStreams(s *System, p *simulation.Streams, first int) *streams {
	in := func(v *simulation.Variable, k kind) *input { return s.input(&p.Package, v, k) }
	n := &streams{
		System: s, sfr: p, first: first, sequence: upstreamFirst(p.Downstream),
		diversions: make([][]int, len(p.Downstream)), depths: make([]float64, len(p.Downstream)),
		length: in(p.Length, positive), width: in(p.Width, positive), slope: in(p.Slope, positive), top: in(p.Top, level),
		thickness: in(p.Thickness, positive), bedK: in(p.BedK, nonNegative), roughness: in(p.Roughness, positive),
		stage: in(p.Stage, level), inflow: in(p.Inflow, signed), rainfall: in(p.Rainfall, signed), evaporation: in(p.Evaporation, signed),
		runoff: in(p.Runoff, signed), fraction: in(p.Fraction, nonNegative), diverted: in(p.Diverted, nonNegative), initialStage: in(p.InitialStage, level),
	}
	for k, d := range p.Diversions {
		n.diversions[d.From] = append(n.diversions[d.From], k)
	}
	for _, list := range n.diversions {
		slices.SortFunc(list, func(a, b int) int { return cmp.Compare(p.Diversions[a].To, p.Diversions[b].To) })
	}
	return n
}

func (n *streams) begin() error {
	n.statuses, n.sections = n.sfr.Status.At(n.step), n.sfr.Sections.At(n.step)
	if n.step == 0 {
		clear(n.depths)
	}
	return nil
}

func (n *streams) order() []int32 { return n.sequence }

func (n *streams) pullFixed(*Sweep) {}

// cell returns the one with which a reach exchanges water, or outside.
func (n *streams) cell(r int) int {
	cell := n.highestWet(n.length.span.Cell(r))
	if cell == outside || n.status[cell] != free {
		return outside
	}
	return cell
}

// ends returns the nodes that hold the flows at a reach's two ends, under STORAGE.
func (n *streams) ends(r int) (upper, lower int) {
	return n.first + len(n.depths) + r, n.first + 2*len(n.depths) + r
}

func (n *streams) stores(r int) bool {
	return n.sfr.Storage && n.time.Transient && n.statuses[r] == simulation.Active
}

func (n *streams) wire(r int, w *wiring) bool {
	w.reset(reachOutputs)
	w.reads = append(w.reads, n.first+r)
	if cell := n.cell(r); cell != outside {
		w.reads, w.to[reachLeakage] = append(w.reads, cell), cell
	}
	if n.sfr.Storage {
		w.to[reachEntering], w.to[reachLeaving] = n.ends(r)
	}
	if n.sfr.Storage && n.step > 0 {
		w.olds = append(w.olds, w.to[reachEntering], w.to[reachLeaving])
	}
	for _, to := range n.sfr.Downstream[r] {
		w.to = append(w.to, n.first+int(to))
	}
	return true
}

func (n *streams) appendInputs(dst []entry, r int) []entry {
	dst = appendEdited(dst, r, n.length, n.width, n.slope, n.top, n.thickness, n.bedK, n.roughness,
		n.stage, n.inflow, n.rainfall, n.evaporation, n.runoff, n.initialStage)
	for _, to := range n.sfr.Downstream[r] {
		dst = appendEdited(dst, int(to), n.fraction)
	}
	for _, k := range n.diversions[r] {
		dst = appendEdited(dst, k, n.diverted)
	}
	return dst
}

func (n *streams) reach(r int) reach {
	length := n.length.values[r]
	it := reach{
		channel: channel{n.width.values[r], n.sections[r], n.sfr.Conversion * math.Sqrt(n.slope.values[r]) / n.roughness.values[r]},
		length:  length, top: n.top.values[r], thickness: n.thickness.values[r],
		entering: n.x[n.first+r] + n.inflow.values[r], runoff: n.runoff.values[r], evaporation: n.evaporation.values[r] * length,
	}
	it.rainfall = n.rainfall.values[r] * length * it.fullWidth()
	if cell := n.cell(r); cell != outside {
		it.leakance, it.head = n.bedK.values[r]*length/it.thickness, n.x[cell]
	}
	return it
}

func (n *streams) solve(r int, it *reach) reachFlows {
	switch {
	case n.statuses[r] == simulation.Constant:
		return it.fixed(n.stage.values[r])
	case !n.stores(r):
		flows := it.steady(n.depths[r])
		n.depths[r] = flows.depth
		return flows
	default:
		entered, left := n.before(r, it)
		return it.routed(entered, left, n.time.Length)
	}
}

// before returns the flows at a reach's two ends in the old state, under STORAGE.
func (n *streams) before(r int, it *reach) (entered, left float64) {
	switch upper, lower := n.ends(r); {
	case n.step > 0:
		return n.old[upper], n.old[lower]
	case n.initialStage == nil:
		return 0, 0
	default:
		depth := max(n.initialStage.values[r]-it.top, 0)
		flow := fade(depth) * it.at(depth).flow
		return flow, flow
	}
}

func (n *streams) evaluate(r int, out []float64) {
	it := n.reach(r)
	clear(out)
	// MODFLOW renews the entering flow that it remembers only when it routes a wave, and not in a steady period.
	if out[reachEntering] = it.entering; n.sfr.Storage && !n.stores(r) {
		out[reachEntering], _ = n.before(r, &it)
	}
	if out[reachStage] = it.top; n.statuses[r] == simulation.Inactive {
		return
	}
	flows := n.solve(r, &it)
	w := it.at(flows.depth)
	out[reachLeakage], out[reachLeaving] = flows.leakage, flows.leaving
	out[reachFromUpstream], out[reachInflow], out[reachRainfall] = n.x[n.first+r], n.inflow.values[r], n.rainfall.values[r]
	out[reachEvaporation], out[reachRunoff] = it.losses(flows.depth)
	out[reachDepth], out[reachStage] = flows.depth, it.top+flows.depth
	out[reachPerimeter], out[reachArea], out[reachWidth] = w.perimeter, w.area, w.width*min(flows.depth/shallow, 1)
	out[reachLeavingModel], out[reachPassedOn] = flows.leaving, 0
	if n.distribute(r, flows.leaving, out[reachOutputs:]) {
		out[reachLeavingModel], out[reachPassedOn] = 0, flows.leaving
	}
}

// distribute serves a reach's diversions, and shares the rest among the other reaches downstream.
// It reports whether any of them is active.
func (n *streams) distribute(r int, flow float64, to []float64) (received bool) {
	downstream, total := n.sfr.Downstream[r], 0.0
	for k, next := range downstream {
		to[k] = 0
		if n.statuses[next] == simulation.Inactive {
			continue
		}
		if received = true; !slices.ContainsFunc(n.diversions[r], func(d int) bool { return n.sfr.Diversions[d].To == next }) {
			to[k] = n.fraction.values[next]
			total += to[k]
		}
	}
	rest := flow
	for _, d := range n.diversions[r] {
		rest -= divert(n.sfr.Diversions[d].Rule, n.diverted.values[d], rest)
	}
	for k := range to {
		if to[k] > 0 {
			to[k] *= rest / total
		}
	}
	for _, d := range n.diversions[r] {
		taken := divert(n.sfr.Diversions[d].Rule, n.diverted.values[d], flow)
		to[slices.Index(downstream, n.sfr.Diversions[d].To)], flow = taken, flow-taken
	}
	return received
}

// divert returns what a diversion takes of a flow.
func divert(rule simulation.DiversionRule, asked, flow float64) float64 {
	switch {
	case rule == simulation.Fraction:
		return asked * flow
	case rule == simulation.Excess:
		return max(flow-asked, 0)
	case rule == simulation.Threshold && flow < asked:
		return 0
	default:
		return min(asked, flow)
	}
}

func (n *streams) tap(g Gauge, visit func(element, output int, sign float64)) {
	t := reachQuantities[g.Quantity]
	for r := range n.depths {
		if g.covers(n.length.span, r, r) {
			visit(r, t.output, t.sign)
		}
	}
}
