package conformance

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// testPoints is the number of prior draws at which a model is checked.
const testPoints = 8

// subject is a built model, and its values at the test points where it has any.
type subject struct {
	model          *host.Model
	unknowns       sdk.Unknowns
	points, values [][]float64
}

// maker makes a model in a process, without building it.
type maker func(context.Context, process) (*host.Model, error)

func (s *suite) newModel(ctx context.Context, p process, b block, unknowns sdk.Unknowns, upstream *host.Reference) (*host.Model, error) {
	id := s.newID()
	request := sdk.ModelRequest{Config: b.config, Unknowns: unknowns, Sites: exampleSites(), Seed: 1, Scratch: filepath.Join(s.scratch, id)}
	return p.plugin.NewModel(ctx, id, b.BlockType, request, upstream)
}

func (s *suite) testForward(ctx context.Context, r *Result, b block) {
	unknowns := modelUnknowns(b.unknowns)
	r.run(ctx, "further input files", func(ctx context.Context) (string, error) { return s.checkInputs(ctx, b) })
	r.run(ctx, "a first workflow", func(ctx context.Context) (string, error) { return s.checkDraft(ctx, b) })
	m := s.testModel(ctx, r, unknowns, func(ctx context.Context, p process) (*host.Model, error) {
		if len(b.unknowns) == 0 {
			return nil, errors.New("the example mentions no unknown. Use prior.a, prior.b, prior.place or prior.field in it")
		}
		return s.newModel(ctx, p, b, unknowns, nil)
	})
	if m != nil {
		r.run(ctx, "maps of its cells", m.checkMaps)
		r.run(ctx, "its simulator's input", func(ctx context.Context) (string, error) { return s.checkWriting(ctx, m) })
	}
}

// testModel runs the checks that all models share. It returns nil if the model gave no values.
func (s *suite) testModel(ctx context.Context, r *Result, unknowns sdk.Unknowns, create maker) (m *subject) {
	if !r.run(ctx, "shapes", func(ctx context.Context) (string, error) {
		model, err := build(ctx, s.first, create)
		if err != nil {
			return "", err
		}
		if m, err = newSubject(ctx, model, unknowns); err != nil {
			return "", err
		}
		if model.Sketches {
			_, err = model.Sketch(ctx, m.points[0])
		}
		return fmt.Sprintf("%d values at each of %d points", len(m.values[0]), len(m.points)), err
	}) {
		return nil
	}
	r.run(ctx, "values depend on their point alone", m.checkBatches)
	r.run(ctx, "a new process gives the same values", func(ctx context.Context) (string, error) {
		twin, err := build(ctx, s.twin, create)
		if err != nil {
			return "", err
		}
		return "", repeats(ctx, twin, m.points, m.values, "in a new process. Take random numbers only from the request's seed")
	})
	r.run(ctx, "linear unknowns", m.checkLinearity)
	r.run(ctx, "conditionally linear unknowns", m.checkConditionalLinearity)
	r.run(ctx, "closed form", m.checkClosedForm)
	r.run(ctx, "gradient", m.checkGradient)
	r.run(ctx, "finer and wider variants", m.checkVariants)
	r.run(ctx, "projection", m.checkProjection)
	r.run(ctx, "a cancelled call leaves it unharmed", m.checkCancelling)
	return m
}

func build(ctx context.Context, p process, create maker) (*host.Model, error) {
	model, err := create(ctx, p)
	if err != nil {
		return nil, err
	}
	planned := model.Info()
	if err := model.Build(ctx); err != nil {
		return nil, err
	}
	if built := model.Info(); built.Gradient != planned.Gradient || !slices.Equal(built.Linear, planned.Linear) {
		return nil, errors.New("building changed the linear unknowns or the offer of a gradient, on which the engine has planned")
	}
	return model, nil
}

func newSubject(ctx context.Context, model *host.Model, unknowns sdk.Unknowns) (*subject, error) {
	points, err := unknowns.Draw(ctx, rand.New(rand.NewPCG(1, 1)), testPoints)
	if err != nil {
		return nil, err
	}
	predictions, err := model.Evaluate(ctx, points)
	if err != nil {
		return nil, err
	}
	m, failure := &subject{model: model, unknowns: unknowns}, ""
	for i, p := range predictions {
		if p.Failure != "" {
			failure = p.Failure
		} else {
			m.points, m.values = append(m.points, points[i]), append(m.values, p.Values)
		}
	}
	if len(m.points) < testPoints/2 {
		return nil, fmt.Errorf("it failed at %d of %d draws from the prior: %s", testPoints-len(m.points), testPoints, failure)
	}
	return m, nil
}

// valuesAt evaluates points of which none may fail.
func valuesAt(ctx context.Context, model sdk.Model, points ...[]float64) ([][]float64, error) {
	predictions, err := model.Evaluate(ctx, points)
	if err != nil {
		return nil, err
	}
	values := make([][]float64, len(points))
	for i, p := range predictions {
		if values[i] = p.Values; p.Failure != "" {
			return nil, fmt.Errorf("it failed at %.6g: %s", points[i], p.Failure)
		}
	}
	return values, nil
}

// repeats checks that a model gives the wanted values bit for bit.
func repeats(ctx context.Context, model sdk.Model, points, wanted [][]float64, when string) error {
	values, err := valuesAt(ctx, model, points...)
	if err == nil && !slices.EqualFunc(values, wanted, identical) {
		return errors.New("its values differ " + when)
	}
	return err
}

func (m *subject) checkBatches(ctx context.Context) (string, error) {
	points, values := slices.Clone(m.points), slices.Clone(m.values)
	slices.Reverse(points)
	slices.Reverse(values)
	if err := repeats(ctx, m.model, points, values, "when the batch is reversed"); err != nil {
		return "", err
	}
	var group errgroup.Group
	if limit := m.model.Info().Concurrency; limit > 0 {
		group.SetLimit(limit)
	}
	for i := range points {
		group.Go(func() error {
			return repeats(ctx, m.model, points[i:i+1], values[i:i+1], "when single points are sent at the same time")
		})
	}
	if err := group.Wait(); err != nil {
		return "", err
	}
	moved := slices.Clone(m.points[0])
	moved[0] *= 2
	return "", repeats(ctx, m.model, [][]float64{moved}, m.values[:1], "when an unknown changes that is no input. Find each unknown by its offset")
}

// checkCancelling cannot see whether the work stops, only whether it is left half done.
func (m *subject) checkCancelling(ctx context.Context) (string, error) {
	for _, delay := range []time.Duration{500 * time.Microsecond, 5 * time.Millisecond} {
		brief, cancel := context.WithTimeout(ctx, delay)
		_, _ = m.model.Evaluate(brief, slices.Repeat(m.points, 8))
		cancel()
	}
	return "", repeats(ctx, m.model, m.points, m.values, "after a call was cancelled")
}
