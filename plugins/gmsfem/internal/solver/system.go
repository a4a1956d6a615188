package solver

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// factorBudget bounds the bytes in the factors of one system. Beyond it, a step
// length that comes up again is factored again.
const factorBudget = 1 << 30

// discretisation is a problem in one space: all that the workers share.
type discretisation struct {
	*aquifer.Problem
	space    Space
	dim      int
	pattern  *sparse.Matrix
	symbolic *sparse.Symbolic
	ridge    []float64
	sensors  Rows
	// spread is the transpose of Sensors.
	spread *sparse.Matrix
	links  []link
	// known holds the part of each operator that is the same at all points, and
	// changing marks those with another part.
	known    []fem.Operator
	changing []bool
	// shared is the system, if the coefficients are fixed.
	shared *system
	// constantChanges marks the steps at which a constant load starts or has ended.
	constantChanges []bool
	workers         linalg.Pool[*worker]
}

// link carries the values of an input to the space, and adjoints back.
type link struct {
	// rows are those of the basis at the reached nodes, around the coupling's.
	rows    Rows
	reached int
	// out has a row for each reached node. back is its transpose.
	out, back *fem.View
	// same says that these two are equal.
	same bool
}

// system is the matrices at one point.
type system struct {
	stiffness, storage sparse.Matrix
	// out and back hold the matrices of each link.
	out, back []sparse.Matrix
	// factors[i] is that of K̃ + B̃/Δt for the kind of step in kinds[i], or −1.
	factors []*sparse.Cholesky
	kinds   []int32
	sum     []float64
}

// discretise assembles what is known. A single worker may use all cores to factor.
func discretise(ctx context.Context, p *aquifer.Problem, space Space, single bool) (*discretisation, error) {
	pattern, options := space.Pattern()
	if !p.FixedCoefficients() && !single {
		options.Threads = 1
	}
	d := &discretisation{
		Problem: p, space: space, dim: pattern.Rows, pattern: pattern, symbolic: sparse.Analyze(pattern, options),
		ridge: space.Ridge(), sensors: space.Rows(p.SensorNodes), spread: p.Sensors.Transpose(),
		changing: make([]bool, p.Operators), constantChanges: make([]bool, p.Time.Steps()+2),
	}
	d.assembleKnown()
	for _, coupling := range p.Couplings {
		reached := p.Grid.Around(coupling.Nodes)
		l := link{rows: space.Rows(reached), reached: len(reached), same: len(reached) == len(coupling.Nodes)}
		if l.out = p.Grid.View(reached, coupling.Nodes); l.same {
			l.back = l.out
		} else {
			l.back = p.Grid.View(coupling.Nodes, reached)
		}
		d.links = append(d.links, l)
	}
	for _, load := range p.Loads {
		if load.Constant() {
			d.constantChanges[load.First], d.constantChanges[load.Last+1] = true, true
		}
	}
	if !p.FixedCoefficients() {
		return d, ctx.Err()
	}
	d.shared = d.newSystem(d.known)
	// The shared system now holds all that these were kept for.
	d.known = nil
	for k := range d.links {
		d.links[k].out, d.links[k].back = nil, nil
	}
	if !d.keepsAllFactors() {
		return d, ctx.Err()
	}
	for kind := range p.Time.Rates {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if _, err := d.factor(d.shared, int32(kind), true); err != nil {
			return nil, &sdk.Error{Problem: err.Error(), Remedy: "Lower the contrast in conductivity, or in the sizes of the cells."}
		}
	}
	d.shared.sum, d.shared.stiffness.Value = nil, nil
	return d, nil
}

func (d *discretisation) assembleKnown() {
	for range d.Operators {
		d.known = append(d.known, d.Grid.NewOperator())
	}
	for _, property := range d.Properties {
		var values []float64
		if !property.Unknown {
			values = make([]float64, property.Elements)
			// These values passed when the block was read.
			property.Eval(property.NewProgram(), nil, values)
		}
		for _, k := range property.Operators {
			d.changing[k] = d.changing[k] || property.Unknown
			if !property.Unknown {
				d.Grid.Assemble(d.known[k], property.Form, values)
			}
		}
	}
}

// slots returns the number of factors that a system may hold.
func (d *discretisation) slots() int {
	return min(max(int(factorBudget/max(d.symbolic.Bytes(), 1)), 1), len(d.Time.Rates))
}

func (d *discretisation) keepsAllFactors() bool { return d.slots() == len(d.Time.Rates) }

// newSystem returns a system without factors, filled from some operators.
func (d *discretisation) newSystem(operators []fem.Operator) *system {
	withValues := func(pattern *sparse.Matrix) sparse.Matrix {
		m := *pattern
		m.Value = make([]float64, len(m.Index))
		return m
	}
	s := &system{stiffness: withValues(d.pattern)}
	if !d.Time.Steady() {
		s.storage = withValues(d.pattern)
	}
	for k, l := range d.links {
		if s.out = append(s.out, withValues(&l.out.Pattern)); l.same {
			s.back = append(s.back, s.out[k])
		} else {
			s.back = append(s.back, withValues(&l.back.Pattern))
		}
	}
	d.fill(s, operators, slices.Repeat([]bool{true}, len(operators)))
	return s.withoutFactors(d.slots())
}

// withoutFactors returns a system that shares the matrices of s.
func (s *system) withoutFactors(slots int) *system {
	return &system{
		stiffness: s.stiffness, storage: s.storage, out: s.out, back: s.back,
		factors: make([]*sparse.Cholesky, slots), kinds: slices.Repeat([]int32{-1}, slots),
	}
}

// fill updates the matrices that come from the chosen operators, and forgets the factors.
func (d *discretisation) fill(s *system, operators []fem.Operator, chosen []bool) {
	if chosen[aquifer.K] {
		d.space.Project(s.stiffness.Value, operators[aquifer.K])
	}
	if chosen[aquifer.B] && !d.Time.Steady() {
		d.space.Project(s.storage.Value, operators[aquifer.B])
	}
	for k, l := range d.links {
		if operator := d.Couplings[k].Operator; chosen[operator] {
			if l.out.Fill(s.out[k].Value, operators[operator]); !l.same {
				l.back.Fill(s.back[k].Value, operators[operator])
			}
		}
	}
	for slot := range s.kinds {
		s.kinds[slot] = -1
	}
}

// factor returns the factor for one kind of step. Unless it is to be kept for
// later, it takes the first slot, which stays in the processor's cache.
func (d *discretisation) factor(s *system, kind int32, keep bool) (*sparse.Cholesky, error) {
	slot := 0
	if keep {
		slot = int(kind) % len(s.factors)
	}
	if s.kinds[slot] == kind {
		return s.factors[slot], nil
	}
	if s.factors[slot] == nil {
		s.factors[slot] = d.symbolic.NewCholesky()
	}
	s.kinds[slot] = -1
	for _, boost := range [...]float64{1, 1e2, 1e4} {
		if s.factors[slot].Factor(d.stepMatrix(s, kind, boost)) == nil {
			s.kinds[slot] = kind
			return s.factors[slot], nil
		}
		if d.ridge == nil {
			break
		}
	}
	return nil, failure("the flow equations are singular to working precision")
}

// stepMatrix returns the entries of K̃ + B̃/Δt, with boost times the space's ridge.
func (d *discretisation) stepMatrix(s *system, kind int32, boost float64) []float64 {
	if d.Time.Steady() && d.ridge == nil {
		return s.stiffness.Value
	}
	s.sum = append(s.sum[:0], s.stiffness.Value...)
	linalg.Axpy(d.Time.Rates[kind], s.storage.Value, s.sum)
	subspace.Raise(d.pattern, s.sum, d.ridge, boost)
	return s.sum
}
