package model

import (
	"context"
	"errors"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// cautionFile says in a checkpoint that the model has given a caution, since the journal keeps none.
const cautionFile = "caution"

func (m *Model) noteCaution(prediction sdk.Prediction) {
	if prediction.Caution == "" {
		return
	}
	m.caution.Store(new(prediction.Caution))
	if m.cautions.Add(1) == 1 && m.journal != nil {
		// Without the file, a resumed run looks for cautions only if it meets one anew.
		_, _ = store.Remember(m.journalDir(), cautionFile, func() (string, error) { return prediction.Caution, nil })
	}
}

// Cautions returns how many of this attempt's evaluations came with a caution, and the latest of the whole run, if any.
func (m *Model) Cautions() (count int, latest string) {
	if caution := m.caution.Load(); caution != nil {
		return int(m.cautions.Load()), *caution
	}
	if m.journal != nil {
		latest, _ = store.Remember(m.journalDir(), cautionFile, func() (string, error) { return "", errors.New("there was no caution") })
	}
	return 0, latest
}

// CautionsAt evaluates the model afresh, and returns the cautions that it gives.
func (m *Model) CautionsAt(ctx context.Context, points [][]float64) (cautions []string, err error) {
	if err := m.prepare(ctx, points...); err != nil {
		return nil, err
	}
	predictions, err := m.Direct().Evaluate(ctx, points)
	if err != nil {
		return nil, fault.In(m.Block, err)
	}
	for _, p := range predictions {
		if p.Caution != "" {
			cautions = append(cautions, p.Caution)
		}
	}
	return cautions, nil
}
