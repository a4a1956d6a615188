package host

import (
	"context"
	"errors"
	"fmt"
	"slices"

	goplugin "github.com/hashicorp/go-plugin"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Plugin is a running plugin.
type Plugin struct {
	Source
	Version string
	Types   []BlockType

	host      *Host
	child     *child
	output    *tail
	process   *goplugin.Client
	client    pb.PluginClient
	evaluator pb.EvaluatorClient
	projector pb.ProjectorClient
}

// BlockType is one type that a plugin provides.
type BlockType struct {
	Kind                               language.Kind
	Schema                             sdk.Schema
	NeedsGradient, Approximate, Checks bool
	Population                         bool
	ListsInputs, Drafts                bool
	Features                           []sdk.Feature
}

type remote = protocol.Remote[sdk.Prediction, sdk.AdjointSeed]

// Digest returns the SHA-256 of the plugin's executable.
func (p *Plugin) Digest() (string, error) { return p.host.digestOf(p.Path) }

// Type returns the plugin's type of that kind and name.
func (p *Plugin) Type(kind language.Kind, name string) (BlockType, error) {
	var known []string
	for _, t := range p.Types {
		if t.Kind == kind && t.Schema.Name == name {
			return t, nil
		} else if t.Kind == kind {
			known = append(known, t.Schema.Name)
		}
	}
	return BlockType{}, &sdk.Error{Problem: fmt.Sprintf("the plugin %s has no %s %q", p.Name, kind, name), Remedy: language.Suggest(name, known)}
}

// checkSchemas refuses what the language could not decode against.
func checkSchemas(types []BlockType) error {
	var check func(arguments []sdk.Argument, blocks []sdk.Block, taken []string) error
	check = func(arguments []sdk.Argument, blocks []sdk.Block, taken []string) error {
		for _, argument := range arguments {
			if argument.Type == cty.NilType {
				return fmt.Errorf("the argument %q has no type", argument.Name)
			}
			taken = append(taken, argument.Name)
		}
		for _, block := range blocks {
			if err := check(block.Arguments, block.Blocks, []string{"for_each", "label"}); err != nil {
				return err
			}
			taken = append(taken, block.Name)
		}
		slices.Sort(taken)
		for i := 1; i < len(taken); i++ {
			if taken[i] == taken[i-1] {
				return fmt.Errorf("the name %q is reserved or used twice", taken[i])
			}
		}
		return nil
	}
	for _, t := range types {
		reserved := []string{"for_each"}
		if t.Kind == language.Sampler || t.Kind == language.Reduction {
			reserved = append(reserved, "model")
		}
		if !slices.Contains(language.PluginKinds, t.Kind) || t.Schema.Name == "" {
			return fmt.Errorf("it describes a type %q of the kind %q", t.Schema.Name, t.Kind)
		}
		if err := check(t.Schema.Arguments, t.Schema.Blocks, reserved); err != nil {
			return fmt.Errorf("in the schema of its %s %q, %w", t.Kind, t.Schema.Name, err)
		}
	}
	return nil
}

// fault returns the outcome of a call as one error: the plugin's own, or the user's.
func (p *Plugin) fault(err error, faults []*pb.Error) error {
	if err != nil {
		return fmt.Errorf("plugin %s: %w", p.Name, protocol.Plain(err))
	}
	var errs []error
	for _, fault := range protocol.Convert[[]*sdk.Error](faults) {
		errs = append(errs, fault)
	}
	return errors.Join(errs...)
}

// NewPrior makes the prior of the named unknown, and relays calls to it if it is custom.
func (p *Plugin) NewPrior(ctx context.Context, t BlockType, name string, request sdk.PriorRequest) (sdk.Prior, error) {
	var err error
	if request.Unknowns, err = p.standIns(ctx, t, request.Unknowns); err != nil {
		return sdk.Prior{}, err
	}
	reply, err := p.client.NewPrior(ctx, &pb.NewPriorRequest{Id: name, Kind: string(t.Kind), Type: t.Schema.Name, Request: protocol.Convert[*pb.PriorRequest](request)})
	if err := p.fault(err, reply.GetErrors()); err != nil {
		return sdk.Prior{}, err
	}
	prior := protocol.Convert[sdk.Prior](reply.GetPrior())
	if prior.Family == sdk.Custom {
		prior.Density = remote{Client: p.evaluator, ID: name}
		p.host.relay.Densities.Put(name, prior.Density)
	}
	return prior, p.fault(prior.Validate(), nil)
}
