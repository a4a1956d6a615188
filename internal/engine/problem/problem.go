// Package problem joins a workflow's unknowns and observations blocks into inverse problems.
package problem

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Problem is an inverse problem: the unknowns of a forward model, and some observations.
type Problem struct {
	Setting
	// Likelihood has no Observed until the simulated observations have been made.
	Likelihood sdk.Likelihood
	// Start, if any prior has that argument, is a point with NaN for the others.
	Start []float64
}

// Set holds a workflow's problems, so that blocks with one problem share its models.
type Set struct {
	workflow *language.Workflow
	faults   fault.Log
	known    map[string]*Problem
}

// NewSet returns an empty set.
func NewSet(workflow *language.Workflow, faults fault.Log) *Set {
	return &Set{workflow: workflow, faults: faults, known: map[string]*Problem{}}
}

// Root returns the forward block under a model's block.
func Root(workflow *language.Workflow, block *language.Block) *language.Block {
	return workflow.Root(block)
}

// Addresses returns those of some blocks.
func Addresses(blocks []*language.Block) []string {
	var list []string
	for _, b := range blocks {
		list = append(list, b.Address())
	}
	return list
}

// For returns the problem of a model and observations. It is nil if the
// observations are missing or had errors.
func (s *Set) For(model *language.Block, observations []*language.Block) *Problem {
	root := Root(s.workflow, model)
	inputs := root.Unknowns
	key := strings.Join(slices.Concat(inputs, Addresses(observations)), "\n")
	if root.Gaps {
		key += "\nwith gaps"
	}
	if p, ok := s.known[key]; ok {
		return p
	}
	if len(observations) == 0 || slices.ContainsFunc(observations, func(b *language.Block) bool { return b.Data == nil }) {
		return nil
	}
	s.warnOfRepeats(observations)
	likelihood := joinLikelihoods(observations)
	s.known[key] = &Problem{
		Setting:    Setting{Unknowns: s.workflow.Unknowns(inputs, likelihood.Unknowns()), Sites: joinSites(observations, root.Gaps), Observations: observations},
		Likelihood: likelihood,
	}
	MarkFieldParents(s.known[key].Unknowns)
	s.known[key].Start = s.startOf(s.known[key].Unknowns)
	return s.known[key]
}

// MarkFieldParents makes inputs of the unknowns that move the values of one.
func MarkFieldParents(unknowns sdk.Unknowns) {
	for i := range slices.Backward(unknowns) {
		if u := &unknowns[i]; u.Input && u.Prior.Matern != nil {
			for _, name := range u.Prior.Parents() {
				unknowns.Find(name).Input = true
			}
		}
	}
}

func (s *Set) startOf(unknowns sdk.Unknowns) (point []float64) {
	for _, u := range unknowns {
		if values := s.workflow.Unknown(u.Name).Start; values != nil {
			if point == nil {
				point = slices.Repeat([]float64{math.NaN()}, unknowns.Dim())
			}
			copy(u.Coefficients(point), values)
			if u.Prior.Matern != nil {
				startField(unknowns, &u, point)
			}
		}
	}
	return point
}

// startField turns the values of a matern field in a starting point into coefficients. Parents without a start get typical ones.
func startField(unknowns sdk.Unknowns, u *sdk.Unknown, point []float64) {
	typical := unknowns.Typical()
	for _, i := range unknowns.Indices(u.Prior.Parents()...) {
		if math.IsNaN(point[i]) {
			point[i] = typical[i]
		}
	}
	// Where the parents leave the field undefined its coefficients are NaN, and so have no start.
	_ = u.SetValues(point, u.Coefficients(point))
}

func (s *Set) warnOfRepeats(observations []*language.Block) {
	for i, b := range observations {
		same := func(other *language.Block) bool { return b.Data.File != "" && maps.Equal(other.Digests, b.Digests) }
		if first := slices.IndexFunc(observations[:i], same); first >= 0 {
			s.faults.Add(b.Diagnose(hcl.DiagWarning, &sdk.Error{
				Problem: "these are the readings of " + observations[first].Address() + " again",
				Remedy:  "Counting them twice narrows the posterior. Remove one block.",
			}))
		}
	}
}
