package host

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/linalg/subspace"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Operators implements sdk.Projectable, for a model whose Info says that it is one.
func (m *Model) Operators(ctx context.Context, point []float64) (sdk.Operators, error) {
	reply, err := m.Plugin.projector.GetOperators(ctx, &pb.OperatorsRequest{Id: m.ID, Point: point})
	operators := protocol.Convert[sdk.Operators](reply)
	if err != nil || operators.Failure != "" {
		return operators, m.Plugin.fault(err, nil)
	}
	if err := subspace.CheckOperators(operators); err != nil {
		return operators, m.misbehaved("gave wrong operators: %v", err)
	}
	return operators, nil
}

// Snapshots implements sdk.Projectable.
func (m *Model) Snapshots(ctx context.Context, request sdk.SnapshotRequest) (sdk.Snapshots, error) {
	if n := len(request.Weights); n != 0 && n != len(request.Points) || slices.ContainsFunc(request.Weights, func(w sdk.Matrix) bool {
		return w.Rows != 0 && w.Cols != m.sites.Count || len(w.Data) != w.Rows*w.Cols
	}) {
		return sdk.Snapshots{}, fmt.Errorf("snapshots take a matrix of weights for each point, with %d columns", m.sites.Count)
	}
	reply, err := m.Plugin.projector.TakeSnapshots(ctx, &pb.TakeSnapshotsRequest{Id: m.ID, Request: protocol.Convert[*pb.SnapshotRequest](request)})
	snapshots := protocol.Convert[sdk.Snapshots](reply)
	all := slices.Concat(snapshots.Heads, snapshots.Adjoints)
	if slices.ContainsFunc(all, func(v []float64) bool { return len(v) != len(all[0]) || linalg.FirstNonFinite(v) >= 0 }) {
		return snapshots, m.misbehaved("gave snapshots that differ in length, or are not finite")
	}
	return snapshots, m.Plugin.fault(err, nil)
}

// Project implements sdk.Projectable. The result is a *Model.
func (m *Model) Project(ctx context.Context, request sdk.ProjectRequest) (sdk.Model, error) {
	projection := &Model{Plugin: m.Plugin, ID: m.ID + "/" + rand.Text(), unknowns: m.unknowns, sites: m.sites}
	call := &pb.ProjectModelRequest{Id: m.ID, NewId: projection.ID, Request: protocol.Convert[*pb.ProjectRequest](request)}
	err := projection.adopt(m.Plugin.projector.ProjectModel(ctx, call))
	projection.Builds = false
	return projection, err
}

// equations is a model that any plugin may project, and the length of its points.
type equations struct {
	sdk.Projectable
	dim int
}

// OfferEquations lets plugins project a model by its id, if it says that it can be. Its points have dim coefficients.
func (h *Host) OfferEquations(id string, model sdk.Model, dim int) {
	if projectable, ok := model.(sdk.Projectable); ok && model.Info().Projectable {
		h.projectable.Put(id, equations{projectable, dim})
	}
}

// projectorService lets a reduction project a model of another plugin.
type projectorService struct {
	pb.UnimplementedProjectorServer
	host *Host
}

// model finds one that is projectable, and checks some points for it.
func (s projectorService) model(id string, points ...[]float64) (equations, error) {
	m, err := s.host.projectable.Get(id)
	if err != nil {
		return m, fmt.Errorf("the model cannot be projected: %w", err)
	}
	if slices.ContainsFunc(points, func(point []float64) bool { return len(point) != m.dim }) {
		return m, fmt.Errorf("a point does not have %d coefficients", m.dim)
	}
	return m, nil
}

func (s projectorService) GetOperators(ctx context.Context, call *pb.OperatorsRequest) (*pb.Operators, error) {
	m, err := s.model(call.GetId(), call.GetPoint())
	if err != nil {
		return nil, err
	}
	operators, err := m.Operators(ctx, call.GetPoint())
	return protocol.Convert[*pb.Operators](operators), err
}

func (s projectorService) TakeSnapshots(ctx context.Context, call *pb.TakeSnapshotsRequest) (*pb.Snapshots, error) {
	request := protocol.Convert[sdk.SnapshotRequest](call.GetRequest())
	m, err := s.model(call.GetId(), request.Points...)
	if err != nil {
		return nil, err
	}
	snapshots, err := m.Snapshots(ctx, request)
	return protocol.Convert[*pb.Snapshots](snapshots), err
}

func (s projectorService) ProjectModel(ctx context.Context, call *pb.ProjectModelRequest) (*pb.ModelReply, error) {
	request := protocol.Convert[sdk.ProjectRequest](call.GetRequest())
	m, err := s.model(call.GetId(), request.Points...)
	if err != nil {
		return nil, err
	}
	projection, err := m.Project(ctx, request)
	if err != nil {
		faults, other := protocol.SplitErrors[*sdk.Error](err)
		return &pb.ModelReply{Errors: protocol.Convert[[]*pb.Error](faults)}, other
	}
	s.host.Offer(call.GetNewId(), projection)
	s.host.OfferEquations(call.GetNewId(), projection, m.dim)
	return &pb.ModelReply{Info: protocol.Convert[*pb.ModelInfo](projection.Info())}, nil
}

func (s projectorService) ReleaseProjection(ctx context.Context, handle *pb.Handle) (*pb.Empty, error) {
	offered, _ := s.host.relay.Models.Get(handle.GetId())
	if projection, ok := offered.(*Model); ok {
		projection.Release(ctx)
	}
	s.host.relay.Models.Delete(handle.GetId())
	s.host.projectable.Delete(handle.GetId())
	return &pb.Empty{}, nil
}
