package welltest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// probes is how many draws of the priors are checked, to tell a block that is never possible from one that sometimes is.
	probes = 100
	// maxFaults is how many wells or places are reported at once.
	maxFaults = 5
	// timedGauges is how many gauges of a test are solved to estimate the cost of all.
	timedGauges = 64
)

type model struct {
	request sdk.ModelRequest
	gauges  [][]gauge
	info    sdk.ModelInfo
	workers linalg.Pool[*worker]
}

func newModel(ctx context.Context, request sdk.ModelRequest) (sdk.Model, error) {
	gauges, err := groupSites(request.Config, request.Sites)
	if err != nil {
		return nil, err
	}
	w, err := newWorker(request, gauges)
	if err != nil {
		return nil, err
	}
	m := &model{request: request, gauges: gauges}
	possible, err := m.probe(ctx, w)
	if err != nil {
		return nil, err
	}
	w.moveTo(possible)
	for _, t := range w.tests {
		m.info.Stresses = append(m.info.Stresses, t.stress())
	}
	m.info.Summary = w.summary()
	m.info.Gradient = !slices.ContainsFunc(request.Config.Formulas, func(f sdk.Formula) bool { return !f.Differentiable() })
	m.info.Outputs = outputs(request.Config)
	m.info.Cost = m.cost(possible)
	return m, nil
}

// probe returns a point at which the block is possible, the typical one if it can. It warns
// if a part of the priors is not, and refuses the block if no point tried is.
func (m *model) probe(ctx context.Context, w *worker) ([]float64, error) {
	points := [][]float64{m.request.Unknowns.Typical()}
	if len(w.inputs.varying) > 0 {
		draws, err := m.request.Unknowns.Draw(ctx, rand.New(rand.NewPCG(m.request.Seed, 0)), probes)
		if err != nil {
			return nil, err
		}
		points = append(points, draws...)
	}
	var first []*sdk.Error
	possible := slices.DeleteFunc(slices.Clone(points), func(point []float64) bool {
		faults := w.moveTo(point)
		if first == nil {
			first = faults
		}
		return faults != nil
	})
	if len(possible) == 0 {
		var errs []error
		for _, fault := range first[:min(len(first), maxFaults)] {
			errs = append(errs, fault)
		}
		return nil, errors.Join(errs...)
	}
	if first != nil {
		warning := *first[0]
		warning.Problem = fmt.Sprintf("about %.0f%% of the prior is impossible and will be rejected, as where %s", 100-100*float64(len(possible))/float64(len(points)), warning.Problem)
		m.info.Warnings = append(m.info.Warnings, warning)
	}
	return possible[0], nil
}

// cost counts the operations of a prediction that follows one nearby. The method has no size from
// which they could be told, so it solves for a few gauges, which takes milliseconds.
func (m *model) cost(point []float64) float64 {
	few, all, timed := slices.Clone(m.gauges), 0, 0
	for i, gauges := range few {
		few[i] = gauges[:min(len(gauges), timedGauges)]
		all += len(gauges)
		timed += len(few[i])
	}
	w, _ := newWorker(m.request, few)
	w.predict(point)
	nearby := slices.Clone(point)
	for i := range nearby {
		nearby[i] += 1e-9 * (nearby[i] + 1e-9)
	}
	w.predict(nearby)
	return w.operations() * float64(all) / float64(max(timed, 1))
}

func (w *worker) summary() string {
	counted := func(n int, noun string) string {
		if n != 1 {
			noun += "s"
		}
		return fmt.Sprint(n, " ", noun)
	}
	shared := len(w.ground.config.Blocks("well"))
	wells, places := shared, 0
	for _, t := range w.tests {
		wells += len(t.wells) - shared
		places += len(t.gauges)
	}
	return counted(len(w.ground.system.Layers), "layer") + ", " + counted(wells, "well") + ", read at " + counted(places, "place")
}

func (m *model) Info() sdk.ModelInfo { return m.info }

func (m *model) takeWorker() *worker {
	return m.workers.Take(func() *worker {
		// The first worker read the same block without a fault.
		w, _ := newWorker(m.request, m.gauges)
		return w
	})
}

func (m *model) predict(point []float64) sdk.Prediction {
	w := m.takeWorker()
	defer m.workers.Put(w)
	return w.predict(point)
}

func (m *model) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	err := linalg.ForContext(ctx, len(points), func(_, i int) error {
		predictions[i] = m.predict(points[i])
		return nil
	})
	return predictions, err
}
