package model

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// slowPace is the time of one evaluation from which results are worth keeping on disk.
	slowPace = 5 * time.Millisecond
	// callTime is about how long one call to a slow model lasts, and so how much an interruption loses.
	callTime = 2 * time.Second
)

// Executor evaluates models on other machines. Its points are for [Model.ByValues].
type Executor interface {
	// Takes reports whether so many evaluations are worth sending away.
	Takes(m *Model, points int) bool
	Evaluate(ctx context.Context, m *Model, points [][]float64, dst []sdk.Prediction) error
}

// Evaluate implements sdk.Model. Since a prediction does not depend on its
// batch, the points may be split, taken from the journal or sent to a cluster.
func (m *Model) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	if err := m.prepare(ctx, points...); err != nil {
		return nil, err
	}
	if !hasFields(m.Setting.Unknowns) {
		return m.evaluateValues(ctx, points)
	}
	var predictions []sdk.Prediction
	for batch := range slices.Chunk(points, m.expandedAtOnce()) {
		found, err := m.evaluateValues(ctx, m.valuesAt(batch...))
		if err != nil {
			return nil, err
		}
		predictions = append(predictions, found...)
	}
	return predictions, nil
}

// expandedAtOnce returns the points whose fields are expanded together: all for a cluster, which takes them as one job.
func (m *Model) expandedAtOnce() int {
	if m.registry.Executor != nil {
		return math.MaxInt
	}
	return max(cost.Batch(m.Setting.Sites.Count, m.Setting.Unknowns.Dim()), 4*cap(m.slots), 1)
}

func (m *Model) evaluateValues(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	var missing [][]float64
	var owners []int
	for i, point := range points {
		var kept bool
		if !m.defined(point) {
			predictions[i] = outOfRange
			m.noteFailure(outOfRange)
		} else if predictions[i], kept = m.journal.Lookup(point); !kept {
			missing, owners = append(missing, point), append(owners, i)
		}
	}
	found := make([]sdk.Prediction, len(missing))
	var err error
	switch executor := m.registry.Executor; {
	case executor != nil && executor.Takes(m, len(missing)):
		if err = executor.Evaluate(ctx, m, missing, found); err == nil {
			err = m.count(missing, found, slowPace)
		}
	case m.slots != nil:
		err = m.evaluateSingly(ctx, missing, found)
	default:
		for first := 0; first < len(missing) && err == nil; {
			end := min(first+m.batchSize(), len(missing))
			err, first = m.call(ctx, missing[first:end], found[first:end]), end
		}
	}
	if err != nil {
		return nil, fault.In(m.Block, err)
	}
	for k, i := range owners {
		predictions[i] = found[k]
	}
	return predictions, nil
}

// prepare builds the model, and checks points that may have come from another plugin.
func (m *Model) prepare(ctx context.Context, points ...[]float64) error {
	dim := m.Setting.Unknowns.Dim()
	if i := slices.IndexFunc(points, func(p []float64) bool { return len(p) != dim }); i >= 0 {
		return fmt.Errorf("%s was given a point of %d coefficients instead of %d", m.Address(), len(points[i]), dim)
	}
	return m.Build(ctx)
}

func (m *Model) batchSize() int {
	// A solver with a known cost may work on blocks of right-hand sides, which a small batch would starve.
	least := runtime.GOMAXPROCS(0)
	if m.Info().Cost > 0 {
		least *= 32
	}
	size := cost.Batch(m.Setting.Sites.Count, m.Setting.Unknowns.Dim())
	if pace := time.Duration(m.pace.Load()); pace > 0 {
		return min(size, max(least, int(callTime/pace)))
	}
	return cost.Of(m.Info()).Affords(callTime.Seconds(), min(size, least), size)
}

func (m *Model) call(ctx context.Context, points [][]float64, dst []sdk.Prediction) error {
	start := time.Now()
	predictions, err := m.remote.Evaluate(ctx, points)
	if err != nil {
		return err
	}
	copy(dst, predictions)
	return m.count(points, predictions, time.Since(start)/time.Duration(len(points)))
}

// count records finished evaluations, and keeps them if they were slow.
func (m *Model) count(points [][]float64, predictions []sdk.Prediction, pace time.Duration) error {
	m.calls.Add(int64(len(points)))
	m.pace.Store(int64(pace))
	for _, prediction := range predictions {
		m.noteFailure(prediction)
	}
	// A formula is computed again about as fast as its values are read.
	if pace < slowPace && m.slots == nil || m.InPlace() {
		return nil
	}
	return m.keep(points, predictions)
}

func (m *Model) noteFailure(prediction sdk.Prediction) {
	if prediction.Failure != "" {
		m.failures.Add(1)
		m.failure.Store(new(prediction.Failure))
	}
	m.noteCaution(prediction)
}

func (m *Model) evaluateSingly(ctx context.Context, points [][]float64, dst []sdk.Prediction) error {
	group, ctx := errgroup.WithContext(ctx)
	for i := range points {
		select {
		case m.slots <- struct{}{}:
			group.Go(func() error {
				defer func() { <-m.slots }()
				return m.call(ctx, points[i:i+1], dst[i:i+1])
			})
		case <-ctx.Done():
			group.Go(ctx.Err)
			return group.Wait()
		}
	}
	return group.Wait()
}

// Gradient implements sdk.Differentiable.
func (m *Model) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	if err := m.prepare(ctx, point); err != nil {
		return sdk.Prediction{}, nil, err
	}
	prediction, gradient, err := m.gradientByValues(ctx, m.valuesAt(point)[0], seed)
	if err == nil && prediction.Failure == "" {
		m.pullBack(point, gradient)
	}
	return prediction, gradient, err
}

func (m *Model) gradientByValues(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	if !m.defined(point) {
		m.noteFailure(outOfRange)
		return outOfRange, nil, nil
	}
	if sites := m.Setting.Sites.Count; len(seed.Base) != sites || seed.Slope != nil && len(seed.Slope) != sites {
		return sdk.Prediction{}, nil, fmt.Errorf("%s was given a seed that does not have %d entries", m.Address(), sites)
	}
	m.calls.Add(1)
	prediction, gradient, err := m.remote.Gradient(ctx, point, seed)
	if err != nil {
		return prediction, nil, fault.In(m.Block, err)
	}
	m.noteFailure(prediction)
	return prediction, gradient, nil
}

// Gradients implements sdk.BatchDifferentiable. Each seed counts as an evaluation.
func (m *Model) Gradients(ctx context.Context, point []float64, seeds [][]float64) (sdk.Prediction, [][]float64, error) {
	if err := m.prepare(ctx, point); err != nil {
		return sdk.Prediction{}, nil, err
	}
	prediction, gradients, err := m.gradientsByValues(ctx, m.valuesAt(point)[0], seeds)
	if err == nil && prediction.Failure == "" && hasFields(m.Setting.Unknowns) {
		linalg.For(len(gradients), func(_, k int) { m.pullBack(point, gradients[k]) })
	}
	return prediction, gradients, err
}

func (m *Model) gradientsByValues(ctx context.Context, point []float64, seeds [][]float64) (sdk.Prediction, [][]float64, error) {
	if !m.defined(point) {
		m.noteFailure(outOfRange)
		return outOfRange, nil, nil
	}
	if sites := m.Setting.Sites.Count; len(seeds) == 0 || slices.ContainsFunc(seeds, func(s []float64) bool { return len(s) != sites }) {
		return sdk.Prediction{}, nil, fmt.Errorf("%s was given no seed, or one that does not have %d entries", m.Address(), sites)
	}
	m.calls.Add(int64(len(seeds)))
	prediction, gradients, err := m.remote.Gradients(ctx, point, seeds)
	if err != nil {
		return prediction, nil, fault.In(m.Block, err)
	}
	m.noteFailure(prediction)
	return prediction, gradients, nil
}

// Values evaluates the model at one point, where a failure is an error.
func (m *Model) Values(ctx context.Context, point []float64) ([]float64, error) {
	predictions, err := m.Evaluate(ctx, [][]float64{point})
	if err != nil {
		return nil, err
	}
	if failure := predictions[0].Failure; failure != "" {
		return nil, fmt.Errorf("%s failed: %s", m.Address(), failure)
	}
	return predictions[0].Values, nil
}

// CachedValues is [Model.Values], kept between runs.
func (m *Model) CachedValues(ctx context.Context, point []float64) ([]float64, error) {
	return sdk.Cached(m.cache, "engine: simulation at "+digest.Numbers(point), func() ([]float64, error) { return m.Values(ctx, point) })
}

// Direct returns the model in its plugin, whose evaluations are neither counted nor kept.
func (m *Model) Direct() sdk.Model { return direct{m} }

// Counts returns the number of points evaluated so far, and of those that failed.
func (m *Model) Counts() (evaluations, failures int) {
	return int(m.calls.Load()), int(m.failures.Load())
}

// CountElsewhere adds evaluations that another process made.
func (m *Model) CountElsewhere(evaluations int) { m.calls.Add(int64(evaluations)) }

// LastFailure returns the reason for the latest failed evaluation, if there was one.
func (m *Model) LastFailure() string {
	if failure := m.failure.Load(); failure != nil {
		return *failure
	}
	return ""
}
