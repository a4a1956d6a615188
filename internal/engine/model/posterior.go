package model

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// maxSensitivity bounds the entries of a sensitivity matrix. Past it, linear
// unknowns are treated like any other.
const maxSensitivity = 50_000_000

// Posterior is a problem under one model.
type Posterior struct {
	Model   *Model
	Problem *problem.Problem
	Target  *sdk.Target
}

// Posterior builds the model, and takes it in closed form as far as it has one.
// The problem must have its observed values.
func (m *Model) Posterior(ctx context.Context, p *problem.Problem) (*Posterior, error) {
	if m.form == nil {
		form, err := m.closedForm(ctx)
		if err == nil {
			err = m.addFieldResponses(ctx, &form)
		}
		if err != nil {
			return nil, err
		}
		m.form = &form
	}
	target, err := sdk.NewTarget(sdk.Posterior{Unknowns: p.Unknowns, Likelihood: p.Likelihood, Model: m, ClosedForm: *m.form})
	return &Posterior{Model: m, Problem: p, Target: target}, err
}

func (m *Model) closedForm(ctx context.Context) (form sdk.ClosedForm, err error) {
	if err := m.Build(ctx); err != nil {
		return form, err
	}
	if m.Exports() {
		return m.remote.ClosedForm(ctx)
	}
	at := m.Setting
	if len(at.Unknowns.Indices(m.Info().Linear...))*at.Sites.Count > maxSensitivity {
		return form, nil
	}
	err = m.timeOffline("linearize", func() (err error) {
		form, err = sdk.Cached(m.cache, "engine: sensitivity", func() (sdk.ClosedForm, error) { return sdk.Linearize(ctx, m, at.Unknowns) })
		return err
	})
	return form, err
}

// Centres returns a point in each patch of a confined model, since draws from the prior may hit none. It is nil for any other.
func (p *Posterior) Centres() (points [][]float64) {
	request := p.Model.Recipe.Request
	for _, patch := range p.Target.Posterior().ClosedForm.Patches {
		if !request.Confine || patch.Barrier {
			continue
		}
		point := slices.Clone(request.Points[0])
		for _, in := range patch.Inputs {
			point[in.Index] = in.Center
			if in.Log {
				point[in.Index] = math.Exp(in.Center)
			}
		}
		points = append(points, point)
	}
	return points
}

// ForPlugin returns the posterior as a sampler's plugin gets it. It is nil for a nil posterior.
func (p *Posterior) ForPlugin() *host.Posterior {
	if p == nil {
		return nil
	}
	reference := host.Reference{ID: p.Model.samplerID(), Address: p.Model.Address(), Info: p.Model.Info()}
	if remote := p.Model.remote; remote.Formula != nil {
		reference.Formula, reference.Sites = remote.Formula, remote.Sites()
	}
	return &host.Posterior{Target: p.Target, Model: reference, Count: p.Model.CountElsewhere}
}
