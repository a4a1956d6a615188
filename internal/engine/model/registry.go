package model

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/internal/engine/provider"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/progress"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// scratchDir is the folder of a run in which models keep working files and logs.
const scratchDir = "simulator"

// Options are what all the models of a workflow share.
type Options struct {
	Workflow *language.Workflow
	Faults   fault.Log
	Plugins  *provider.Plugins
	Reporter *progress.Reporter
	// Dir is the run folder.
	Dir string
}

// Registry makes the models of a workflow, each once. One goroutine drives it.
type Registry struct {
	Options
	// Journaling says that this process keeps the evaluations of slow models.
	Journaling bool
	// Executor, if set, takes large batches of evaluations.
	Executor Executor

	// Provisional holds the addresses of the reductions that are only sampled under a tolerance.
	Provisional map[string]bool

	byID     map[string]*Model
	declared []*Model
}

// NewRegistry returns a registry without models.
func NewRegistry(options Options) *Registry {
	return &Registry{Options: options, byID: map[string]*Model{}}
}

// Declared returns the models that blocks describe, in the order of their making.
func (r *Registry) Declared() []*Model { return r.declared }

// Close closes the models' journals.
func (r *Registry) Close() {
	for _, m := range r.byID {
		m.journal.Close()
	}
}

// Get returns the model of a block, with all that lies upstream of it.
func (r *Registry) Get(ctx context.Context, block *language.Block, at *problem.Setting) (*Model, error) {
	var upstream *Model
	if block.Kind == language.Reduction {
		var err error
		if upstream, err = r.Get(ctx, r.Workflow.Find(block.Shared.Model("model")), at); err != nil {
			return nil, err
		}
	}
	m, err := r.on(ctx, block, at, upstream)
	if err == nil && !slices.Contains(r.declared, m) {
		r.declared = append(r.declared, m)
		for _, warning := range m.Info().Warnings {
			r.Faults.Add(at.Place(block).Diagnose(hcl.DiagWarning, &warning))
		}
	}
	return m, err
}

// on returns the model of a block on a given upstream model, which is nil for a forward block.
func (r *Registry) on(ctx context.Context, block *language.Block, at *problem.Setting, upstream *Model) (*Model, error) {
	if err := r.checkCoordinates(block, at); err != nil {
		return nil, err
	}
	sites, wanted := at.Sites, language.RowColumns(block.Config.Formulas...)
	sites.Columns = slices.DeleteFunc(slices.Clone(sites.Columns), func(c sdk.Column) bool { return !slices.Contains(wanted, c.Name) })
	m := &Model{Block: block, Setting: at, Upstream: upstream, Recipe: &Recipe{Address: block.Address()}, registry: r}
	m.content = r.contentOf(m, sites)
	if known := r.byID[m.ID()]; known != nil {
		return known, nil
	}
	var reference *host.Reference
	upstreamKey := ""
	if upstream != nil {
		reference = new(upstream.reference())
		m.Recipe.Upstream, upstreamKey = upstream.Recipe, upstream.cache.Key
	}
	plugin, blockType, err := r.Plugins.Find(ctx, block.Kind, block.Type)
	if err == nil {
		m.cache, err = r.Plugins.CacheFor(plugin, at.Unknowns, m.content, upstreamKey)
	}
	if err == nil {
		m.remote, err = plugin.NewModel(ctx, m.ID(), blockType, sdk.ModelRequest{
			Config: block.Config, Unknowns: pluginUnknowns(at.Unknowns, r.Workflow.Root(block).Unknowns),
			Sites: sites, Evaluations: at.Evaluations, Cache: m.cache, Provisional: m.Provisional(),
			// The seed ignores the run's, so that runs with other seeds share the cache.
			Seed:    digest.Seed(0, block.Digest()),
			Scratch: filepath.Join(r.Dir, scratchDir, result.FileStem(block.Name)),
		}, reference)
	}
	if err != nil {
		return nil, m.locate(err)
	}
	r.add(m)
	return m, nil
}

// checkCoordinates refuses observations that set a coordinate which the model would ignore.
func (r *Registry) checkCoordinates(block *language.Block, at *problem.Setting) error {
	root := r.Workflow.Root(block)
	for _, b := range at.Observations {
		for _, c := range b.Data.Sites.Coordinates {
			if slices.Contains(root.Coordinates, c.Name) {
				continue
			}
			err := root.Lacks(c.Name)
			if err.Path = c.Name; b.Data.File == "" {
				err.Path = "at"
			}
			return r.Faults.Error(b.Diagnose(hcl.DiagError, err))
		}
	}
	return nil
}

// contentOf hashes all that defines a model. The hash names its chains in a checkpoint.
func (r *Registry) contentOf(m *Model, sites sdk.Sites) string {
	parts := []string{m.Block.Digest(), digestSites(sites), fmt.Sprint(m.Setting.Evaluations)}
	for _, u := range m.Setting.Unknowns {
		parts = append(parts, fmt.Sprint(u.Name, u.Input, !u.Prior.Expanded()), r.Plugins.PriorDigest(u.Name))
	}
	if m.Upstream != nil {
		parts = append(parts, m.Upstream.content)
	}
	return digest.Strings(parts...)
}

func digestSites(sites sdk.Sites) string {
	numbers := [][]float64{sites.X, sites.Y, sites.T}
	names := []string{fmt.Sprint(sites.Count, sites.Map), digest.Strings(sites.Test...), digest.Strings(sites.Name...)}
	for _, column := range sites.Columns {
		numbers, names = append(numbers, column.Values), append(names, column.Name)
	}
	for _, c := range sites.Coordinates {
		numbers, names = append(numbers, c.Numbers...), append(names, "coordinate "+c.Name, digest.Strings(c.Texts...))
	}
	return digest.Strings(append(names, digest.Numbers(numbers...))...)
}

// add keeps a model, and lets plugins call it.
func (r *Registry) add(m *Model) {
	if n := m.Info().Concurrency; n > 0 {
		m.slots = make(chan struct{}, n)
	}
	r.byID[m.ID()] = m
	r.Plugins.Host.Offer(m.ID(), m.ByValues())
	r.Plugins.Host.Offer(m.samplerID(), m)
}
