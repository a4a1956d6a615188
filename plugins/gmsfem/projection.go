package gmsfem

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// maxValues bounds the entries of a basis, of its reduced matrices and of a set of snapshots.
const maxValues = 1 << 30

// method is what tells one projection from another.
type method struct {
	source source
	// name describes the basis, and advice how to improve it.
	name, advice string
	// rebuild, if set, makes a new basis around a centre and some draws.
	rebuild func(ctx context.Context, centre []float64, draws [][]float64) (*basis, error)
	// fit is set in its place for a basis that is fitted to solutions.
	fit *fitting
	// sites serve to take up another upstream model.
	sites sdk.Sites
}

// offline is the work that a projection keeps between runs.
type offline struct {
	Basis   *basis
	Figures []sdk.Figure
}

// projection is the Galerkin projection of a model on a basis.
//
// With the GMsFEM basis it is Jiang and Ou (2016), eq. (7).
type projection struct {
	method
	// planned is the Info before the basis is known.
	planned sdk.ModelInfo
	cache   sdk.Cache
	compute func(context.Context) (offline, error)

	building sync.Mutex
	built    atomic.Pointer[projected]
}

// projected is a built projection.
type projected struct {
	offline
	sdk.Model
}

// plan returns the Info of a source's projection on at most so many functions, from so many solves.
func (s source) plan(dim, solves int) sdk.ModelInfo {
	// A function costs about as much as this many nodes do, and its basis has this many values at each.
	const nodesPerFunction, valuesPerNode = 4, 100
	nodes := float64(max(s.info.Size, dim))
	return sdk.ModelInfo{
		Linear: s.info.Linear, ConditionallyLinear: s.info.ConditionallyLinear, Gradient: s.info.Gradient, FixedSites: s.info.FixedSites, Projectable: true,
		Size: int(min(float64(dim), nodes)), Cost: s.info.Cost * min(nodesPerFunction*float64(dim)/nodes, 1), Solves: solves, Memory: s.info.Memory + 3*8*valuesPerNode*nodes,
	}
}

// project returns the model in the span of a basis.
func (m *method) project(ctx context.Context, work offline, cache sdk.Cache) (*projected, error) {
	model, err := m.source.Project(ctx, work.Basis.request(cache))
	return &projected{offline: work, Model: model}, err
}

func (p *projection) Info() sdk.ModelInfo {
	info, bound := p.planned, "up to "
	if built := p.built.Load(); built != nil {
		actual := built.Info()
		info.Size, info.Cost, info.Figures, bound = actual.Size, actual.Cost, slices.Concat(built.Figures, actual.Figures), ""
	}
	info.Summary, info.Advice = fmt.Sprintf("%s%d %s", bound, info.Size, p.name), p.advice
	return info
}

func (p *projection) Build(ctx context.Context) error {
	_, err := p.model(ctx)
	return err
}

func (p *projection) model(ctx context.Context) (*projected, error) {
	p.building.Lock()
	defer p.building.Unlock()
	if built := p.built.Load(); built != nil {
		return built, nil
	}
	work, err := sdk.Cached(p.cache, "basis", func() (offline, error) { return p.compute(ctx) })
	if err != nil {
		return nil, err
	}
	built, err := p.project(ctx, work, p.cache)
	if err != nil {
		return nil, err
	}
	p.built.Store(built)
	return built, nil
}

func (p *projection) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	built, err := p.model(ctx)
	if err != nil {
		return nil, err
	}
	return built.Evaluate(ctx, points)
}

func (p *projection) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	built, err := p.model(ctx)
	if err != nil {
		return sdk.Prediction{}, nil, err
	}
	differentiable, ok := built.Model.(sdk.Differentiable)
	if !ok {
		return sdk.Prediction{}, nil, errors.New("the model's projection has no gradient, though the model has one")
	}
	return differentiable.Gradient(ctx, point, seed)
}

// inner returns the built model, for a second projection of it.
func (p *projection) inner(ctx context.Context) (sdk.Projectable, error) {
	built, err := p.model(ctx)
	if err != nil {
		return nil, err
	}
	if inner, ok := built.Model.(sdk.Projectable); ok && built.Info().Projectable {
		return inner, nil
	}
	return nil, errNotProjectable
}

// errNotProjectable is no [sdk.Error], so that a repair goes on without the reduction that meets it.
var errNotProjectable = errors.New("the reduction under it cannot be compressed further, since its model has convertible cells, streams, " +
	"multi-aquifer wells, boundaries that come and go, a well that moves, or no unknown property. Sample that reduction itself")

func (p *projection) Operators(ctx context.Context, point []float64) (sdk.Operators, error) {
	inner, err := p.inner(ctx)
	if err != nil {
		return sdk.Operators{}, err
	}
	return inner.Operators(ctx, point)
}

func (p *projection) Snapshots(ctx context.Context, request sdk.SnapshotRequest) (sdk.Snapshots, error) {
	inner, err := p.inner(ctx)
	if err != nil {
		return sdk.Snapshots{}, err
	}
	return inner.Snapshots(ctx, request)
}

func (p *projection) Project(ctx context.Context, request sdk.ProjectRequest) (sdk.Model, error) {
	inner, err := p.inner(ctx)
	if err != nil {
		return nil, err
	}
	return inner.Project(ctx, request)
}

// priorDraws returns points from the prior with each unknown precision at its
// typical value, since a vague hyperprior gives fields of no use to a basis.
func priorDraws(ctx context.Context, unknowns sdk.Unknowns, seed uint64, count int) ([][]float64, error) {
	if count == 0 {
		return nil, nil
	}
	return unknowns.Given(unknowns.Typical()).Draw(ctx, rand.New(rand.NewPCG(seed, 0)), count)
}

// spaced returns at most count points, evenly spread through a list.
func spaced(points [][]float64, count int) (chosen [][]float64) {
	count = min(count, len(points))
	for k := range count {
		chosen = append(chosen, points[k*len(points)/count])
	}
	return chosen
}
