package balance

import (
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// The outputs of a well.
const (
	wellSupply = iota
	wellStoredHead
	wellHead
	wellRate
	wellFlowing
	wellFlowingConductance
	wellStorage
	wellOutputs
)

// The outputs of a screen.
const (
	screenIntoWell = iota
	screenIntoCell
	screenConductance
	screenOutputs
)

var (
	wellQuantities = map[Quantity]tapped{
		Head: {wellHead, 1}, "rate": {wellRate, 1}, "fw-rate": {wellFlowing, 1}, "fw-conductance": {wellFlowingConductance, 1}, "storage": {wellStorage, 1},
	}
	screenQuantities = map[Quantity]tapped{NetInflow: {screenIntoCell, 1}, "maw": {screenIntoCell, -1}, "conductance": {screenConductance, 1}}
)

// joinWells lists the entries that a MAW package adds to the pattern.
func joinWells(p *simulation.Multiaquifer, first, firstMemory int, join func(a, b int)) {
	for screen, well := range p.Well {
		join(first+int(well), p.SkinK.Spans[0].Cell(screen))
	}
	for well := range p.Equations {
		join(first+well, firstMemory+well)
	}
}

// wellsAreControlled reports whether some well's flows are not linear in the heads, even in confined cells.
func wellsAreControlled(p *simulation.Multiaquifer) bool {
	return p.FlowCorrection || p.FlowingWells || slices.ContainsFunc(p.Controls, func(c simulation.Change[[]simulation.WellControl]) bool {
		return slices.ContainsFunc(c.Value, func(w simulation.WellControl) bool { return w.Limited || w.Scaled })
	})
}

// multiaquifer is a MAW package (Langevin and others, 2017, chapter 7). Its elements are the wells, and then their
// screens, one for each cell. Beside its head, a well keeps the level of its stored water in a state.
type multiaquifer struct {
	*System
	maw                *simulation.Multiaquifer
	first, firstMemory int
	sequence           []int32
	// screens lists those of each well.
	screens  [][]int
	controls []simulation.WellControl

	radius, start, rate, head                           *input
	flowingElevation, flowingConductance, flowingLength *input
	limit, pumpElevation, scalingLength                 *input
	screenTop, screenBottom, skinK, skinRadius          *input
}

func newMultiaquifer(s *System, p *simulation.Multiaquifer, first, firstMemory int) *multiaquifer {
	in := func(v *simulation.Variable, k kind) *input { return s.input(&p.Package, v, k) }
	m := &multiaquifer{
		System: s, maw: p, first: first, firstMemory: firstMemory, screens: make([][]int, len(p.Equations)),
		radius: in(p.Radius, positive), start: in(p.Start, level), rate: in(p.Rate, signed), head: in(p.Head, level),
		flowingElevation: in(p.FlowingElevation, level), flowingConductance: in(p.FlowingConductance, nonNegative), flowingLength: in(p.FlowingLength, nonNegative),
		limit: in(p.HeadLimit, level), pumpElevation: in(p.PumpElevation, level), scalingLength: in(p.ScalingLength, nonNegative),
		screenTop: in(p.ScreenTop, level), screenBottom: in(p.ScreenBottom, level), skinK: in(p.SkinK, signed), skinRadius: in(p.SkinRadius, signed),
	}
	for screen, well := range p.Well {
		m.screens[well] = append(m.screens[well], screen)
	}
	for element := range len(p.Equations) + len(p.Well) {
		m.sequence = append(m.sequence, int32(element))
	}
	return m
}

// load sets the wells' starting heads and stiffness, and refuses a screen that cannot conduct.
func (m *multiaquifer) load(x []float64) error {
	copy(x[m.first:], m.start.values)
	for screen, well := range m.maw.Well {
		c := m.saturatedConductance(screen)
		if !(c >= 0 && c <= math.MaxFloat64) {
			return &Impossible{Problem: fmt.Sprintf("well %d of %s has the conductance %.4g in cell %s: its skin conducts better than the aquifer, or the cell is too small for its radius",
				well+1, m.maw.Name, c, m.Simulation.Grid.Name(m.cell(screen)))}
		}
		m.Stiffness[m.first+int(well)] += c
	}
	return nil
}

func (m *multiaquifer) pullStart(sweep *Sweep) {
	if m.start.edited() {
		for well := range m.screens {
			entry{m.start, well}.add(1, sweep.row(sweep.Old, m.first+well))
		}
	}
}

func (m *multiaquifer) begin() error {
	m.controls = m.maw.Controls.At(m.step)
	for well, control := range m.controls {
		switch node := m.first + well; control.Status {
		case simulation.Constant:
			m.fix(node, m.head.values[well])
		case simulation.Inactive:
			m.status[node], m.x[node] = off, m.old[node]
		}
	}
	return nil
}

func (m *multiaquifer) pullFixed(sweep *Sweep) {
	for well, control := range m.controls {
		if control.Status == simulation.Constant && m.head.edited() {
			entry{m.head, well}.add(1, sweep.state(m.first+well))
		}
	}
}

func (m *multiaquifer) order() []int32 { return m.sequence }

func (m *multiaquifer) cell(screen int) int { return m.skinK.span.Cell(screen) }

func (m *multiaquifer) wire(element int, w *wiring) bool {
	if screen := element - len(m.screens); screen >= 0 {
		well, cell := int(m.maw.Well[screen]), m.cell(screen)
		w.reset(screenOutputs)
		w.reads = append(w.reads, m.first+well, cell)
		w.to[screenIntoWell], w.to[screenIntoCell] = m.first+well, cell
		return m.status[m.first+well] != off && m.status[cell] != off
	}
	w.reset(wellOutputs)
	w.reads = append(w.reads, m.first+element)
	w.to[wellSupply], w.to[wellStoredHead] = m.first+element, m.firstMemory+element
	if m.step > 0 {
		w.olds = append(w.olds, m.firstMemory+element)
	}
	if m.controls[element].Limited {
		for _, screen := range m.screens[element] {
			if cell := m.cell(screen); !slices.Contains(w.reads, cell) {
				w.reads = append(w.reads, cell)
			}
		}
	}
	return true
}

func (m *multiaquifer) appendInputs(dst []entry, element int) []entry {
	if screen := element - len(m.screens); screen >= 0 {
		dst = appendEdited(dst, screen, m.screenTop, m.screenBottom, m.skinK, m.skinRadius)
		return m.aquifer.appendProperties(appendEdited(dst, int(m.maw.Well[screen]), m.radius), m.cell(screen))
	}
	if m.controls[element].Limited {
		for _, screen := range m.screens[element] {
			dst = m.appendInputs(dst, len(m.screens)+screen)
		}
	}
	return appendEdited(dst, element, m.radius, m.start, m.rate, m.flowingElevation, m.flowingConductance, m.flowingLength, m.limit, m.pumpElevation, m.scalingLength)
}

func (m *multiaquifer) evaluate(element int, out []float64) {
	if screen := element - len(m.screens); screen >= 0 {
		out[screenIntoWell], out[screenConductance] = m.screenFlow(screen)
		if out[screenIntoCell] = 0; m.status[m.cell(screen)] == free {
			out[screenIntoCell] = -out[screenIntoWell]
		}
		return
	}
	well, head := element, m.x[m.first+element]
	clear(out)
	if out[wellHead], out[wellStoredHead] = head, m.storedBefore(well); m.controls[well].Status == simulation.Inactive {
		return
	}
	out[wellRate] = m.pumping(well, head)
	overflow, conductance, release := m.overflowAndRelease(well, head)
	out[wellFlowing], out[wellFlowingConductance], out[wellSupply] = overflow, conductance, out[wellRate]+overflow+release
	if out[wellStoredHead] = head; m.flows(well) {
		out[wellStoredHead] = m.flowingElevation.values[well]
	}
	out[wellStorage] = m.release(well, out[wellStoredHead])
}

// flows reports whether a well can overflow. MODFLOW then takes it to be full to its outlet at the end of each step.
func (m *multiaquifer) flows(well int) bool {
	return m.maw.FlowingWells && m.flowingConductance.values[well] > 0
}

// storedBefore returns the level of the water in a well at the start of the step.
func (m *multiaquifer) storedBefore(well int) float64 {
	switch {
	case m.step > 0:
		return m.old[m.firstMemory+well]
	case m.flows(well):
		return min(m.start.values[well], m.flowingElevation.values[well])
	default:
		return m.start.values[well]
	}
}

// overflowAndRelease returns the flows into a well with some head: through its outlet, with the conductance there, and from its storage.
func (m *multiaquifer) overflowAndRelease(well int, head float64) (overflow, conductance, release float64) {
	level := head
	if m.flows(well) {
		outlet := m.flowingElevation.values[well]
		open, _ := smoothStep(outlet, m.flowingLength.values[well], head)
		conductance, level = open*m.flowingConductance.values[well], min(head, outlet)
		overflow = conductance * (outlet - head)
	}
	return overflow, conductance, m.release(well, level)
}

// release returns the rate at which a well gives up stored water, if that ends at some level.
func (m *multiaquifer) release(well int, level float64) float64 {
	if !m.time.Transient || m.maw.NoWellStorage {
		return 0
	}
	radius := m.radius.values[well]
	return math.Pi * radius * radius * (m.storedBefore(well) - level) / m.time.Length
}

// pumping returns the rate into a well, after its HEAD_LIMIT or RATE_SCALING.
func (m *multiaquifer) pumping(well int, head float64) float64 {
	rate, control := m.rate.values[well], m.controls[well]
	switch {
	case control.Limited:
		return min(max(-m.yield(well), min(rate, 0)), max(rate, 0))
	case !control.Scaled:
		return rate
	}
	submerged, _ := smoothStep(m.pumpElevation.values[well], m.scalingLength.values[well], head)
	if rate < 0 {
		return rate * submerged
	}
	return rate * (1 - submerged)
}

// yield returns what a well would give with its head at the limit. As in MODFLOW, its own storage counts against that.
func (m *multiaquifer) yield(well int) float64 {
	limit := m.limit.values[well]
	overflow, _, release := m.overflowAndRelease(well, limit)
	sum := overflow - release
	for _, screen := range m.screens[well] {
		if cell := m.cell(screen); m.status[cell] != off {
			_, bottom := m.screenEnds(screen)
			_, conductance := m.screenFlow(screen)
			sum += conductance * (max(m.x[cell], bottom) - max(limit, bottom))
		}
	}
	return sum
}

func (m *multiaquifer) tap(g Gauge, visit func(element, output int, sign float64)) {
	for well, screens := range m.screens {
		if !g.covers(m.radius.span, well, well) {
			continue
		}
		if t, ok := wellQuantities[g.Quantity]; ok {
			visit(well, t.output, t.sign)
			continue
		}
		for k, screen := range screens {
			if t := screenQuantities[g.Quantity]; g.ID2 == All || g.ID2 == k {
				visit(len(m.screens)+screen, t.output, t.sign)
			}
		}
	}
}
