package balance

// Sweep carries the derivatives of some weighted sums of readings, one for each seed, back through
// the steps. With r the residual and A minus its Jacobian, a step's multipliers λ solve Aᵀλ = ∂sum/∂state,
// and λ·∂r/∂p adds to the derivative with respect to any p. Its blocks have a row for each node
// and a column for each seed.
//
// For each step from the last, call Back, Assemble, Weigh for each reading, Load, solve for
// the Multipliers, and call Pull. Then call Finish.
type Sweep struct {
	// State and Old are the sums' derivatives with respect to the step's state and the one before.
	State, Old  []float64
	Multipliers []float64

	system    *System
	gradients [][]float64
	// weights and scaledWeights are memory for one row.
	weights, scaledWeights []float64
}

// Start begins a sweep that adds to one gradient for each seed. It reuses the memory of an earlier one.
func (w *Sweep) Start(s *System, gradients [][]float64) {
	seeds := len(gradients)
	*w = Sweep{
		State: zeroed(w.State, s.Len*seeds), Old: zeroed(w.Old, s.Len*seeds), Multipliers: zeroed(w.Multipliers, s.Len*seeds),
		system: s, gradients: gradients, weights: zeroed(w.weights, seeds), scaledWeights: zeroed(w.scaledWeights, seeds),
	}
}

func (w *Sweep) row(block []float64, node int) []float64 {
	return block[node*len(w.weights):][:len(w.weights)]
}

func (w *Sweep) state(node int) []float64      { return w.row(w.State, node) }
func (w *Sweep) multiplier(node int) []float64 { return w.row(w.Multipliers, node) }

func (w *Sweep) scaled(scale float64, weights []float64) []float64 {
	for k, weight := range weights {
		w.scaledWeights[k] = scale * weight
	}
	return w.scaledWeights
}

// Flush passes the derivatives with respect to the inputs on to the gradients. Call it before the system visits other steps.
func (w *Sweep) Flush() {
	for _, in := range w.system.inputs {
		in.flush(w.gradients)
	}
}

// Back moves to an earlier step, whose solution is x.
func (w *Sweep) Back(step int, old, x []float64) error {
	for _, in := range w.system.inputs {
		if in.changesAt(step) {
			in.flush(w.gradients)
		}
	}
	w.State, w.Old = w.Old, w.State
	clear(w.Old)
	return w.system.Begin(step, old, x)
}

// Load writes the right-hand sides of the multipliers to dst, and reports whether any is not zero.
func (w *Sweep) Load(dst []float64) bool {
	copy(dst, w.State)
	for node, status := range w.system.status {
		if status != free {
			clear(w.row(dst, node))
		}
	}
	return !allZero(dst)
}

// Pull adds what the step's balance contributes, given its multipliers.
func (w *Sweep) Pull() {
	s := w.system
	for node, status := range s.status {
		if status != free {
			clear(w.multiplier(node))
		}
		if status == off && node >= s.Cells {
			addScaled(w.Old, node, 1, w.state(node))
		}
	}
	for _, c := range s.couplings {
		addScaled(w.State, int(c.column), -c.value, w.multiplier(int(c.row)))
	}
	for _, p := range s.processes {
		p.pull(w)
	}
}

// Finish adds what the initial state contributes, and completes the gradients. The last step visited was the first.
func (w *Sweep) Finish() {
	s := w.system
	if start := s.aquifer.start; start.edited() {
		for cell := range s.Cells {
			entry{start, cell}.add(1, w.row(w.Old, cell))
		}
	}
	for _, wells := range s.wells {
		wells.pullStart(w)
	}
	s.faces.flush(len(w.gradients))
	w.Flush()
}
