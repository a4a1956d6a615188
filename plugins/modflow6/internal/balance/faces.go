package balance

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
)

// saturationStep is the step of the difference that gives a conductance's derivative with respect to a saturation.
const saturationStep = 1e-7

// form says how the flow through a face depends on the heads.
type form uint8

const (
	// constant has the saturated conductance, and upstream that times the saturation of the cell with the higher head.
	constant form = iota
	upstream
	// general is any other face. Its conductance is made anew from the inputs each time.
	general
)

// faces is the flow between cells: the NPF package, with the barriers. A face's flow is from cell n to cell m.
type faces struct {
	*System
	barriers barriers
	forms    []form
	// saturated has the saturated conductances, and adjoint their derivatives, as in an input.
	saturated, adjoint []float64
	// wet and wetting are each cell's saturation and its derivative, under NEWTON.
	wet, wetting []float64
}

func newFaces(s *System) *faces {
	f := &faces{System: s, barriers: newBarriers(s), forms: make([]form, len(s.links)), saturated: make([]float64, len(s.links))}
	if s.Simulation.Newton && len(s.convertible) > 0 {
		f.wet, f.wetting = make([]float64, s.Cells), make([]float64, s.Cells)
	}
	f.classify()
	return f
}

func (f *faces) classify() {
	a := f.aquifer
	// The short forms take only their conductance to depend on the point.
	saturationsEdited := a.reshaped() || a.npf.ThickStart && a.start.edited()
	for face, k := range f.links {
		vertical := f.Simulation.Grid.Faces[face].Direction == grid.Vertical
		switch {
		case !a.converts(int(k.n)) && !a.converts(int(k.m)), vertical && !a.npf.VariableCV && !a.npf.Perched:
			f.forms[face] = constant
		case f.Simulation.Newton && !saturationsEdited:
			f.forms[face] = upstream
		default:
			f.forms[face] = general
		}
	}
	for face := range f.barriers.on {
		f.forms[face] = general
	}
}

// load makes the conductances of a new point, and sums them by cell.
func (f *faces) load(stiffness []float64) {
	for face, k := range f.links {
		c := f.aquifer.saturatedConductance(face)
		f.saturated[face] = c
		stiffness[k.n] += c
		stiffness[k.m] += c
	}
	for cell := range f.wet {
		f.wet[cell] = f.aquifer.fullSaturation(cell)
	}
}

func (f *faces) begin() error {
	if f.barriers.begin(f.step) {
		f.classify()
	}
	return nil
}

func (f *faces) assemble() {
	x, residual, matrix, diagonal := f.x, f.Residual, f.Matrix, f.diagonal
	if f.wet != nil {
		a, floor := f.aquifer, f.mode.MinSaturation
		for _, cell := range f.convertible {
			share, slope := saturation(a.top[cell], a.bottom[cell], x[cell], newtonRounding)
			f.wet[cell], f.wetting[cell] = floor+(1-floor)*share, (1-floor)*slope
		}
	}
	for face, k := range f.links {
		// byN is the flow's derivative with respect to the head of n, and byM minus that for m.
		drop, c := x[k.n]-x[k.m], f.saturated[face]
		flow, byN, byM := c*drop, c, c
		switch form := f.forms[face]; {
		case f.someDry && f.closed(k):
			flow, byN, byM = 0, 0, 0
		case form == constant:
		case form == general:
			flow, byN, byM = f.generalSlopes(face)
		case drop > 0:
			byM *= f.wet[k.n]
			flow, byN = byM*drop, byM+flow*f.wetting[k.n]
		default:
			byN *= f.wet[k.m]
			flow, byM = byN*drop, byN-flow*f.wetting[k.m]
		}
		residual[k.n] -= flow
		residual[k.m] += flow
		diagonal[k.n] += byN
		diagonal[k.m] += byM
		matrix[k.nm], matrix[k.mn] = -byM, -byN
	}
}

func (f *faces) closed(k link) bool { return f.status[k.n] == off || f.status[k.m] == off }

// conductance is that of any face at the present heads, were the saturations as given.
func (f *faces) conductance(face int, saturationN, saturationM float64) float64 {
	a, k := f.aquifer, f.links[face]
	confined := !a.converts(int(k.n)) && !a.converts(int(k.m))
	var c float64
	if confined || f.Simulation.Newton {
		c = a.saturatedConductance(face)
	} else {
		c = a.standardConductance(face, saturationN, saturationM)
	}
	if f.barriers.on != nil {
		c = f.barriers.apply(face, c, saturationN, saturationM)
	}
	if confined || !f.Simulation.Newton || f.Simulation.Grid.Faces[face].Direction == grid.Vertical {
		return c
	}
	if f.x[k.n] > f.x[k.m] {
		saturationM = saturationN
	}
	return c * (f.mode.MinSaturation + (1-f.mode.MinSaturation)*saturationM)
}

// drop returns the difference of heads that drives a face, and whether it depends on the head of m.
// Under PERCHED, water leaves the bottom of a cell freely once the cell below is no longer full.
func (f *faces) drop(face int) (float64, bool) {
	a, k := f.aquifer, f.links[face]
	if a.npf.Perched && f.Simulation.Grid.Faces[face].Direction == grid.Vertical && a.converts(int(k.m)) && f.x[k.m] < a.top[k.m] {
		return f.x[k.n] - a.bottom[k.n], false
	}
	return f.x[k.n] - f.x[k.m], true
}

// flow returns that of any face.
func (f *faces) flow(face int) float64 {
	k := f.links[face]
	if f.closed(k) {
		return 0
	}
	saturationN, _ := f.aquifer.saturation(int(k.n), f.x[k.n])
	saturationM, _ := f.aquifer.saturation(int(k.m), f.x[k.m])
	drop, _ := f.drop(face)
	return drop * f.conductance(face, saturationN, saturationM)
}

func (f *faces) generalSlopes(face int) (flow, byN, byM float64) {
	k := f.links[face]
	saturationN, wettingN := f.aquifer.saturation(int(k.n), f.x[k.n])
	saturationM, wettingM := f.aquifer.saturation(int(k.m), f.x[k.m])
	c := f.conductance(face, saturationN, saturationM)
	drop, connected := f.drop(face)
	if byN = c; connected {
		byM = c
	}
	if !f.mode.Lagged && wettingN != 0 {
		step := saturationStep * saturationN
		byN += drop * wettingN * (f.conductance(face, saturationN+step, saturationM) - c) / step
	}
	if !f.mode.Lagged && wettingM != 0 {
		step := saturationStep * saturationM
		byM -= drop * wettingM * (f.conductance(face, saturationN, saturationM+step) - c) / step
	}
	return c * drop, byN, byM
}

// edited reports whether any conductance depends on the point.
func (f *faces) edited() bool {
	a := f.aquifer
	return a.reshaped() || a.npf.ThickStart && a.start.edited() || f.barriers.characteristic.edited() ||
		slices.ContainsFunc([]*input{a.k, a.k22, a.k33, a.angles[0], a.angles[1], a.angles[2]}, (*input).edited)
}

func (f *faces) pull(sweep *Sweep) {
	if !f.edited() {
		return
	}
	seeds, weights := len(sweep.weights), sweep.weights
	if len(f.adjoint) == 0 {
		f.adjoint = zeroed(f.adjoint, len(f.links)*seeds)
	}
	for face, k := range f.links {
		if f.someDry && f.closed(k) {
			continue
		}
		from, to := sweep.Multipliers[int(k.n)*seeds:][:seeds], sweep.Multipliers[int(k.m)*seeds:][:seeds]
		drop := f.x[k.n] - f.x[k.m]
		switch f.forms[face] {
		case general:
			for i := range weights {
				weights[i] = to[i] - from[i]
			}
			f.pullInputs(face, weights)
			continue
		case upstream:
			if drop > 0 {
				drop *= f.wet[k.n]
			} else {
				drop *= f.wet[k.m]
			}
		}
		adjoint := f.adjoint[face*seeds:][:seeds]
		for i := range adjoint {
			adjoint[i] += drop * (to[i] - from[i])
		}
	}
}

// properties returns the edited entries of a face's two cells, in memory that the next call reuses.
func (f *faces) properties(face int) []entry {
	k := f.links[face]
	f.entries = f.aquifer.appendProperties(f.aquifer.appendProperties(f.entries[:0], int(k.n)), int(k.m))
	return f.entries
}

func (f *faces) pullInputs(face int, weights []float64) {
	entries := f.properties(face)
	for _, i := range f.barriers.on[face] {
		entries = appendEdited(entries, i, f.barriers.characteristic)
	}
	for _, e := range entries {
		e.pull(weights, func() float64 { return f.flow(face) })
	}
}

// pullFlow adds weights × the derivatives of a face's flow, with respect to the heads too.
func (f *faces) pullFlow(face int, weights []float64, sweep *Sweep) {
	if k := f.links[face]; !f.closed(k) {
		_, byN, byM := f.generalSlopes(face)
		addScaled(sweep.State, int(k.n), byN, weights)
		addScaled(sweep.State, int(k.m), -byM, weights)
		f.pullInputs(face, weights)
	}
}

// flush passes the saturated conductances' adjoint, summed over all steps, on to the inputs.
func (f *faces) flush(seeds int) {
	for face := range len(f.adjoint) / seeds {
		if weights := f.adjoint[face*seeds:][:seeds]; !allZero(weights) {
			for _, e := range f.properties(face) {
				e.pull(weights, func() float64 { return f.aquifer.saturatedConductance(face) })
			}
		}
	}
	f.adjoint = f.adjoint[:0]
}

// inflow returns the flow through a face into one of its cells.
func (f *faces) inflow(face, cell int) float64 { return f.towards(face, cell) * f.flow(face) }

func (f *faces) pullInflow(face, cell int, scale float64, weights []float64, sweep *Sweep) {
	f.pullFlow(face, sweep.scaled(scale*f.towards(face, cell), weights), sweep)
}

func (f *faces) towards(face, cell int) float64 {
	if int(f.links[face].m) == cell {
		return 1
	}
	return -1
}
