// Package provider finds the plugin that serves each block type of a workflow,
// and the cache in which that plugin keeps its work.
package provider

import (
	"context"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/store/cache"
	"github.com/bayesflow-go/bayesflow/internal/store/digest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Plugins are those of one workflow. It implements [language.Catalog].
type Plugins struct {
	Host *host.Host

	options host.Options
	cache   cache.Folder
	pins    map[string]language.Pin
	priors  map[string]priorOrigin
}

// priorOrigin is what an unknown was made from.
type priorOrigin struct {
	plugin *host.Plugin
	digest string
}

// Start returns plugins that start when they are first needed. Close their Host to end them.
func Start(options host.Options, cache cache.Folder) (*Plugins, error) {
	h, err := host.New(options)
	return &Plugins{Host: h, options: options, cache: cache, priors: map[string]priorOrigin{}}, err
}

// Open starts the plugins side by side. Their errors come out when they are used.
func (p *Plugins) Open(ctx context.Context, types []language.Type, pins map[string]language.Pin) {
	p.pins = pins
	for _, t := range types {
		if name, _, err := p.options.Provider(t); err == nil {
			go p.Host.Plugin(ctx, name, pins[name]) //nolint:errcheck // Find reports it.
		}
	}
}

// Schema returns that of a block type.
func (p *Plugins) Schema(ctx context.Context, t language.Type) (sdk.Schema, error) {
	_, blockType, err := p.Find(ctx, t.Kind, t.Name)
	return blockType.Schema, err
}

// Prior makes the prior of a block, which mentions the given unknowns.
func (p *Plugins) Prior(ctx context.Context, block *language.Block, unknowns sdk.Unknowns) (sdk.Prior, error) {
	plugin, blockType, err := p.Find(ctx, block.Kind, block.Type)
	if err != nil {
		return sdk.Prior{}, err
	}
	entry, err := p.CacheFor(plugin, unknowns, block.Digest())
	if err != nil {
		return sdk.Prior{}, err
	}
	p.priors[block.Name] = priorOrigin{plugin, block.Digest()}
	return plugin.NewPrior(ctx, blockType, block.Name, sdk.PriorRequest{Config: block.Config, Unknowns: unknowns, Cache: entry})
}

// Inputs lists the files that a forward block's model reads beside those that the block names.
func (p *Plugins) Inputs(ctx context.Context, block *language.Block) ([]string, error) {
	plugin, blockType, err := p.Find(ctx, block.Kind, block.Type)
	if err != nil {
		return nil, err
	}
	return plugin.Inputs(ctx, blockType, block.Config)
}

// PriorDigest returns the hash of the block that made an unknown.
func (p *Plugins) PriorDigest(name string) string { return p.priors[name].digest }

// Find returns the running plugin that serves a type.
func (p *Plugins) Find(ctx context.Context, kind language.Kind, typeName string) (*host.Plugin, host.BlockType, error) {
	name, local, err := p.options.Provider(language.Type{Kind: kind, Name: typeName})
	if err != nil {
		return nil, host.BlockType{}, err
	}
	plugin, err := p.Host.Plugin(ctx, name, p.pins[name])
	if err != nil {
		return nil, host.BlockType{}, err
	}
	blockType, err := plugin.Type(kind, local)
	return plugin, blockType, err
}

// GeneralSampler names the bundled sampler type that suits any posterior, if there is one.
func (p *Plugins) GeneralSampler() (string, bool) {
	for _, plugin := range p.options.Bundled {
		for _, t := range plugin.Samplers {
			if t.General {
				return t.Schema.Name, true
			}
		}
	}
	return "", false
}

// DifferentiableReductions names the bundled reduction types that offer a gradient on any model.
func (p *Plugins) DifferentiableReductions() []string {
	var names []string
	for _, plugin := range p.options.Bundled {
		for _, t := range plugin.Reductions {
			if t.AddsGradient {
				names = append(names, t.Schema.Name)
			}
		}
	}
	return names
}

// EnsureCache makes the plugins use a folder if they have no cache, and returns the one in use.
func (p *Plugins) EnsureCache(fallback cache.Folder) cache.Folder {
	if p.cache.Dir == "" {
		p.cache = fallback
	}
	return p.cache
}

// CacheFor keys a piece of work by its content, its unknowns and the builds of their plugins.
func (p *Plugins) CacheFor(plugin *host.Plugin, unknowns sdk.Unknowns, content ...string) (sdk.Cache, error) {
	if p.cache.Dir == "" {
		return sdk.Cache{}, nil
	}
	plugins := []*host.Plugin{plugin}
	for _, u := range unknowns {
		plugins = append(plugins, p.priors[u.Name].plugin)
		content = append(content, p.priors[u.Name].digest)
	}
	for _, plugin := range plugins {
		build, err := plugin.Digest()
		if err != nil {
			return sdk.Cache{}, err
		}
		content = append(content, build)
	}
	return sdk.Cache{Dir: p.cache.Dir, Key: digest.Strings(content...), Limit: p.cache.Limit / 2}, nil
}
