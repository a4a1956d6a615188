package conformance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// maxReductionError is the error, as a share of the upstream model's spread over
// the prior, past which a reduction is not taken for an approximation at all.
const maxReductionError = 0.5

// upstream is a model to reduce.
type upstream struct {
	name     string
	unknowns sdk.Unknowns
	// in returns the model as a process knows it.
	in func(context.Context, process) (sdk.Model, host.Reference, error)
}

// smoothModel is nonlinear in a, and no polynomial, and linear in b.
func smoothModel() *analytic {
	m, sites := &analytic{unknowns: modelUnknowns([]string{"a", "b"}), linear: []string{"b"}}, exampleSites()
	for i := range sites.Count {
		m.sites = append(m.sites, terms{one: 1, a: sites.X[i], decay: sites.Y[i], b: sites.T[i]})
	}
	return m
}

func (s *suite) ownUpstream(m *analytic) upstream { return s.offered("the test model", m, m.unknowns) }

func (s *suite) offered(name string, m sdk.Model, unknowns sdk.Unknowns) upstream {
	reference := s.offer("forward.test", m)
	s.first.host.OfferEquations(reference.ID, m, unknowns.Dim())
	s.twin.host.OfferEquations(reference.ID, m, unknowns.Dim())
	return upstream{name, unknowns, func(context.Context, process) (sdk.Model, host.Reference, error) { return m, reference, nil }}
}

// pluginUpstreams are the plugin's own forward models, for a reduction that needs their equations.
func (s *suite) pluginUpstreams() (upstreams []upstream) {
	for _, t := range s.first.plugin.Types {
		if t.Kind != language.Forward {
			continue
		}
		b, err := decode(t, s.casesOf(t)[0])
		if err != nil {
			continue
		}
		unknowns, built := modelUnknowns(b.unknowns), map[process]*host.Model{}
		in := func(ctx context.Context, p process) (sdk.Model, host.Reference, error) {
			if built[p] == nil {
				m, err := build(ctx, p, func(ctx context.Context, p process) (*host.Model, error) { return s.newModel(ctx, p, b, unknowns, nil) })
				if err != nil {
					return nil, host.Reference{}, err
				}
				built[p] = m
				p.host.Offer(m.ID, m)
			}
			return built[p], host.Reference{ID: built[p].ID, Address: "forward." + t.Schema.Name, Info: built[p].Info()}, nil
		}
		upstreams = append(upstreams, upstream{fmt.Sprintf("forward %q", t.Schema.Name), unknowns, in})
	}
	return upstreams
}

func (s *suite) reducer(b block, u upstream) maker {
	return func(ctx context.Context, p process) (*host.Model, error) {
		_, reference, err := u.in(ctx, p)
		if err != nil {
			return nil, err
		}
		return s.newModel(ctx, p, b, u.unknowns, &reference)
	}
}

// testReduction reduces the first model that the reduction accepts.
func (s *suite) testReduction(ctx context.Context, r *Result, b block) {
	var u upstream
	own, general := smoothModel(), false
	if !r.run(ctx, "planning", func(ctx context.Context) (string, error) {
		projectable, err := newFlow(ctx, own.unknowns)
		if err != nil {
			return "", err
		}
		candidates := slices.Concat([]upstream{s.ownUpstream(own)}, s.pluginUpstreams(), []upstream{s.offered("the test model of flow", projectable, own.unknowns)})
		refusals := []error{errors.New("it refused every model")}
		for i, candidate := range candidates {
			_, err := s.reducer(b, candidate)(ctx, s.first)
			if own.calls.Load() > 0 {
				return "", errors.New("it evaluated the upstream model while planning. Do that when it is built")
			}
			if u, general = candidate, i == 0; !refused(err) {
				return "it reduces " + u.name, err
			}
			refusals = append(refusals, fmt.Errorf("%s: %w", u.name, err))
		}
		return "", errors.Join(refusals...)
	}) {
		return
	}
	m := s.testModel(ctx, r, u.unknowns, s.reducer(b, u))
	if m == nil {
		return
	}
	r.run(ctx, "accuracy", func(ctx context.Context) (string, error) { return s.checkAccuracy(ctx, m, u) })
	r.run(ctx, "refinement", func(ctx context.Context) (string, error) { return s.checkRefinement(ctx, m, u) })
	r.run(ctx, "upstream failures and errors", func(ctx context.Context) (string, error) {
		if !general {
			return "", skip("it does not take the test model, which can be made to fail")
		}
		return "", s.checkUpstreamFaults(ctx, b, m.points)
	})
}

func (s *suite) checkAccuracy(ctx context.Context, m *subject, u upstream) (string, error) {
	full, _, err := u.in(ctx, s.first)
	if err != nil {
		return "", err
	}
	wanted, err := valuesAt(ctx, full, m.points...)
	if err != nil {
		return "", err
	}
	mean := make([]float64, len(wanted[0]))
	for _, values := range wanted {
		floats.AddScaled(mean, 1/float64(len(wanted)), values)
	}
	var miss, spread float64
	for i, values := range wanted {
		miss, spread = math.Hypot(miss, floats.Distance(values, m.values[i], 2)), math.Hypot(spread, floats.Distance(values, mean, 2))
	}
	text := fmt.Sprintf("its error is %.2g of the upstream model's spread", miss/spread)
	if miss > maxReductionError*spread {
		return "", fmt.Errorf("%s, and %g is allowed", text, maxReductionError)
	}
	return text, nil
}

func (s *suite) checkRefinement(ctx context.Context, m *subject, u upstream) (string, error) {
	if !m.model.Refines {
		return "", skip("it offers none")
	}
	_, reference, err := u.in(ctx, s.first)
	if err != nil {
		return "", err
	}
	// The posterior is the prior, shrunk tenfold towards a test point.
	request := sdk.RefineRequest{Goal: 0.01, Seed: 2}
	if request.Points, err = m.unknowns.Draw(ctx, rand.New(rand.NewPCG(4, 4)), 100); err != nil {
		return "", err
	}
	for _, point := range request.Points {
		floats.Scale(0.1, point)
		floats.AddScaled(point, 0.9, m.points[0])
	}
	request.Noise = slices.Repeat([]float64{1e-4 * floats.Norm(m.values[0], math.Inf(1))}, len(m.values[0]))
	model, note, err := m.model.Refine(ctx, s.newID(), request, reference)
	if err != nil {
		return "", err
	}
	if err := repeats(ctx, m.model, m.points, m.values, "after it was refined. Return a new model, and leave the old one as it is"); err != nil {
		return "", err
	}
	if model == nil {
		return "", skip("it could do no better: " + note)
	}
	refined, err := newSubject(ctx, model, m.unknowns)
	if err != nil {
		return "", fmt.Errorf("the refined model: %w", err)
	}
	for _, test := range []check{refined.checkBatches, refined.checkLinearity, refined.checkClosedForm, refined.checkGradient} {
		if _, err := test(ctx); err != nil && !errors.As(err, new(skip)) {
			return "", fmt.Errorf("the refined model: %w", err)
		}
	}
	return "the old model is unchanged, and the new one sound", nil
}

// checkUpstreamFaults reduces a model that has no value anywhere, and one whose first call breaks.
func (s *suite) checkUpstreamFaults(ctx context.Context, b block, points [][]float64) error {
	failing, breaking := smoothModel(), smoothModel()
	failing.fails = func(float64) bool { return true }
	breaking.breakAt.Store(1)
	for _, upstream := range []*analytic{failing, breaking} {
		var predictions []sdk.Prediction
		model, err := build(ctx, s.first, s.reducer(b, s.ownUpstream(upstream)))
		if err == nil {
			predictions, err = model.Evaluate(ctx, points)
		}
		stopped := err != nil
		switch {
		case upstream.calls.Load() == 0:
			return skip("it never calls the upstream model")
		case !stopped && upstream == breaking:
			return errors.New("it went on after the upstream model returned an error")
		case !stopped && slices.ContainsFunc(predictions, func(p sdk.Prediction) bool { return p.Failure == "" }):
			return errors.New("it gave values although the upstream model failed everywhere")
		}
	}
	// A crash would have passed for an error above.
	return s.crash()
}
