package gmsfem

import (
	"context"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/darcytest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// In a basis of all free nodes, the network that darcy offers is darcy, whatever is unknown.
func TestTheNetworkIsTheModel(t *testing.T) {
	const grid = "grid {\nx = [0, 0.1, 0.3, 0.4, 0.7, 1]\ny = linspace(0, 1, 5)\n}\nactive = x > 0.1 || y > 0.25\n"
	unknowns := sdk.Unknowns{}.Add("c", darcytest.Uniform(4, 0.5, 2))
	for name, body := range map[string]string{
		"properties": `conductivity = x < 0.4 ? prior.c[0] : 3
			conductivity_y = exp(prior.c[1] * y)
			storage = prior.c[2]
			initial = 1 + x * prior.c[3]
			boundary "east" { head = prior.c[3] * (1 + t) + y }
			boundary "north" { head = 2 }`,
		"loads": `conductivity = prior.c[0]
			source = prior.c[1] * x * sin(9 * t)
			boundary "west" { flux = y }
			boundary "south" {
			  head        = prior.c[2] + x
			  conductance = prior.c[3]
			}
			leakage {
			  head        = t
			  conductance = x > 0.5 ? 2 : 0
			}
			` + darcytest.Schedule("[0, 0.15]", "[prior.c[1], -2]"),
		"moving well": "conductivity = prior.c[0]\n" + darcytest.Well("at = [0.4 * prior.c[1], 0.6]", "rate = 1", "width = 0.2"),
	} {
		s := setup{body: grid + "time { step = 0.1 }\n" + body, unknowns: unknowns, sites: darcytest.SitesAt([][2]float64{{0.2, 0.3}, {0.9, 0.9}, {0.55, 0.1}}, 0, 0.13, 0.4)}
		full, point := s.darcy(t).(*darcy), s.draws(t, 1)[0]
		var request sdk.ProjectRequest
		for node, free := range full.problem.Free {
			if free {
				request.Basis = append(request.Basis, sdk.LocalBasis{Nodes: []int32{int32(node)}, Functions: sdk.Matrix{Rows: 1, Cols: 1, Data: []float64{2}}})
			}
		}
		projection, err := full.Project(t.Context(), request)
		if err != nil || projection.Info().Projectable == (name == "moving well") {
			t.Fatalf("%s: error %v", name, err)
		}
		seed := sdk.AdjointSeed{Base: darcytest.Normals(1, s.sites.Count)}
		want, wantGradient, _ := full.Gradient(t.Context(), point, seed)
		got, gradient, err := projection.(sdk.Differentiable).Gradient(t.Context(), point, seed)
		if err != nil || !(darcytest.RelativeError(got.Values, want.Values) < 1e-10 && darcytest.RelativeError(gradient, wantGradient) < 1e-9) {
			t.Errorf("%s: values %v, want %v; gradient %v, want %v; error %v", name, got, want, gradient, wantGradient, err)
		}
	}
}

// withoutPlaces hides a model's coordinates, as an unstructured mesh would lack a lattice.
type withoutPlaces struct{ *darcy }

func (w withoutPlaces) Operators(ctx context.Context, point []float64) (sdk.Operators, error) {
	o, err := w.darcy.Operators(ctx, point)
	o.X, o.Y = nil, nil
	return o, err
}

func zoned() setup {
	return setup{
		unknowns: sdk.Unknowns{}.Add("k", darcytest.Uniform(3, 0.3, 3)), sites: darcytest.SitesAt(darcytest.Lattice(4)),
		body: channels(1e4) + `conductivity_y = prior.k[floor(3 * x)]
			boundary "west" { head = 100 }
			` + darcytest.Well("at = [0.5, 0.5]", "rate = -1"),
	}
}

func TestFittedBasesHoldOverThePrior(t *testing.T) {
	for name, c := range map[string]struct {
		setup
		reduction, body string
		graph           bool
		within          float64
	}{
		"lattice":     {zoned(), "gmsfem", "", false, 5e-3},
		"graph":       {zoned(), "gmsfem", "", true, 1e-2},
		"modes alone": {tomography(32, 4), "gmsfem", "cells = 3\nmodes = 8\nreferences = 1", true, 0.05},
		"pod":         {zoned(), "pod", "snapshots = 12", false, 1e-3},
		"moving well": {locating(), "gmsfem", "", false, 1e-3},
	} {
		full := c.darcy(t)
		upstream := full
		if c.graph {
			upstream = withoutPlaces{full.(*darcy)}
		}
		model, err := c.tryReduce(t, upstream, c.reduction, c.body)
		if err != nil {
			t.Fatal(err)
		}
		points := c.draws(t, 4)
		got, want := darcytest.Evaluate(t, model, points...), darcytest.Evaluate(t, full, points...)
		// The error counts against how much the values change over the prior.
		change := darcytest.RelativeError(slices.Concat(want[1:]...), slices.Concat(want[:3]...))
		miss := darcytest.RelativeError(slices.Concat(got...), slices.Concat(want...)) / change
		if t.Logf("%s: %.2g with %d functions", name, miss, model.Info().Size); !(miss < c.within) || model.Info().Size > full.Info().Size/2 {
			t.Errorf("%s: the error is %.2g with %d functions", name, miss, model.Info().Size)
		}
	}
}

// pod on gmsfem follows that reduction to the posterior, and then does without it. Each ends well below its goal, which keeps verification short.
func TestFittedRefinementFollowsItsUpstream(t *testing.T) {
	const goal, noise = 0.01, 2e-4
	s := tomography(32, 9)
	full, centre := s.darcy(t), s.draws(t, 1)[0]
	refine := func(model, upstream sdk.Model) sdk.Model {
		refinement, err := model.(sdk.Refiner).Refine(t.Context(), sdk.RefineRequest{
			Points: cloud(1, centre, 0.03, 80), Noise: slices.Repeat([]float64{noise}, s.sites.Count), Goal: goal, Upstream: sdk.Upstream{Model: upstream},
		})
		if err != nil || refinement.Model == nil {
			t.Fatalf("%v %s", err, refinement.Note)
		}
		if misfit := meanMisfit(t, refinement.Model, upstream, cloud(2, centre, 0.03, 20), noise); !(misfit < goal/3) {
			t.Errorf("the misfit at fresh points is %.2g: %s", misfit, refinement.Note)
		}
		return refinement.Model
	}
	coarse, _ := s.tryReduce(t, full, "gmsfem", "cells = 2\nreferences = 1")
	top, err := s.tryReduce(t, coarse, "pod", "snapshots = 8")
	if err != nil {
		t.Fatal(err)
	}
	refine(refine(top, refine(coarse, full)), full)
}
