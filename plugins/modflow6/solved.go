package modflow6

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/edit"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/flow"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Up to probes draws of the priors are checked, to tell a block that is never possible from one that
// sometimes is. They may take about probeWork cells × steps, but there are at least leastProbes.
const probes, leastProbes, probeWork = 50, 3, 2e6

// solved is the model that solves a study itself.
type solved struct {
	study
	problem *flow.Problem
	info    sdk.ModelInfo
	// reference is a point at which the inputs are possible: the middle of the priors, if it can be.
	reference []float64
	workers   linalg.Pool[*worker]

	preparing sync.Mutex
	prepared  bool
	// networks serves the model's projections. span is set in one that projects each Newton step.
	networks networks
	span     *flow.Span
}

// worker solves one point after another.
type worker struct {
	editor *edit.Editor
	*flow.Solver
}

func newSolved(ctx context.Context, s study) (*solved, error) {
	layout := balance.NewLayout(s.sim)
	for i, site := range s.sites.Sites {
		for _, gauge := range site.Gauges {
			if err := layout.Check(gauge); err != nil {
				return nil, s.request.Sites.Errorf([]int{i}, "the site cannot be read: %v", err).Fix("Choose a head or the flow of a stress package, or leave the reading out with where.")
			}
		}
	}
	m := &solved{study: s, problem: flow.NewProblem(layout, s.sites.Sites)}
	m.info = sdk.ModelInfo{Summary: s.summary(), Gradient: s.edits.Differentiable(), Projectable: true, Size: s.activeCells(), Warnings: s.warnings()}
	m.info.Cost, m.info.Memory = m.problem.Estimate()
	if m.info.BuildCost = m.info.Cost; layout.Linear() {
		m.info.Linear, m.info.ConditionallyLinear = s.edits.Linear(layout.Sources())
	}
	w := m.take(nil)
	defer m.workers.Put(w)
	for _, c := range s.edits.Chains {
		if !w.Reads(c.Variable) {
			return nil, c.Block.Errorf("", "%s.%s does not enter the equations that bayesflow solves", c.Package.Name, c.Variable.Name).Fix("Remove the block, or change another variable.")
		}
	}
	return m, m.probe(ctx, w)
}

func (s *study) activeCells() (count int) {
	for _, active := range s.sim.Grid.Active {
		if active {
			count++
		}
	}
	return count
}

func (s *study) summary() string {
	steps := fmt.Sprint(len(s.sim.Steps), " steps")
	if len(s.sim.Steps) == 1 {
		steps = "1 step"
	}
	return fmt.Sprintf("%d active %s cells, %s", s.activeCells(), s.sim.Grid.Kind, steps)
}

// probe finds the reference. It warns if a part of the priors is impossible, and refuses the block if all that it tries is.
func (m *solved) probe(ctx context.Context, w *worker) error {
	unknowns := m.request.Unknowns
	points := [][]float64{unknowns.Typical()}
	if slices.ContainsFunc(m.edits.Chains, (*edit.Chain).Unknowns) {
		count := min(max(int(probeWork/float64(m.problem.Layout.Len*m.problem.Steps()+unknowns.Dim())), leastProbes), probes)
		draws, err := unknowns.Draw(ctx, rand.New(rand.NewPCG(0, 0)), count)
		if err != nil {
			return err
		}
		points = append(points, draws...)
	}
	var first *balance.Impossible
	possible := slices.DeleteFunc(slices.Clone(points), func(point []float64) bool {
		w.editor.Point = point
		fault, impossible := errors.AsType[*balance.Impossible](w.Check())
		if impossible && first == nil {
			first = fault
		}
		return impossible
	})
	if len(possible) > 0 {
		m.reference = possible[0]
	}
	if first == nil {
		return nil
	}
	fault := m.request.Config.Errorf("simulation", "%s", first.Problem)
	if chain := m.edits.Of(first.Variable); chain != nil {
		fault = chain.Block.Errorf("", "%s", first.Problem)
	}
	fault.Remedy = "Use a formula or a prior that keeps it in range, such as exp(...) or a lognormal."
	if strings.Contains(first.Problem, "NaN") {
		fault.Remedy = "Make each raster and field cover the model's active cells in world coordinates, or limit the block with where. An index counts from 0, as in prior.k[layer - 1]."
	}
	if len(possible) == 0 {
		return fault
	}
	fault.Problem = fmt.Sprintf("%d of %d points of the prior are impossible, and such points will be rejected: at one, %s", len(points)-len(possible), len(points), fault.Problem)
	m.info.Warnings = append(m.info.Warnings, *fault)
	return nil
}

func (m *solved) take(point []float64) *worker {
	w := m.workers.Take(func() *worker {
		editor := m.edits.NewEditor()
		solver := m.problem.NewSolver(editor.ByVariable)
		if m.span != nil {
			solver.Confine(m.span)
		}
		return &worker{editor, solver}
	})
	w.editor.Point = point
	return w
}

func (m *solved) Info() sdk.ModelInfo { return m.info }

func (m *solved) Build(ctx context.Context) error {
	m.preparing.Lock()
	defer m.preparing.Unlock()
	if m.prepared {
		return nil
	}
	w := m.take(m.reference)
	defer m.workers.Put(w)
	err := w.Prepare(ctx)
	m.prepared = err == nil
	return err
}

func (m *solved) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	return predictions, linalg.ForContext(ctx, len(points), func(_, i int) (err error) {
		w := m.take(points[i])
		defer m.workers.Put(w)
		predictions[i], err = m.predict(w.Solve(ctx))
		return err
	})
}

func (m *solved) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	prediction, gradients, err := m.differentiate(ctx, point, func(values []float64) [][]float64 { return [][]float64{seed.At(values)} })
	if len(gradients) == 0 {
		return prediction, nil, err
	}
	return prediction, gradients[0], nil
}

func (m *solved) Gradients(ctx context.Context, point []float64, seeds [][]float64) (sdk.Prediction, [][]float64, error) {
	return m.differentiate(ctx, point, func([]float64) [][]float64 { return seeds })
}

func (m *solved) differentiate(ctx context.Context, point []float64, seedsAt func(values []float64) [][]float64) (sdk.Prediction, [][]float64, error) {
	w := m.take(point)
	defer m.workers.Put(w)
	prediction, err := m.predict(w.Record(ctx))
	if err != nil || prediction.Failure != "" {
		return prediction, nil, err
	}
	seeds := seedsAt(prediction.Values)
	gradients := sdk.NewMatrix(len(seeds), len(point))
	if err = w.AddGradients(ctx, seeds, gradients.RowViews()); err == nil && linalg.FirstNonFinite(gradients.Data) >= 0 {
		err = &flow.Failure{Cause: errors.New("the gradient is not finite")}
	}
	if err != nil {
		prediction, err = m.predict(flow.Result{}, err)
		return prediction, nil, err
	}
	return prediction, gradients.RowViews(), nil
}

// predict turns the outcome of a solve into a prediction.
func (m *solved) predict(result flow.Result, err error) (sdk.Prediction, error) {
	if failure, ok := errors.AsType[*flow.Failure](err); ok {
		return sdk.Prediction{Failure: failure.Error()}, nil
	} else if err != nil {
		return sdk.Prediction{}, err
	}
	for _, site := range m.sites.Blank {
		result.Values[site] = math.NaN()
	}
	return sdk.Prediction{Values: result.Values, Caution: m.caution(result.DrySites, result.DriedCells)}, nil
}

// caution describes the sites that lie in dry cells, and the cells that have left the model.
func (s *study) caution(drySites []int, driedCells int) string {
	var sentences []string
	if len(drySites) > 0 {
		sentences = append(sentences, fmt.Sprintf("Dry cells held %d of the %d sites, which read those cells' bottoms. The first is site %d, in cell %s.",
			len(drySites), len(s.sites.Sites), drySites[0]+1, s.sim.Grid.Name(s.sites.Sites[drySites[0]].Gauges[0].ID)))
	}
	if driedCells > 0 {
		sentences = append(sentences, fmt.Sprintf("Of the model's cells, %d went dry and left it, with their wells. Without NEWTON, which ones do depends on the solver's path, "+
			"so MODFLOW may differ, and the heads jump as a cell dries. Add NEWTON to the model's name file.", driedCells))
	}
	return strings.Join(sentences, " ")
}
