package model

import (
	"context"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Build does the model's offline work, once. Its stated cost is final only after that.
func (m *Model) Build(ctx context.Context) (err error) {
	m.building.Lock()
	defer m.building.Unlock()
	if m.built {
		return nil
	}
	// A projection under this one would otherwise be built unseen, within its plugin.
	if m.Projects() && m.Upstream.Reduced() {
		if err := m.Upstream.Build(ctx); err != nil {
			return err
		}
		m.offline = max(m.offline, m.Upstream.offline)
	}
	reporter := m.registry.Reporter
	if m.remote.Builds {
		defer reporter.Start(0, "building %s%s", m.Address(), result.Parenthesis(m.Info().Summary)).End()
	}
	planned := len(m.Info().Warnings)
	if err := m.timeOffline("build", func() error { return m.remote.Build(ctx) }); err != nil {
		return fault.In(m.Block, m.locate(err))
	}
	info := m.Info()
	for _, warning := range info.Warnings[min(planned, len(info.Warnings)):] {
		reporter.Note("warning: %s: %s", m.Address(), warning.Error())
	}
	if m.Projects() && SavesNothing(info, m.Full().Info()) {
		reporter.Note("warning: %s: an evaluation is expected to take %.1f times as long as one of %s. Sample that instead.", m.Address(), info.Cost/m.Full().Info().Cost, m.Full().Address())
	}
	if len(info.Figures) > 0 {
		reporter.Note("%s: %s", m.Address(), result.Figures(info.Figures))
	}
	if m.registry.Journaling {
		err = m.openJournal(ctx)
	}
	m.built = err == nil
	return err
}

// SavesNothing reports whether a reduction states at least the cost of its full model.
func SavesNothing(reduced, full sdk.ModelInfo) bool {
	return full.Cost > 0 && reduced.Cost >= full.Cost
}

// timeOffline adds a piece of work to the model's offline time. The cache
// remembers how long it took when it was not cached.
func (m *Model) timeOffline(name string, work func() error) error {
	spentUpstream := func() (total time.Duration) {
		for u := m.Upstream; u != nil; u = u.Upstream {
			total += u.spent
		}
		return total
	}
	start, before, calls := time.Now(), spentUpstream(), int64(0)
	if m.Reduced() {
		calls = m.Upstream.calls.Load()
	}
	if err := work(); err != nil {
		return err
	}
	if m.Provisional() {
		name += " provisionally"
	}
	own := time.Since(start) - (spentUpstream() - before)
	whole, err := sdk.Cached(m.cache, "engine: time to "+name, func() (time.Duration, error) {
		if m.Reduced() && m.Upstream.calls.Load() > calls {
			return own + m.Upstream.offline, nil
		}
		return own, nil
	})
	m.spent, m.offline = m.spent+own, m.offline+whole
	return err
}
