package engine

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/engine/plan"
	"github.com/bayesflow-go/bayesflow/internal/engine/view"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// The maps of a model may take mapSeconds, or mapShare of the run's nominal time if that is more.
const mapSeconds, mapShare = 2, 0.05

// maps returns those of a sampler's full model, or nil. The report can do without, so a failure is only told.
func (r *run) maps(ctx context.Context, job *plan.Sampler, s *sampled) *result.Maps {
	full := s.Model.Full()
	mapper, ok := full.Mapper()
	if !ok {
		return nil
	}
	var points [][]float64
	err := full.Build(ctx)
	count := cost.Of(full.Info()).Affords(max(mapSeconds, mapShare*float64(r.nominalTime(job, s))), 0, view.MostMapDraws)
	if err == nil && count >= view.LeastMapDraws {
		points, err = s.draws.Set.Pooled(count)
	}
	var maps *result.Maps
	if err == nil {
		defer r.reporter.Start(0, "mapping %s", full.Address()).End()
		maps, err = view.Maps(ctx, mapper, full.Setting.Sites, points, s.totals.Mean)
	}
	if err != nil && ctx.Err() == nil {
		r.reporter.Note("The report has no maps of %s: %v", full.Address(), err)
	}
	return maps
}
