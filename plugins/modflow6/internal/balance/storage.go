package balance

import "github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"

// storage is the STO package (Langevin and others, 2017, chapter 5).
type storage struct {
	*System
	sto             *simulation.Storage
	specific, yield *input
}

func newStorage(s *System, p *simulation.Storage) *storage {
	return &storage{System: s, sto: p, specific: s.input(&p.Package, p.Specific, nonNegative), yield: s.input(&p.Package, p.Yield, nonNegative)}
}

// storageConverts reports whether the water that some cell stores is not linear in its head.
func storageConverts(sim *simulation.Simulation) bool {
	if sim.Storage == nil {
		return false
	}
	transient := false
	for _, step := range sim.Steps {
		transient = transient || step.Transient
	}
	for cell, active := range sim.Grid.Active {
		if active && sim.Storage.Convertible[cell] {
			return transient
		}
	}
	return false
}

func (s *storage) begin() error { return nil }

// release returns the rate at which a cell gives up water, and its
// derivatives: minus that with respect to the head, and that with respect to the old head.
func (s *storage) release(cell int) (rate, byHead, byOld float64) {
	perTime := s.Simulation.Grid.Area[cell] / s.time.Length
	elastic := s.specific.values[cell]
	if !s.sto.Coefficient {
		elastic *= s.aquifer.top[cell] - s.aquifer.bottom[cell]
	}
	if !s.sto.Convertible[cell] {
		capacity := elastic * perTime
		return capacity * (s.old[cell] - s.x[cell]), capacity, capacity
	}
	held, byHead := s.held(cell, elastic, s.x[cell])
	heldBefore, byOld := s.held(cell, elastic, s.old[cell])
	return (heldBefore - held) * perTime, byHead * perTime, byOld * perTime
}

// held returns the depth of water that a convertible cell holds, and its derivative.
func (s *storage) held(cell int, elastic, head float64) (depth, slope float64) {
	top, bottom := s.aquifer.top[cell], s.aquifer.bottom[cell]
	wet, wetting := saturation(top, bottom, head, s.aquifer.rounding)
	if s.yield != nil {
		drainable := s.yield.values[cell] * (top - bottom)
		depth, slope = drainable*wet, drainable*wetting
	}
	if s.sto.ConfinedOnly {
		if wet < 1 {
			return depth, slope
		}
		return depth + elastic*(head-top), slope + elastic
	}
	// The mean pressure in the wet part compresses it.
	pressure := head - bottom - wet*(top-bottom)/2
	return depth + elastic*wet*pressure, slope + elastic*(wetting*pressure+wet*(1-wetting*(top-bottom)/2))
}

// cells calls visit for each cell that stores water in this step.
func (s *storage) cells(visit func(cell int)) {
	if !s.time.Transient {
		return
	}
	for cell, status := range s.status[:s.Cells] {
		if status == free {
			visit(cell)
		}
	}
}

func (s *storage) assemble() {
	s.cells(func(cell int) {
		rate, byHead, _ := s.release(cell)
		s.Residual[cell] += rate
		s.diagonal[cell] += byHead
	})
}

func (s *storage) pull(sweep *Sweep) {
	s.cells(func(cell int) { s.pullCell(cell, sweep.multiplier(cell), sweep) })
}

// pullCell adds the derivatives of a cell's release but for that with respect to its head, which it returns.
func (s *storage) pullCell(cell int, weights []float64, sweep *Sweep) float64 {
	_, byHead, byOld := s.release(cell)
	addScaled(sweep.Old, cell, byOld, weights)
	s.entries = appendEdited(s.aquifer.appendShape(s.entries[:0], cell), cell, s.specific, s.yield)
	for _, e := range s.entries {
		e.pull(weights, func() float64 { rate, _, _ := s.release(cell); return rate })
	}
	return -byHead
}

func (s *storage) read(Gauge) (sum float64) {
	s.cells(func(cell int) {
		rate, _, _ := s.release(cell)
		sum += rate
	})
	return sum
}

func (s *storage) pullGauge(_ Gauge, weights []float64, sweep *Sweep) {
	s.cells(func(cell int) { addScaled(sweep.State, cell, s.pullCell(cell, weights, sweep), weights) })
}
