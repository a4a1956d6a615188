package balance

import (
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// screenEnds returns the elevations of a well's screen in a cell. Only the equation MEAN lets it span less than the cell.
func (m *multiaquifer) screenEnds(screen int) (top, bottom float64) {
	top, bottom = m.aquifer.top[m.cell(screen)], m.aquifer.bottom[m.cell(screen)]
	if m.maw.Equations[m.maw.Well[screen]] == simulation.Mean {
		return min(top, m.screenTop.values[screen]), max(bottom, m.screenBottom.values[screen])
	}
	return top, bottom
}

// saturatedConductance is that between a well and a full cell, by the well's CONDEQN.
func (m *multiaquifer) saturatedConductance(screen int) float64 {
	a, cell, well := m.aquifer, m.cell(screen), m.maw.Well[screen]
	equation, radius, skinK, skinRadius := m.maw.Equations[well], m.radius.values[well], m.skinK.values[screen], m.skinRadius.values[screen]
	top, bottom := m.screenEnds(screen)
	length := top - bottom
	if top == a.top[cell] && bottom == a.bottom[cell] {
		length *= a.fullSaturation(cell)
	}
	switch equation {
	case simulation.Specified:
		return skinK
	case simulation.Mean:
		return skinK * math.Pi * (radius + skinRadius) * length / (skinRadius - radius)
	}
	k, resistance := math.Sqrt(a.k.values[cell]*a.principal(a.k22, a.npf.K22OverK, cell)), 0.0
	if equation != simulation.Skin {
		// Thiem's equation, out to the radius at which the cell's own head holds.
		resistance = math.Log(math.Sqrt(m.Simulation.Grid.Area[cell]/(8*math.Pi)) / radius)
	}
	if equation != simulation.Thiem && skinK > 0 {
		resistance += (k/skinK - 1) * math.Log(skinRadius/radius)
	}
	return 2 * math.Pi * k * length / resistance
}

// screenFlow returns the flow from a cell into a well, and the conductance of the screen's wet part.
func (m *multiaquifer) screenFlow(screen int) (flow, conductance float64) {
	a, cell := m.aquifer, m.cell(screen)
	inCell, inWell := m.x[cell], m.x[m.first+int(m.maw.Well[screen])]
	top, bottom := m.screenEnds(screen)
	conductance = m.saturatedConductance(screen)
	if a.converts(cell) {
		level := max(inCell, inWell)
		if !m.Simulation.Newton {
			level = (max(inCell, bottom) + max(inWell, bottom)) / 2
		}
		wet, _ := saturation(top, bottom, level, a.rounding)
		conductance *= m.mode.MinSaturation + (1-m.mode.MinSaturation)*wet
	}
	// Under FLOW_CORRECTION, water falls freely from the bottom of the screen.
	if m.maw.FlowCorrection && (inWell < bottom || inCell < bottom && a.converts(cell)) {
		if inCell > inWell {
			inWell = roundedMax(inWell, bottom, a.rounding)
		} else {
			inCell = roundedMax(inCell, bottom, a.rounding)
		}
	}
	return conductance * (inCell - inWell), conductance
}
