package galerkin

import (
	"slices"
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/linsolve"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// snapshotTolerance is the residual, as a share of the load, to which the whole network is solved.
const snapshotTolerance = 1e-10

// network is checked equations, and what all their projections share.
type network struct {
	Equations
	unknowns sdk.Unknowns
	sites    int
	seed     uint64
	// rates holds 1/Δt of each step, or 0, and duration their total length.
	rates    []float64
	duration float64
	// linked marks the nodes that take part.
	linked []bool

	// pattern is that of K and of B, with a diagonal entry at every node.
	pattern func() *sparse.Matrix

	mutex   sync.Mutex
	classes *classes
}

func newNetwork(e Equations, request sdk.ModelRequest) (*network, error) {
	if e.Tests = max(e.Tests, 1); len(e.Steps) == 0 {
		e.Steps = []float64{0}
	}
	if err := e.check(request.Sites.Count); err != nil {
		return nil, err
	}
	n := &network{Equations: e, unknowns: request.Unknowns, sites: request.Sites.Count, seed: request.Seed, rates: make([]float64, len(e.Steps)), linked: make([]bool, e.Nodes)}
	for step, dt := range e.Steps {
		if n.duration += dt; dt > 0 {
			n.rates[step] = 1 / dt
		}
	}
	if n.duration == 0 {
		n.Storages = nil
	}
	for _, links := range n.links() {
		for _, l := range links {
			if n.linked[l.From] = true; l.To != Outside {
				n.linked[l.To] = true
			}
		}
	}
	n.pattern = sync.OnceValue(n.newPattern)
	return n, nil
}

// links returns those of K, and those of B.
func (n *network) links() [2][]Link { return [2][]Link{n.Conductances, n.Storages} }

func (n *network) newPattern() *sparse.Matrix {
	b := sparse.NewBuilder(n.Nodes, n.Nodes)
	for node := range n.Nodes {
		b.Add(node, node, 0)
	}
	for _, links := range n.links() {
		for _, l := range links {
			if l.To != Outside {
				b.Add(l.From, l.To, 0)
				b.Add(l.To, l.From, 0)
			}
		}
	}
	return b.Build()
}

// factors is the values of some coefficients at a point. It begins with the 1 of [Known].
type factors struct {
	evaluator Evaluator
	values    []float64
}

func (n *network) newFactors(chosen []int) factors {
	f := factors{values: make([]float64, 1+len(chosen))}
	if f.values[0] = 1; len(chosen) > 0 {
		f.evaluator = n.Choose(chosen)
	}
	return f
}

// of returns a coefficient by its place among the chosen ones, or 1 for [Known].
func (f factors) of(coefficient int) float64 { return f.values[coefficient-Known] }

func (f factors) sum(terms []share) (sum float64) {
	for _, term := range terms {
		sum += term.weight * f.of(term.anchor)
	}
	return sum
}

func (f factors) eval(point []float64) (failure string) {
	if f.evaluator == nil {
		return ""
	}
	if failure = f.evaluator.Eval(point, f.values[1:]); failure == "" && linalg.FirstNonFinite(f.values) >= 0 {
		return "a coefficient of the flow equations is not finite"
	}
	return failure
}

// assemble returns the matrix of some links, given all coefficients.
func (n *network) assemble(links []Link, c factors) *sparse.Matrix {
	a := *n.pattern()
	a.Value = make([]float64, len(a.Index))
	add := func(i, j int, v float64) { a.Value[a.Place(i, j)] += v }
	for _, l := range links {
		w := l.Weight * c.of(l.Coefficient)
		if add(l.From, l.From, w); l.To != Outside {
			add(l.To, l.To, w)
			add(l.From, l.To, -w)
			add(l.To, l.From, -w)
		}
	}
	return &a
}

func (n *network) operators(point []float64) sdk.Operators {
	c := n.newFactors(linalg.Indices(n.Coefficients))
	if failure := c.eval(point); failure != "" {
		return sdk.Operators{Failure: failure}
	}
	o := sdk.Operators{Stiffness: n.withoutIdleRows(n.assemble(n.Conductances, c)), Duration: n.duration, X: n.X, Y: n.Y, Z: n.Z}
	if n.duration > 0 {
		o.Storage = n.withoutIdleRows(n.assemble(n.Storages, c))
	}
	return o
}

func (n *network) withoutIdleRows(a *sparse.Matrix) sdk.Sparse {
	return subspace.Sparse(subspace.Within(a, n.linked))
}

// fineSystem is the whole network at one point.
type fineSystem struct {
	*network
	stiffness, storage *sparse.Matrix
	solver             *linsolve.Solver
	// rate and leaks are those of the solver's matrix.
	rate  float64
	leaks []leak
	load  []float64
}

// withFineMarch calls back with a march of the whole network, unless the point is not valid.
func (n *network) withFineMarch(point []float64, use func(*march)) {
	c := n.newFactors(linalg.Indices(n.Coefficients))
	if c.eval(point) != "" {
		return
	}
	s := &fineSystem{network: n, stiffness: n.assemble(n.Conductances, c), rate: -1}
	if n.duration > 0 {
		s.storage = n.assemble(n.Storages, c)
	}
	itself := func(coefficient int, weight float64) []share { return []share{{coefficient, weight}} }
	use(&march{schedule: n.newSchedule(n.Nodes, n.Loads, n.Readings, itself, func(nodes []int32) rows { return selection(nodes) }), system: s, factors: c})
}

func (s *fineSystem) store(dst []float64, rate float64, heads []float64) {
	s.storage.MulAdd(dst, rate, heads, 1)
}

func (s *fineSystem) solve(rate float64, leaks []leak, x []float64) error {
	if rate != s.rate || !slices.Equal(leaks, s.leaks) {
		a := *s.stiffness
		if a.Value = slices.Clone(a.Value); rate > 0 {
			linalg.Axpy(rate, s.storage.Value, a.Value)
		}
		for _, l := range leaks {
			a.Value[a.Place(l.node, l.node)] += l.conductance
		}
		for node, linked := range s.linked {
			if !linked {
				a.Value[a.Start[node]] = 1
			}
		}
		if s.solver == nil {
			s.solver = linsolve.Analyze(&a, linsolve.Options{Symmetric: true, Solves: 2 * len(s.rates) * s.Tests}).NewSolver()
		}
		s.solver.Update(a.Value)
		s.rate, s.leaks = rate, append(s.leaks[:0], leaks...)
	}
	s.load = append(s.load[:0], x...)
	for node, linked := range s.linked {
		if x[node] = 0; !linked {
			s.load[node] = 0
		}
	}
	return s.solver.Solve(x, s.load, snapshotTolerance)
}

// selection is some rows of the identity.
type selection []int32

func (s selection) Lift(nodal, all []float64, _ int) {
	for k, node := range s {
		nodal[k] = all[node]
	}
}

func (s selection) Restrict(all, nodal []float64, _ int) {
	for k, node := range s {
		all[node] += nodal[k]
	}
}
