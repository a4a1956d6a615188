// Package truth serves synthetic studies: it finds the true values of unknowns,
// simulates observations from them, and scores estimates against them.
package truth

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Source reads the true values that a workflow gives.
type Source struct {
	Workflow *language.Workflow
	Faults   fault.Log
}

// Values returns an unknown's true values, or nil if the workflow gives none.
func (s Source) Values(ctx context.Context, name string) ([]float64, error) {
	block := s.Workflow.Unknown(name)
	if !block.Shared.Has("truth_seed") {
		values, err := block.Truth()
		return values, s.Faults.Locate(block, err)
	}
	parents, point, err := s.parents(ctx, block)
	if err != nil {
		return nil, err
	}
	prior, err := block.Prior.At(parents, point)
	if err != nil {
		return nil, err
	}
	values := []float64{math.NaN()}
	if prior.Validate() == nil {
		drawn, err := sdk.Unknowns{}.Add(name, prior).Draw(ctx, rand.New(rand.NewPCG(digest.Seed(uint64(block.Shared.Int("truth_seed")), name), 0)), 1)
		if err != nil {
			return nil, err
		}
		values = make([]float64, prior.Len())
		parents.Add(name, prior).Find(name).Values(append(point, drawn[0]...), values)
	}
	if floats.HasNaN(values) {
		return nil, s.Faults.Error(block.Errorf("truth_seed", "Make a true precision or spread positive, and true bounds ordered.",
			"the truth cannot be drawn at the true value of %s", strings.Join(block.Prior.Parents(), " and ")))
	}
	return values, nil
}

// parents returns the unknowns on which a block's prior depends, and their true values as a point.
func (s Source) parents(ctx context.Context, block *language.Block) (sdk.Unknowns, []float64, error) {
	var parents sdk.Unknowns
	var point []float64
	for _, name := range block.Prior.Parents() {
		values, err := s.Values(ctx, name)
		if err != nil {
			return nil, nil, err
		}
		if values == nil {
			return nil, nil, s.Faults.Error(block.Errorf("truth_seed", "Give it a truth, or a truth_seed.", "the truth cannot be drawn without the true value of %s", name))
		}
		parents, point = parents.Add(name, s.Workflow.Unknown(name).Prior), append(point, values...)
	}
	return WithoutExpansions(parents), point, nil
}

// WithoutExpansions returns the unknowns with each value as a coefficient of its
// own, since given values need not lie in the span of a field's modes.
func WithoutExpansions(unknowns sdk.Unknowns) sdk.Unknowns {
	var plain sdk.Unknowns
	for _, u := range unknowns {
		if p := u.Prior; p.Expanded() {
			mean := append(slices.Clip(p.Mean), make([]float64, p.Len()-len(p.Mean))...)
			u.Prior = sdk.Prior{Size: p.Len(), Axes: p.Axes, Family: sdk.Normal, Location: mean, Scale: slices.Repeat([]float64{1}, p.Len())}
		}
		u.Offset = plain.Dim()
		plain = append(plain, u)
	}
	return plain
}
