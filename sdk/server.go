package sdk

import (
	"context"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

// server answers the engine's calls with a Plugin's types.
type server struct {
	pb.UnimplementedPluginServer
	plugin    Plugin
	engine    pb.EvaluatorClient
	projector pb.ProjectorClient
	evaluator protocol.Evaluator[Prediction, AdjointSeed]
	samplers  protocol.Registry[runningSampler]
}

type remote = protocol.Remote[Prediction, AdjointSeed]

func (s *server) Describe(context.Context, *pb.Empty) (*pb.Description, error) {
	description := &pb.Description{Name: s.plugin.Name, Version: s.plugin.Version}
	add := func(kind string, schema Schema, features []Feature) *pb.BlockType {
		features = sortedSet(append([]Feature{FeatureZAxis}, features...))
		t := &pb.BlockType{Kind: kind, Schema: protocol.Convert[*pb.Schema](schema), Features: protocol.Convert[[]string](features)}
		description.Types = append(description.Types, t)
		return t
	}
	for _, t := range s.plugin.Forwards {
		described := add("forward", t.Schema, t.Features)
		described.ListsInputs, described.Drafts = t.Inputs != nil, t.Draft != nil
	}
	for _, t := range s.plugin.Reductions {
		add("reduction", t.Schema, t.Features)
	}
	for _, t := range s.plugin.Priors {
		add("prior", t.Schema, t.Features)
	}
	for _, t := range s.plugin.Hyperpriors {
		add("hyperprior", t.Schema, t.Features)
	}
	for _, t := range s.plugin.Samplers {
		described := add("sampler", t.Schema, t.Features)
		described.NeedsGradient, described.Approximate, described.Checks = t.NeedsGradient, t.Approximate, t.Check != nil
		described.Population = t.Population
	}
	return description, nil
}

func (t ForwardType) name() string   { return t.Schema.Name }
func (t ReductionType) name() string { return t.Schema.Name }
func (t PriorType) name() string     { return t.Schema.Name }
func (t SamplerType) name() string   { return t.Schema.Name }

func findType[T interface{ name() string }](types []T, name string) (found T, err error) {
	for _, t := range types {
		if t.name() == name {
			return t, nil
		}
	}
	return found, fmt.Errorf("the plugin has no type %q", name)
}

// faults separates the user's errors, which go in a reply, from any other.
func faults(err error) ([]*pb.Error, error) {
	found, other := protocol.SplitErrors[*Error](err)
	return protocol.Convert[[]*pb.Error](found), other
}

// connect lets custom priors be called through the engine.
func (s *server) connect(unknowns Unknowns) {
	for i, u := range unknowns {
		if unknowns[i].link(unknowns[:i]); u.Prior.Family == Custom {
			unknowns[i].Prior.Density = remote{Client: s.engine, ID: u.Name}
		}
	}
}

func (s *server) NewPrior(ctx context.Context, call *pb.NewPriorRequest) (*pb.PriorReply, error) {
	types := s.plugin.Priors
	if call.GetKind() == "hyperprior" {
		types = s.plugin.Hyperpriors
	}
	t, err := findType(types, call.GetType())
	if err != nil {
		return nil, err
	}
	request := protocol.Convert[PriorRequest](call.GetRequest())
	s.connect(request.Unknowns)
	prior, err := t.New(ctx, request)
	if err != nil {
		found, other := faults(err)
		return &pb.PriorReply{Errors: found}, other
	}
	if prior.Density != nil {
		s.evaluator.Densities.Put(call.GetId(), prior.Density)
	}
	return &pb.PriorReply{Prior: protocol.Convert[*pb.Prior](prior)}, prior.Validate()
}

func (s *server) Release(_ context.Context, handle *pb.Handle) (*pb.Empty, error) {
	s.evaluator.Models.Delete(handle.GetId())
	s.samplers.Delete(handle.GetId())
	return &pb.Empty{}, nil
}
