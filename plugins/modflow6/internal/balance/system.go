package balance

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// minDiagonal is the share of a node's stiffness to which a smaller diagonal is raised. Under
// NEWTON, the head of a dry cell that receives no water would otherwise leave the matrix singular.
const minDiagonal = 1e-12

// status says how a node's head is found.
type status uint8

const (
	free status = iota
	fixed
	// off is inactive or dry. The head stays as it is, and no water passes.
	off
)

// process is one package's part of the balance. It works on the system's present step and state.
type process interface {
	// begin takes up a step, whose inputs are in place.
	begin() error
	// assemble adds its flows to the residual, and their derivatives to the matrix.
	assemble()
	// pull adds the derivatives of multipliers·residual with respect to its inputs and to the old state.
	pull(sweep *Sweep)
}

// Mode changes the equations on the way to a solution. The zero Mode is MODFLOW's equations, with their Jacobian.
type Mode struct {
	// Lagged leaves the conductances' derivatives out, as Picard's iteration does.
	Lagged bool
	// MinSaturation keeps dry cells conducting under NEWTON. At 1 the aquifer is confined.
	MinSaturation float64
}

// System is the balance at one point. It serves one goroutine.
type System struct {
	*Layout
	// Residual is the net inflow to each node, and Matrix minus its Jacobian, as [System.Assemble] left them.
	Residual, Matrix []float64
	// Stiffness is the sum of each node's saturated conductances, a scale for its residual.
	Stiffness []float64

	edits   map[*simulation.Variable]Edit
	inputs  []*input
	aquifer *aquifer
	faces   *faces
	// processes start with the faces.
	processes []process
	meters    map[*simulation.Package]meter
	wells     []*multiaquifer

	step   int
	time   simulation.Step
	x, old []float64
	mode   Mode
	status []status
	// someDry says that an active cell is off.
	someDry bool
	// held lists the fixed nodes, and couplings the entries of their columns, which the matrix lacks.
	held      []int32
	couplings []coupling
	// anchored says of each body that something holds its heads, and floating is a stressed cell of another, or outside.
	anchored []bool
	floating int

	diagonal []float64
	entries  []entry
}

type coupling struct {
	row, column int32
	value       float64
}

// NewSystem returns the balance under some edits.
func (l *Layout) NewSystem(edits map[*simulation.Variable]Edit) *System {
	s := &System{
		Layout: l, edits: edits, meters: map[*simulation.Package]meter{},
		Residual: make([]float64, l.Len), Matrix: make([]float64, len(l.Pattern.Index)), Stiffness: make([]float64, l.Heads),
		status: make([]status, l.Len), diagonal: make([]float64, l.Len), anchored: make([]bool, len(l.bodies)),
	}
	sim := l.Simulation
	s.aquifer = newAquifer(s)
	s.faces = newFaces(s)
	s.processes = []process{s.faces}
	add := func(p *simulation.Package, m meter) {
		s.processes, s.meters[p] = append(s.processes, m), m
	}
	for _, p := range sim.FixedHeads {
		add(&p.Package, newFixedHeads(s, p))
	}
	if p := sim.Storage; p != nil {
		add(&p.Package, newStorage(s, p))
	}
	for _, p := range sim.Wells {
		add(&p.Package, newWells(s, p))
	}
	for _, p := range sim.Drains {
		add(&p.Package, newDrains(s, p))
	}
	for _, p := range sim.Rivers {
		add(&p.Package, newRivers(s, p))
	}
	for _, p := range sim.GeneralHeads {
		add(&p.Package, newGeneralHeads(s, p))
	}
	for _, p := range sim.Recharges {
		add(&p.Package, newRecharge(s, p))
	}
	for _, p := range sim.Evaporations {
		add(&p.Package, newEvaporation(s, p))
	}
	for k, p := range sim.Multiaquifer {
		s.wells = append(s.wells, newMultiaquifer(s, p, l.firstWell[k], l.firstMemory[k]))
		add(&p.Package, newNetwork(s, s.wells[k]))
	}
	for k, p := range sim.Streams {
		add(&p.Package, newNetwork(s, newStreams(s, p, l.firstReach[k])))
	}
	return s
}

// input returns a variable as an input, or nil if the files do not give it.
func (s *System) input(p *simulation.Package, v *simulation.Variable, k kind) *input {
	if v == nil {
		return nil
	}
	for _, in := range s.inputs {
		if in.variable == v {
			return in
		}
	}
	s.inputs = append(s.inputs, &input{label: p.Name + "." + v.Name, variable: v, kind: k, edit: s.edits[v]})
	return s.inputs[len(s.inputs)-1]
}

// Reads reports whether a variable enters the equations.
func (s *System) Reads(v *simulation.Variable) bool {
	return slices.ContainsFunc(s.inputs, func(in *input) bool { return in.variable == v })
}

// Load takes up the point that the edits now hold, and writes the initial state to x. Its error is an [*Impossible].
func (s *System) Load(x []float64) error {
	for _, in := range s.inputs {
		in.span, in.adjoint = nil, in.adjoint[:0]
	}
	s.faces.adjoint, s.mode = s.faces.adjoint[:0], Mode{}
	if err := s.moveInputs(0); err != nil {
		return err
	}
	if err := s.aquifer.check(); err != nil {
		return err
	}
	clear(s.Stiffness)
	s.faces.load(s.Stiffness)
	clear(x)
	for cell, active := range s.Simulation.Grid.Active {
		if active {
			x[cell] = s.aquifer.start.values[cell]
		}
	}
	for _, wells := range s.wells {
		if err := wells.load(x); err != nil {
			return err
		}
	}
	return nil
}

func (s *System) moveInputs(step int) error {
	for _, in := range s.inputs {
		if !in.changesAt(step) {
			continue
		}
		if in.moveTo(step); in.edited() {
			if err := in.check(s.Layout); err != nil {
				return err
			}
		}
	}
	return nil
}

// Begin takes up a step from an old state. It sets the fixed heads in x, which must be dry where
// the old state is, and works on x from now on. Its error is an [*Impossible].
func (s *System) Begin(step int, old, x []float64) error {
	s.step, s.time, s.old, s.x, s.held, s.someDry, s.mode = step, s.Simulation.Steps[step], old, x, s.held[:0], false, Mode{}
	if err := s.moveInputs(step); err != nil {
		return err
	}
	clear(s.status)
	for cell, active := range s.Simulation.Grid.Active {
		if !active || x[cell] == dryHead {
			s.status[cell], s.someDry = off, s.someDry || active
		}
	}
	for _, p := range s.processes {
		if err := p.begin(); err != nil {
			return err
		}
	}
	return nil
}

func (s *System) fix(node int, head float64) {
	s.status[node], s.x[node], s.held = fixed, head, append(s.held, int32(node))
}

// Free reports whether a node's head is an unknown of the present step.
func (s *System) Free(node int) bool { return s.status[node] == free }

// Assemble sets the routed numbers of the state from its heads, and fills Residual and Matrix.
// A node that is not free gets the row and the column of the identity, and no residual.
func (s *System) Assemble(mode Mode) {
	s.mode = mode
	clear(s.Residual)
	clear(s.diagonal)
	if s.Len > s.Cells {
		clear(s.Matrix)
		clear(s.x[s.Heads:])
	}
	for _, p := range s.processes[1:] {
		p.assemble()
	}
	s.anchor()
	s.faces.assemble()
	for node, place := range s.Diagonal {
		switch {
		case node >= s.Heads || s.status[node] != free:
			s.Matrix[place], s.Residual[node] = 1, 0
		case s.diagonal[node] == 0 && s.Stiffness[node] == 0:
			s.Matrix[place] = minDiagonal
		case s.diagonal[node] < 0:
			s.Matrix[place] = s.diagonal[node]
		default:
			s.Matrix[place] = max(s.diagonal[node], minDiagonal*s.Stiffness[node])
		}
	}
	s.couplings = s.couplings[:0]
	for _, node := range s.held {
		for k := s.Pattern.Start[node]; k < s.Pattern.Start[node+1]; k++ {
			if other := s.Pattern.Index[k]; other != node {
				mirror := s.Pattern.Place(int(other), int(node))
				s.couplings = append(s.couplings, coupling{other, node, s.Matrix[mirror]})
				s.Matrix[k], s.Matrix[mirror] = 0, 0
			}
		}
	}
}
