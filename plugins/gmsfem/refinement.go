package gmsfem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	maxRounds = 10
	// roundFields is about the number of head fields from which one round enriches.
	roundFields = 96
	// A fitted basis aims at this share of the goal. The solves that verification takes grow
	// with the divergence, and at the goal itself they cost more than the further functions do.
	aimedShare = 1.0 / 30
)

// refinement is the state of one call of Refine.
type refinement struct {
	*method
	sdk.RefineRequest
	// cloud is all the request's points, of which a fitted basis keeps only some in Points.
	cloud [][]float64
	// exact holds the upstream model's values at Points.
	exact [][]float64
	// aim is the misfit for which functions are chosen. Only one above the goal calls for another round.
	aim float64
	// solves counts the fine solves, forward and adjoint, beyond those.
	solves int
}

// trial is a model and its distance from the upstream one.
type trial struct {
	*projected
	// misfits holds Σ((reduced − upstream)/noise)² at each point, and weights half its gradient by the values.
	misfits []float64
	weights [][]float64
	// misfit is their mean over all points or, if that is more, over those that no basis has seen.
	misfit float64
}

// refined is the outcome of a refinement, which the cache keeps.
type refined struct {
	Basis *basis
	Note  string
}

// Refine enriches the basis round by round until it meets the goal.
func (p *projection) Refine(ctx context.Context, request sdk.RefineRequest) (sdk.Refinement, error) {
	present, err := p.model(ctx)
	if err != nil {
		return sdk.Refinement{}, err
	}
	model := &projection{method: p.method, planned: p.planned}
	r := &refinement{method: &model.method, RefineRequest: request, cloud: request.Points, aim: request.Goal}
	if p.fit != nil {
		var ok bool
		if model.source, ok = newSource(request.Upstream, p.sites); !ok {
			return sdk.Refinement{Note: "its new upstream model cannot be projected"}, nil
		}
		r.Points, r.aim = spaced(r.Points, p.fit.drawsFrom(model.source)*3/2+1), aimedShare*request.Goal
	}
	var best *projected
	outcome, err := sdk.Cached(request.Cache, "refinement", func() (outcome refined, err error) {
		if best, outcome.Note, err = r.run(ctx, present); best != nil {
			outcome.Basis = best.Basis
		}
		return outcome, err
	})
	if err == nil && outcome.Basis != nil && best == nil {
		best, err = model.project(ctx, offline{Basis: outcome.Basis}, request.Cache)
	}
	if err != nil || best == nil {
		return sdk.Refinement{Note: outcome.Note}, err
	}
	actual := best.Info()
	model.planned.Solves, model.planned.BuildCost, model.planned.Memory, model.planned.Warnings = actual.Solves, actual.BuildCost, actual.Memory, nil
	model.planned.Gradient = model.planned.Gradient && actual.Gradient
	model.name = strings.TrimSuffix(p.name, ", refined") + ", refined"
	model.built.Store(best)
	return sdk.Refinement{Model: model, Note: outcome.Note}, nil
}

// run returns a better model than the present one, or nil, and what it did.
func (r *refinement) run(ctx context.Context, present *projected) (*projected, string, error) {
	if err := r.solveUpstream(ctx); err != nil || len(r.Points) == 0 {
		return nil, "the full model fails at every draw", err
	}
	first, err := r.measure(ctx, present)
	if err != nil {
		return nil, "", err
	}
	m, err := r.source.meshAt(ctx, r.centre())
	if errors.Is(err, errRejected) {
		m, err = r.source.meshAt(ctx, r.Points[0])
	}
	if err != nil {
		return nil, "", err
	}
	best, done := first, "enriched the basis"
	// A fitted basis always starts afresh, since its upstream model may have been replaced.
	if rebuilt, err := r.rebuildAround(ctx, present.Basis, m); err != nil {
		return nil, "", err
	} else if rebuilt != nil && (rebuilt.misfit < first.misfit || r.fit != nil) {
		best, done = rebuilt, "rebuilt the basis around the posterior"
	}
	obstacle := ""
	if best == first || best.misfit > r.Goal {
		if best, obstacle, err = r.enrichRounds(ctx, best, m); err != nil {
			return nil, "", err
		}
	}
	if best == first || best.misfit >= first.misfit && best.misfit > r.Goal {
		return nil, fmt.Sprintf("the squared error stays at %.3g times the noise variance, since %s", first.misfit, obstacle), nil
	}
	note := fmt.Sprintf("%s, from %d to %d functions with %d solves; the squared error fell from %.3g to %.3g times the noise variance",
		done, present.Basis.dim(), best.Basis.dim(), r.solves, first.misfit, best.misfit)
	if best.misfit > r.Goal {
		note += fmt.Sprintf(", short of %.3g, since %s", r.Goal, obstacle)
	}
	return best.projected, note, nil
}

// solveUpstream drops the points at which the upstream model fails.
func (r *refinement) solveUpstream(ctx context.Context) error {
	predictions, err := r.Upstream.Model.Evaluate(ctx, r.Points)
	var valid [][]float64
	for i, prediction := range predictions {
		if prediction.Failure == "" {
			valid, r.exact = append(valid, r.Points[i]), append(r.exact, prediction.Values)
		}
	}
	r.Points = valid
	return err
}

// heldOut reports whether a point is kept from the basis, to measure it fairly.
func heldOut(point int) bool { return point%3 == 2 }

func (r *refinement) measure(ctx context.Context, model *projected) (*trial, error) {
	predictions, err := model.Evaluate(ctx, r.Points)
	if err != nil {
		return nil, err
	}
	t := &trial{projected: model, misfits: make([]float64, len(r.Points)), weights: sdk.NewMatrix(len(r.Points), len(r.Noise)).RowViews()}
	all, unseen := 0.0, 0.0
	for i, prediction := range predictions {
		if prediction.Failure != "" {
			t.misfits[i] = math.Inf(1)
		}
		for site, value := range prediction.Values {
			deviation := (value - r.exact[i][site]) / r.Noise[site]
			t.misfits[i] += deviation * deviation
			t.weights[i][site] = deviation / r.Noise[site]
		}
		if all += t.misfits[i] / float64(len(r.Points)); heldOut(i) {
			unseen += t.misfits[i] / float64(len(r.Points)/3)
		}
	}
	t.misfit = max(all, unseen)
	return t, nil
}

func (r *refinement) try(ctx context.Context, b *basis) (*trial, error) {
	model, err := r.project(ctx, offline{Basis: b}, sdk.Cache{})
	if err != nil {
		return nil, err
	}
	return r.measure(ctx, model)
}

// centre returns the mean of the points.
func (r *refinement) centre() []float64 {
	mean := make([]float64, len(r.Points[0]))
	for _, point := range r.Points {
		linalg.Axpy(1/float64(len(r.Points)), point, mean)
	}
	return mean
}

// rebuildAround returns nil if the method has only one basis.
func (r *refinement) rebuildAround(ctx context.Context, present *basis, m *mesh) (_ *trial, err error) {
	var b *basis
	switch {
	case r.fit != nil:
		b, err = r.fit.toPosterior(ctx, r, present, m)
	case r.rebuild != nil:
		if b, err = r.rebuild(ctx, r.centre(), r.Points); errors.Is(err, errRejected) {
			return nil, nil
		}
	}
	if err != nil || b == nil {
		return nil, err
	}
	b.Points, b.Tolerance = r.cloud, r.tolerance()
	return r.try(ctx, b)
}

// enrichRounds returns the best trial, and what stopped it if that misses the goal.
func (r *refinement) enrichRounds(ctx context.Context, best *trial, m *mesh) (*trial, string, error) {
	present, stalled := best, 0
	for range maxRounds {
		room := len(m.active)/2 - present.Basis.dim()
		if room <= 0 {
			return best, "the basis is half as large as the full model", nil
		}
		request := r.worst(present, m)
		taken, err := r.source.snapshots(ctx, m, request)
		if err != nil {
			return nil, "", err
		}
		r.solves += 2 * len(request.Points)
		b, err := enrich(ctx, present.Basis, m, taken, wish{
			// The estimate is rough, so aim beyond the goal, but not far beyond what one round can see.
			share: min(max(r.aim/present.misfit/10, 1e-4), 0.1), room: room,
			// Patches that overlap keep fewer, to spare memory.
			most: max(maxAdded/len(present.Basis.Patches), maxAdded/4),
		})
		if err != nil {
			return nil, "", err
		}
		b.Points, b.Tolerance = r.cloud, r.tolerance()
		if present, err = r.try(ctx, b); err != nil {
			return nil, "", err
		}
		if stalled++; present.misfit < 0.8*best.misfit {
			stalled = 0
		}
		if present.misfit < best.misfit {
			best = present
		}
		if best.misfit <= r.Goal || stalled == 2 {
			return best, "more functions no longer help", nil
		}
	}
	return best, fmt.Sprintf("%d rounds of enrichment were not enough", maxRounds), nil
}

// worst asks for the distinct points of the largest misfit, as many as give roundFields head fields.
func (r *refinement) worst(t *trial, m *mesh) sdk.SnapshotRequest {
	var order []int
	for i := range r.Points {
		if !heldOut(i) {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(t.misfits[b], t.misfits[a]) })
	order = slices.CompactFunc(order, func(a, b int) bool { return slices.Equal(r.Points[a], r.Points[b]) })
	request := sdk.SnapshotRequest{Levels: snapshotLevels}
	count := max(m.affords(roundFields)/r.source.fieldsEach(m, request.Levels), 2)
	for _, i := range order[:min(count, len(order))] {
		request.Points = append(request.Points, r.Points[i])
		request.Weights = append(request.Weights, sdk.Matrix{Rows: 1, Cols: len(r.Noise), Data: t.weights[i]})
	}
	return request
}
