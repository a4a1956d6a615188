package balance

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk/galerkin"
)

// maxListFactors bounds the entries of lists, over all their changes, that a linearisation describes.
const maxListFactors = 1 << 21

// factorKind is a quantity that follows from a few inputs.
type factorKind uint8

const (
	one factorKind = iota
	// faceConductance is that of a face. A cell has a capacity, and a starting head.
	faceConductance
	cellCapacity
	startingHead
	// On its own branch an entry of a list has the flow listInflow − listConductance·head. At
	// each listKink it gains the conductance listBend. An entry of CHD has a heldHead.
	listInflow
	listConductance
	listKink
	listBend
	heldHead
)

// factor is such a quantity at a face, a cell, or one of the linearisation's entries.
type factor struct {
	kind  factorKind
	index int32
	kink  int32
}

// listEntry is an entry of a process at a step.
type listEntry struct {
	process, step, entry, cell int32
	// branch is the one that the network's links and inflows describe. Its switches begin at firstSwitch in their load.
	branch, firstSwitch, switches int32
}

// Linearisation restates the balance of a confined model as the network of package galerkin. A river,
// drain or evaporating cell is a link and an inflow for one branch of its law, and a switch for each kink.
//
// Call Add for each step while the system holds it, Read for that step's gauges, and then Equations.
type Linearisation struct {
	system    *System
	equations galerkin.Equations
	// Coefficient k is the product of two factors.
	products [][2]factor
	numbers  map[[2]factor]int
	entries  []listEntry
	// current has what each process that is a list, or CHD, last said.
	current []listing
	// held has the head of each fixed cell.
	held   map[int32]factor
	status []status
	// anchored is as in [System.NewLinearisation].
	anchored bool
	kinks    []float64
}

// listing is the entries of a process from some step on, which are those of the linearisation from first on.
type listing struct {
	first, count int32
	load         int
	// links holds the cell and the conductance of each entry that has one, and branches the branch of every entry. Both are of the first step.
	links    []float64
	branches []int
}

// Confined reports whether the cells are the only nodes, and their conductances and capacities do not follow the heads.
func (l *Layout) Confined() bool { return l.Symmetric() && !storageConverts(l.Simulation) }

// NewLinearisation begins one of a model that is [Layout.Confined]. If it is anchored, the links describe the branches of the first step, so that few switches flow
// near that solution. Otherwise they describe the lowest branches, which have no conductance. Entries may then come and go, and change theirs.
func (s *System) NewLinearisation(anchored bool) *Linearisation {
	return &Linearisation{system: s, anchored: anchored, numbers: map[[2]factor]int{}, current: make([]listing, len(s.processes)), held: map[int32]factor{}}
}

// fresh numbers a product that has no number yet.
func (n *Linearisation) fresh(a, b factor) int {
	n.products = append(n.products, [2]factor{a, b})
	return len(n.products) - 1
}

func (n *Linearisation) number(a, b factor) int {
	if _, known := n.numbers[[2]factor{a, b}]; !known {
		n.numbers[[2]factor{a, b}] = n.fresh(a, b)
	}
	return n.numbers[[2]factor{a, b}]
}

// Add takes up the system's step. It reports false if its matrix is not that of the first, as where fixed heads come and go.
func (n *Linearisation) Add() bool {
	s, e := n.system, &n.equations
	if e.Steps = append(e.Steps, 0); s.time.Transient {
		e.Steps[s.step] = s.time.Length
	}
	if s.step == 0 {
		n.status = slices.Clone(s.status)
		n.addAquifer()
	}
	if b := s.faces.barriers.characteristic; !slices.Equal(n.status, s.status) || b != nil && s.step > 0 && changes(s.step, b) {
		return false
	}
	for k, p := range s.processes {
		switch p := p.(type) {
		case *fixedHeads:
			n.addFixedHeads(k, p)
		case *list:
			if !n.addList(k, p) {
				return false
			}
		}
	}
	return len(n.entries) <= maxListFactors
}

// changes reports whether some inputs may differ between a step and the one before.
func changes(step int, inputs ...*input) bool {
	return step == 0 || slices.ContainsFunc(inputs, func(in *input) bool {
		return in != nil && (in.span.Series != nil || in.edited() && in.edit.Timed() || in.variable.SpanAt(step-1) != in.variable.SpanAt(step))
	})
}

func (n *Linearisation) addAquifer() {
	s, e := n.system, &n.equations
	e.Conductances = make([]galerkin.Link, 0, len(s.links))
	for face, k := range s.links {
		from, to := int(k.n), int(k.m)
		if !s.Free(from) {
			from, to = to, from
		}
		if !s.Free(to) {
			to = galerkin.Outside
		}
		if s.Free(from) {
			e.Conductances = append(e.Conductances, galerkin.Link{From: from, To: to, Coefficient: n.fresh(factor{kind: faceConductance, index: int32(face)}, factor{}), Weight: 1})
		}
	}
	if s.Simulation.Storage == nil {
		return
	}
	var start galerkin.Load
	for cell := range s.Cells {
		if capacity := (factor{kind: cellCapacity, index: int32(cell)}); s.Free(cell) {
			e.Storages = append(e.Storages, galerkin.Link{From: cell, To: galerkin.Outside, Coefficient: n.fresh(capacity, factor{}), Weight: 1})
			if s.time.Transient {
				start.Inflows = append(start.Inflows, galerkin.Inflow{Node: cell, Coefficient: n.fresh(capacity, factor{kind: startingHead, index: int32(cell)}), Weight: 1 / s.time.Length})
			}
		}
	}
	e.Loads = append(e.Loads, start)
}

// continues extends the load of a process to the present step if its inputs are unchanged. Otherwise it begins a new one.
func (n *Linearisation) continues(process int, inputs ...*input) bool {
	step, now := n.system.step, &n.current[process]
	if !changes(step, inputs...) {
		n.equations.Loads[now.load].Last = step
		return true
	}
	now.first, now.count, now.load = int32(len(n.entries)), 0, len(n.equations.Loads)
	n.equations.Loads = append(n.equations.Loads, galerkin.Load{First: step, Last: step})
	return false
}

func (n *Linearisation) newEntry(process, entry, cell int) int32 {
	n.entries = append(n.entries, listEntry{process: int32(process), step: int32(n.system.step), entry: int32(entry), cell: int32(cell)})
	n.current[process].count++
	return int32(len(n.entries) - 1)
}

func (n *Linearisation) addInflow(process, cell int, a, b factor) {
	load := &n.equations.Loads[n.current[process].load]
	load.Inflows = append(load.Inflows, galerkin.Inflow{Node: cell, Coefficient: n.fresh(a, b), Weight: 1})
}

func (n *Linearisation) addFixedHeads(process int, p *fixedHeads) {
	if n.continues(process, p.head, p.multiplier) {
		return
	}
	for i, cell := range p.head.span.Cells {
		head := factor{kind: heldHead, index: n.newEntry(process, i, int(cell))}
		n.held[cell] = head
		p.facesOf(int(cell), func(face int) {
			if other := int(p.links[face].n + p.links[face].m - cell); p.Free(other) {
				n.addInflow(process, other, factor{kind: faceConductance, index: int32(face)}, head)
			}
		})
	}
}

// addList reports false if the links of a list change, or a law is not straight.
func (n *Linearisation) addList(process int, p *list) bool {
	if n.continues(process, p.inputs...) {
		return true
	}
	now, straight := &n.current[process], true
	var links []float64
	p.each(func(entry, cell int) {
		law, branch := p.branches(entry, cell, n.kinks), 0
		if n.kinks = law.kinks; n.anchored && p.step == 0 {
			now.branches = append(now.branches, law.at(p.x[cell]))
		}
		if int(now.count) < len(now.branches) {
			branch = now.branches[now.count]
		}
		if _, conductance := law.line(branch); conductance != 0 {
			links = append(links, float64(cell), conductance)
		}
		straight = straight && law.straight()
		n.addEntry(process, law, branch)
	})
	if p.step == 0 {
		now.links = links
		return straight
	}
	timed := slices.ContainsFunc(p.inputs, func(in *input) bool { return in.edited() && in.edit.Timed() && in.kind != level })
	return straight && slices.Equal(links, now.links) && (links == nil || !timed)
}

func (n *Linearisation) addEntry(process int, law branches, branch int) {
	index, load := n.newEntry(process, law.entry, law.cell), &n.equations.Loads[n.current[process].load]
	e := &n.entries[index]
	e.branch, e.firstSwitch, e.switches = int32(branch), int32(len(load.Switches)), int32(len(law.kinks))
	n.addInflow(process, law.cell, factor{kind: listInflow, index: index}, factor{})
	// A conductance that is zero here may be other than zero at another point.
	if n.system.step == 0 && law.list.headDependent() && (branch > 0 || len(law.kinks) == 0) {
		link := galerkin.Link{From: law.cell, To: galerkin.Outside, Coefficient: n.fresh(factor{kind: listConductance, index: index}, factor{}), Weight: 1}
		n.equations.Conductances = append(n.equations.Conductances, link)
	}
	for kink := range e.switches {
		load.Switches = append(load.Switches, galerkin.Switch{
			Node: law.cell, Coefficient: n.fresh(factor{listBend, index, kink}, factor{}), Weight: 1, Below: kink < e.branch,
			Level: galerkin.Level{Coefficient: n.fresh(factor{listKink, index, kink}, factor{}), Weight: 1},
		})
	}
}

// headDependent reports whether a list has a level among its inputs, as all but wells and recharge do.
func (l *list) headDependent() bool {
	return slices.ContainsFunc(l.inputs, func(in *input) bool { return in != nil && in.kind == level })
}

// Equations returns the network. Each of its evaluators has a system of its own, which is loaded at some possible point.
func (n *Linearisation) Equations(newSystem func() *System, sample Sampling) galerkin.Equations {
	e, products, entries := n.equations, n.products, n.entries
	e.Nodes, e.Coefficients = n.system.Cells, len(products)
	e.X, e.Y, e.Z = n.system.Places()
	e.Choose = func(chosen []int) galerkin.Evaluator {
		return newChosen(newSystem(), products, entries, chosen, sample)
	}
	return e
}
