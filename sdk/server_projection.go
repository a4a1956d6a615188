package sdk

import (
	"context"
	"crypto/rand"
	"errors"
	"runtime"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

// projectorServer serves the plugin's own models that are [Projectable].
type projectorServer struct {
	pb.UnimplementedProjectorServer
	server *server
}

func (s projectorServer) GetOperators(ctx context.Context, call *pb.OperatorsRequest) (*pb.Operators, error) {
	model, err := ownModel[Projectable](s.server, call.GetId())
	if err != nil {
		return nil, err
	}
	operators, err := model.Operators(ctx, call.GetPoint())
	return protocol.Convert[*pb.Operators](operators), err
}

func (s projectorServer) TakeSnapshots(ctx context.Context, call *pb.TakeSnapshotsRequest) (*pb.Snapshots, error) {
	model, err := ownModel[Projectable](s.server, call.GetId())
	if err != nil {
		return nil, err
	}
	snapshots, err := model.Snapshots(ctx, protocol.Convert[SnapshotRequest](call.GetRequest()))
	return protocol.Convert[*pb.Snapshots](snapshots), err
}

func (s projectorServer) ProjectModel(ctx context.Context, call *pb.ProjectModelRequest) (*pb.ModelReply, error) {
	model, err := ownModel[Projectable](s.server, call.GetId())
	if err != nil {
		return nil, err
	}
	projection, err := model.Project(ctx, protocol.Convert[ProjectRequest](call.GetRequest()))
	return s.server.adopt(call.GetNewId(), projection, err)
}

func (s projectorServer) ReleaseProjection(ctx context.Context, handle *pb.Handle) (*pb.Empty, error) {
	return s.server.Release(ctx, handle)
}

// projectableModel is an [engineModel] that is [Projectable] if its Info says so.
type projectableModel struct {
	engineModel
	projector pb.ProjectorClient
}

// Each call keeps its receiver alive, since the engine frees a projection that has been collected.

func (m *projectableModel) Evaluate(ctx context.Context, points [][]float64) ([]Prediction, error) {
	defer runtime.KeepAlive(m)
	return m.engineModel.Evaluate(ctx, points)
}

func (m *projectableModel) Gradient(ctx context.Context, point []float64, seed AdjointSeed) (Prediction, []float64, error) {
	defer runtime.KeepAlive(m)
	return m.engineModel.Gradient(ctx, point, seed)
}

func (m *projectableModel) Gradients(ctx context.Context, point []float64, seeds [][]float64) (Prediction, [][]float64, error) {
	defer runtime.KeepAlive(m)
	return m.engineModel.Gradients(ctx, point, seeds)
}

func (m *projectableModel) Operators(ctx context.Context, point []float64) (Operators, error) {
	defer runtime.KeepAlive(m)
	reply, err := m.projector.GetOperators(ctx, &pb.OperatorsRequest{Id: m.ID, Point: point})
	return protocol.Convert[Operators](reply), protocol.Plain(err)
}

func (m *projectableModel) Snapshots(ctx context.Context, request SnapshotRequest) (Snapshots, error) {
	defer runtime.KeepAlive(m)
	reply, err := m.projector.TakeSnapshots(ctx, &pb.TakeSnapshotsRequest{Id: m.ID, Request: protocol.Convert[*pb.SnapshotRequest](request)})
	return protocol.Convert[Snapshots](reply), protocol.Plain(err)
}

func (m *projectableModel) Project(ctx context.Context, request ProjectRequest) (Model, error) {
	defer runtime.KeepAlive(m)
	id, projector := m.ID+"/"+rand.Text(), m.projector
	reply, err := projector.ProjectModel(ctx, &pb.ProjectModelRequest{Id: m.ID, NewId: id, Request: protocol.Convert[*pb.ProjectRequest](request)})
	errs := []error{protocol.Plain(err)}
	for _, fault := range protocol.Convert[[]*Error](reply.GetErrors()) {
		errs = append(errs, fault)
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	projection := &projectableModel{engineModel{remote{Client: m.Client, ID: id}, protocol.Convert[ModelInfo](reply.GetInfo())}, projector}
	lasting := context.WithoutCancel(ctx)
	runtime.AddCleanup(projection, func(id string) { _, _ = projector.ReleaseProjection(lasting, &pb.Handle{Id: id}) }, id)
	return projection, nil
}
