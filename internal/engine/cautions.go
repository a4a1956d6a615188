package engine

import (
	"context"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
)

// A model that has given a caution is solved at up to cautionDraws draws, for about cautionSeconds.
const cautionDraws, cautionSeconds = 32, 5

// predictionCaution returns a warning if a model has given cautions since it had given so many, and else nothing.
// A journal keeps none, so those of an earlier attempt cannot be counted.
func predictionCaution(m *model.Model, before, draws int, what string) []string {
	switch count, latest := m.Cautions(); {
	case count > before:
		return []string{fmt.Sprintf("For %s, %s gave a caution at %d of %d draws. One of them: %s", what, m.Address(), count-before, draws, latest)}
	case count == 0 && latest != "":
		return []string{fmt.Sprintf("For %s, %s gave a caution before the run was resumed: %s", what, m.Address(), latest)}
	default:
		return nil
	}
}

// reportCautions warns if the full model gives cautions at posterior draws. Those that it
// gave elsewhere, as when the search roamed the priors, do not touch the result.
func (r *run) reportCautions(ctx context.Context, s *sampled) error {
	full := s.Model.Full()
	count, latest := full.Cautions()
	if latest == "" {
		return nil
	}
	points, err := s.draws.Set.Pooled(cost.Of(full.Info()).Affords(cautionSeconds, 1, cautionDraws))
	if err != nil {
		return err
	}
	cautions, err := full.CautionsAt(ctx, points)
	if err != nil {
		return err
	}
	if solves, _ := full.Counts(); len(cautions) == 0 && count > 0 {
		r.reporter.Note("%s gave a caution in %d of %d solves, but at none of %d posterior draws. The last: %s", full.Address(), count, solves, len(points), latest)
	} else if len(cautions) > 0 {
		s.result.Warnings = append(s.result.Warnings, fmt.Sprintf("%s gave a caution at %d of %d posterior draws. One of them: %s", full.Address(), len(cautions), len(points), cautions[0]))
	}
	return nil
}
