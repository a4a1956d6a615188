// Package model is the engine's side of forward models and reductions. It makes
// them in their plugins, builds them on first use, and counts, batches and keeps
// their evaluations.
package model

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Model is a forward model or a reduction, as the engine and other plugins call
// it. It is built on first use. Its evaluation is safe for concurrent use.
type Model struct {
	Block   *language.Block
	Setting *problem.Setting
	// Upstream is nil for a forward model.
	Upstream *Model
	Recipe   *Recipe

	registry *Registry
	// remote takes points as valuesAt returns them.
	remote *host.Model
	// content is a hash of all that defines the model, but not of the plugin's
	// build, so that checkpoints outlive a release. cache covers the build too.
	content string
	cache   sdk.Cache

	building sync.Mutex
	built    bool
	// spent is the time that building took, and offline what it takes without a
	// cache, upstream models included.
	spent, offline time.Duration
	// form is set once the model has been part of a posterior.
	form *sdk.ClosedForm

	// journal is nil unless evaluations are kept, and probeStored guards the writing of its probe.
	journal     *store.Journal
	probeStored sync.Once
	// slots bounds the evaluations under way, if the model asks for that.
	slots chan struct{}
	// calls counts the points evaluated, failures those that failed, and pace is the time that one took lately.
	calls, failures, pace atomic.Int64
	// failure is the reason for the latest failed evaluation.
	failure atomic.Pointer[string]
	// cautions counts the evaluations that came with one, and caution is the latest.
	cautions atomic.Int64
	caution  atomic.Pointer[string]
}

// Address is that of the model's block.
func (m *Model) Address() string { return m.Block.Address() }

// ID tells apart the models of one block.
func (m *Model) ID() string { return m.Address() + "@" + m.content }

// Info implements sdk.Model.
func (m *Model) Info() sdk.ModelInfo { return m.remote.Info().Under(m.Setting.Unknowns) }

// Refines reports whether the model can improve itself.
func (m *Model) Refines() bool { return m.remote.Refines }

// Provisional is [sdk.ModelRequest.Provisional]. A model for predictions never is.
func (m *Model) Provisional() bool {
	return m.registry.Provisional[m.Address()] && m.Setting.Evaluations == 0
}

// Exports reports whether the model has a closed form of its own. One in a matern field's values is of no use.
func (m *Model) Exports() bool { return m.remote.Exports && !hasFields(m.Setting.Unknowns) }

// InPlace reports whether the model is a formula, which this process evaluates itself.
func (m *Model) InPlace() bool { return m.remote.Formula != nil }

// Offline returns the time that its offline work takes without a cache, upstream models included.
func (m *Model) Offline() time.Duration { return m.offline }

// Reduced reports whether the model is a reduction.
func (m *Model) Reduced() bool { return m.Upstream != nil }

// Projects reports whether the model is a reduction that solves the equations of its upstream model in a smaller
// space, and offers them in turn. Such a model roughly holds over the whole prior, and is no closed form.
func (m *Model) Projects() bool { return m.Reduced() && m.Info().Projectable && !m.Exports() }

// Full returns the forward model under m.
func (m *Model) Full() *Model {
	for m.Reduced() {
		m = m.Upstream
	}
	return m
}

// Reductions returns those that lead to m, from the forward model on.
func (m *Model) Reductions() []*Model {
	if !m.Reduced() {
		return nil
	}
	return append(m.Upstream.Reductions(), m)
}

// Sketch describes the domain at a point. It is nil if the model cannot draw one.
func (m *Model) Sketch(ctx context.Context, point []float64) (*sdk.Sketch, error) {
	if !m.remote.Sketches {
		return nil, nil
	}
	sketch, err := m.remote.Sketch(ctx, m.valuesAt(point)[0])
	if err != nil {
		return nil, err
	}
	return &sketch, nil
}

// Mapper returns the model as one, if it is. Its solves are not counted.
func (m *Model) Mapper() (sdk.Mapper, bool) { return mapper{m}, m.remote.Maps }

// Writes reports whether the model is an [sdk.InputWriter].
func (m *Model) Writes() bool { return m.remote.Writes }

// WriteInput implements sdk.InputWriter for a model that Writes.
func (m *Model) WriteInput(ctx context.Context, request sdk.WriteRequest) error {
	request.Point = m.valuesAt(request.Point)[0]
	return m.locate(m.remote.WriteInput(ctx, request))
}

// Variants lists the model's finer and wider variants, if it offers any. Their solves are not counted.
func (m *Model) Variants(ctx context.Context, request sdk.VariantRequest) ([]sdk.Variant, error) {
	if !m.remote.Varies {
		return nil, nil
	}
	request.Point = m.valuesAt(request.Point)[0]
	return m.remote.Variants(ctx, request)
}

// Release frees the model's memory in its plugin. It must not be used again.
func (m *Model) Release(ctx context.Context) {
	m.remote.Release(ctx)
	m.journal.Close()
	delete(m.registry.byID, m.ID())
}

// reference is the model as its reductions get it.
func (m *Model) reference() host.Reference {
	return host.Reference{ID: m.ID(), Address: m.Address(), Info: m.remote.Info()}
}

// locate places the user's faults in an error from the model's plugin.
func (m *Model) locate(err error) error {
	return m.registry.Faults.Locate(m.Setting.Place(m.Block), err)
}
