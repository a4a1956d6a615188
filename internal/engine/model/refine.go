package model

import (
	"context"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Recipe says how to make a model again in another process.
type Recipe struct {
	Address  string
	Upstream *Recipe
	// Refined, if set, is the model of which this one is the refinement by Request.
	Refined *Recipe
	Request Refinement
}

// Refinement is the part of [sdk.RefineRequest] that the engine chooses.
type Refinement struct {
	Points [][]float64 `stored:"Points"`
	Noise  []float64   `stored:"Noise"`
	Goal   float64     `stored:"Goal"`
	// Confine is false in what the first release stored.
	Confine bool `stored:"Confine"`
}

// On returns the same reduction of another upstream model.
func (m *Model) On(ctx context.Context, upstream *Model) (*Model, error) {
	return m.registry.on(ctx, m.Block, m.Setting, upstream)
}

// Refine returns a better model on the given upstream model, or nil, and what the plugin says of it.
func (m *Model) Refine(ctx context.Context, upstream *Model, request Refinement) (*Model, string, error) {
	if err := m.Build(ctx); err != nil {
		return nil, "", err
	}
	r := m.registry
	refined := &Model{
		Block: m.Block, Setting: m.Setting, Upstream: upstream, registry: r, offline: m.offline,
		Recipe:  &Recipe{Address: m.Address(), Upstream: upstream.Recipe, Refined: m.Recipe, Request: request},
		content: digest.Strings(m.content, upstream.content, digest.Numbers(request.Points...), digest.Numbers(request.Noise, []float64{request.Goal})),
	}
	if request.Confine {
		refined.content = digest.Strings(refined.content, "confined")
	}
	var note string
	var err error
	if refined.cache, err = r.Plugins.CacheFor(m.remote.Plugin, nil, refined.content, m.cache.Key, upstream.cache.Key); err != nil {
		return nil, "", err
	}
	defer r.Reporter.Start(0, "refining %s", m.Address()).End()
	err = refined.timeOffline("refine", func() (err error) {
		refined.remote, note, err = m.remote.Refine(ctx, refined.ID(), sdk.RefineRequest{
			Points: m.valuesAt(request.Points...), Noise: request.Noise, Goal: request.Goal, Confine: request.Confine,
			Seed: digest.Seed(0, refined.content), Cache: refined.cache,
		}, upstream.reference())
		return err
	})
	if err != nil || refined.remote == nil {
		return nil, note, m.locate(err)
	}
	r.add(refined)
	return refined, note, nil
}

// Remake follows a recipe. A nil recipe gives a nil model.
func (r *Registry) Remake(ctx context.Context, recipe *Recipe, at *problem.Setting) (*Model, error) {
	if recipe == nil {
		return nil, nil
	}
	upstream, err := r.Remake(ctx, recipe.Upstream, at)
	if err != nil {
		return nil, err
	}
	if recipe.Refined == nil {
		return r.on(ctx, r.Workflow.Find(recipe.Address), at, upstream)
	}
	m, err := r.Remake(ctx, recipe.Refined, at)
	if err == nil {
		m, _, err = m.Refine(ctx, upstream, recipe.Request)
	}
	if err == nil && m == nil {
		err = fmt.Errorf("%s could not repeat its refinement", recipe.Address)
	}
	return m, err
}
