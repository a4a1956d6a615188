package galerkin

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// projection is a network in the span of a basis R.
type projection struct {
	network *network
	space   *subspace.Space
	pattern *sparse.Matrix
	// operators are RᵀKR and RᵀBR. They and the schedule take their coefficients from those that are evaluated.
	operators [2]*operator
	schedule  *schedule
	evaluated []int
	// points and tolerance are those of the request.
	points    [][]float64
	tolerance float64

	symbolic *sparse.Symbolic
	ridge    []float64
	gradient bool
	// switchingCost is the part of the cost that the switches add.
	switchingCost float64
	workers       linalg.Pool[*worker]
}

func (n *network) project(ctx context.Context, request sdk.ProjectRequest) (sdk.Model, error) {
	space, err := subspace.New(n.Nodes, request.Basis)
	if err != nil {
		return nil, err
	}
	edges := make([]subspace.Edge, 0, len(n.Conductances)+len(n.Storages))
	for _, links := range n.links() {
		for _, l := range links {
			edges = append(edges, l.edge())
		}
	}
	tiling := space.Tile(edges)
	in, err := n.interpolate(ctx, request, tiling.Of)
	if err != nil {
		return nil, err
	}
	p := &projection{
		network: n, space: space, pattern: new(tiling.Pattern), evaluated: in.evaluated, points: request.Points, tolerance: request.Tolerance,
		symbolic: sparse.Analyze(&tiling.Pattern, sparse.Options{Threads: 1}), ridge: space.Ridge(),
	}
	for role, links := range n.links() {
		if p.operators[role], err = newOperator(ctx, links, tiling, tiling.Of[role*len(n.Conductances):], in); err != nil {
			return nil, err
		}
	}
	loads := slices.Clone(n.Loads)
	linalg.For(len(loads), func(_, k int) { loads[k].Inflows = n.projectInflows(loads[k].Inflows, space, in) })
	p.schedule = n.newSchedule(space.Dim(), loads, n.interpolateReadings(in), in.shares, func(nodes []int32) rows { return space.Rows(nodes) })
	w := p.workers.Take(p.newWorker)
	defer p.workers.Put(w)
	_, p.gradient = w.factors.evaluator.(Differentiator)
	p.gradient = p.gradient || len(p.evaluated) == 0
	if len(p.schedule.switches.nodes) > 0 {
		p.switchingCost = p.rehearse(ctx, w)
	}
	return p, ctx.Err()
}

// rehearse returns about the operations that the switches add, at a point where the projection has to hold. The worker must be new.
func (p *projection) rehearse(ctx context.Context, w *worker) float64 {
	point := p.network.unknowns.Typical()
	if len(p.points) > 0 {
		point = p.points[0]
	}
	if w.predict(ctx, point, nil); w.switching == nil {
		return 0
	}
	row, nodes := float64(p.space.Values())/float64(p.network.Nodes), float64(len(w.switches.nodes))
	further := float64(max(w.switching.passes-len(w.loads), 1))
	return further*(p.factorCost()+p.solveCost()) + float64(w.switching.passes)*4*nodes*row + float64(w.switching.leaked)*2*row*row
}

func (p *projection) solveCost() float64 { return 4 * float64(p.symbolic.Bytes()) / 8 }

func (p *projection) factorCost() float64 {
	entries := float64(p.symbolic.Bytes()) / 8
	return entries * entries / float64(p.space.Dim()) / subspace.DenseSpeedUp
}

// projectInflows returns Rᵀf, as inflows to the functions whose coefficients are anchors.
func (n *network) projectInflows(inflows []Inflow, space *subspace.Space, in *interpolation) (projected []Inflow) {
	type strip struct{ anchor, first int }
	sums := map[strip][]float64{}
	var order []strip
	for _, inflow := range inflows {
		if !n.linked[inflow.Node] {
			continue
		}
		in.expand(inflow.Coefficient, func(anchor int, weight float64) {
			space.Row(inflow.Node, func(first int, values []float64) {
				sum, begun := sums[strip{anchor, first}]
				if !begun {
					sum, order = make([]float64, len(values)), append(order, strip{anchor, first})
					sums[strip{anchor, first}] = sum
				}
				linalg.Axpy(weight*inflow.Weight, values, sum)
			})
		})
	}
	for _, s := range order {
		for k, weight := range sums[s] {
			projected = append(projected, Inflow{Node: s.first + k, Coefficient: s.anchor, Weight: weight})
		}
	}
	return projected
}

// interpolateReadings returns readings whose coefficients are anchors, with those that differ only in weight summed.
func (n *network) interpolateReadings(in *interpolation) (readings []Reading) {
	places := map[Reading]int{}
	for _, r := range n.Readings {
		in.expand(r.Coefficient, func(anchor int, weight float64) {
			key := Reading{Site: r.Site, Step: r.Step, Test: r.Test, Node: r.Node, Coefficient: anchor}
			if _, seen := places[key]; !seen {
				places[key], readings = len(readings), append(readings, key)
			}
			readings[places[key]].Weight += weight * r.Weight
		})
	}
	return readings
}

func (p *projection) Info() sdk.ModelInfo {
	steps := float64(len(p.schedule.loads))
	cost := p.operators[0].operations() + p.operators[1].operations() + evaluatorCost*float64(len(p.evaluated)) +
		float64(len(slices.Compact(slices.Clone(p.schedule.rates))))*p.factorCost() + p.switchingCost +
		steps*p.solveCost() + (steps-float64(p.schedule.tests))*2*float64(len(p.pattern.Index))
	return sdk.ModelInfo{
		Summary: fmt.Sprintf("%d functions", p.space.Dim()), Size: p.space.Dim(), Cost: cost, Gradient: p.gradient, Projectable: true,
		Figures: []sdk.Figure{{Name: "coefficients", Value: float64(len(p.evaluated))}},
	}
}

// evaluatorCost is about the operations in one coefficient.
const evaluatorCost = 100

func (p *projection) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	return predictions, linalg.ForContext(ctx, len(points), func(_, i int) error {
		w := p.workers.Take(p.newWorker)
		defer p.workers.Put(w)
		predictions[i] = w.predict(ctx, points[i], nil)
		return ctx.Err()
	})
}

func (p *projection) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (prediction sdk.Prediction, gradient []float64, err error) {
	if !p.gradient {
		return prediction, nil, errors.New("the model's coefficients have no derivatives")
	}
	w := p.workers.Take(p.newWorker)
	defer p.workers.Put(w)
	prediction, gradient = w.differentiate(ctx, point, seed)
	return prediction, gradient, ctx.Err()
}

func (p *projection) Operators(_ context.Context, point []float64) (sdk.Operators, error) {
	// The worker is not the pool's, since the caller keeps its matrices.
	w := p.newWorker()
	if failure := w.assembleAt(point); failure != "" {
		return sdk.Operators{Failure: failure}, nil
	}
	o := sdk.Operators{Stiffness: subspace.Sparse(&w.matrices[0]), Duration: p.network.duration}
	if o.Duration > 0 {
		o.Storage = subspace.Sparse(&w.matrices[1])
	}
	return o, nil
}

func (p *projection) Snapshots(ctx context.Context, request sdk.SnapshotRequest) (sdk.Snapshots, error) {
	return takeSnapshots(ctx, request, func(point []float64, use func(*march)) {
		w := p.workers.Take(p.newWorker)
		defer p.workers.Put(w)
		if w.assembleAt(point) == "" {
			use(&w.march)
		}
	})
}

// Project projects the network on the product of the two bases. Its coefficients are interpolated no less closely than these.
func (p *projection) Project(ctx context.Context, request sdk.ProjectRequest) (_ sdk.Model, err error) {
	if request.Basis, err = p.space.Compose(request.Basis); err != nil {
		return nil, err
	}
	if request.Tolerance = min(request.Tolerance, p.tolerance); len(request.Points) == 0 {
		request.Points = p.points
	}
	return p.network.project(ctx, request)
}
