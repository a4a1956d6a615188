package sdk

import (
	"context"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

func (s *server) ListInputs(ctx context.Context, call *pb.ListInputsRequest) (*pb.InputList, error) {
	t, err := findType(s.plugin.Forwards, call.GetType())
	if err != nil || t.Inputs == nil {
		return &pb.InputList{}, err
	}
	paths, err := t.Inputs(ctx, protocol.Convert[InputsRequest](call.GetRequest()))
	found, other := faults(err)
	return &pb.InputList{Errors: found, Paths: protocol.Convert[[]string](paths)}, other
}

func (s *server) DraftWorkflow(ctx context.Context, call *pb.DraftWorkflowRequest) (*pb.DraftReply, error) {
	t, err := findType(s.plugin.Forwards, call.GetType())
	if err != nil {
		return nil, err
	}
	if t.Draft == nil {
		return nil, fmt.Errorf("the type %q drafts no workflow", call.GetType())
	}
	draft, err := t.Draft(ctx, protocol.Convert[DraftRequest](call.GetRequest()))
	found, other := faults(err)
	return &pb.DraftReply{Errors: found, Draft: protocol.Convert[*pb.Draft](draft)}, other
}

func (s *server) WriteInput(ctx context.Context, call *pb.WriteInputRequest) (*pb.WriteReply, error) {
	model, err := ownModel[InputWriter](s, call.GetId())
	if err != nil {
		return nil, err
	}
	found, other := faults(model.WriteInput(ctx, protocol.Convert[WriteRequest](call.GetRequest())))
	return &pb.WriteReply{Errors: found}, other
}

func (s *server) MeshModel(ctx context.Context, handle *pb.Handle) (*pb.Mesh, error) {
	model, err := ownModel[Mapper](s, handle.GetId())
	if err != nil {
		return nil, err
	}
	mesh, err := model.Mesh(ctx)
	return protocol.Convert[*pb.Mesh](mesh), err
}

func (s *server) MapModel(ctx context.Context, call *pb.MapRequest) (*pb.CellValues, error) {
	model, err := ownModel[Mapper](s, call.GetId())
	if err != nil {
		return nil, err
	}
	values, err := model.CellValues(ctx, call.GetPoint())
	return protocol.Convert[*pb.CellValues](values), err
}
