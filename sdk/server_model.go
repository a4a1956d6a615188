package sdk

import (
	"context"
	"errors"
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

// engineModel is a model that is called through the engine.
type engineModel struct {
	remote
	info ModelInfo
}

func (m engineModel) Info() ModelInfo { return m.info }

func (s *server) engineModel(reference *pb.ModelReference) Model {
	model := engineModel{remote{Client: s.engine, ID: reference.GetId()}, protocol.Convert[ModelInfo](reference.GetInfo())}
	if model.info.Projectable {
		return &projectableModel{model, s.projector}
	}
	return model
}

func (s *server) upstream(reference *pb.ModelReference) Upstream {
	local, _ := ownModel[Model](s, reference.GetId())
	return Upstream{Address: reference.GetAddress(), Model: s.engineModel(reference), Local: local}
}

// ownModel returns one of the plugin's models as the interface T.
func ownModel[T any](s *server, id string) (T, error) {
	model, err := s.evaluator.Models.Get(id)
	wanted, ok := model.(T)
	if err == nil && !ok {
		err = fmt.Errorf("the model %T does not answer this call", model)
	}
	return wanted, err
}

// adopt keeps a model under an id and describes it, unless err says that there is none.
func (s *server) adopt(id string, model Model, err error) (*pb.ModelReply, error) {
	if err != nil {
		found, other := faults(err)
		return &pb.ModelReply{Errors: found}, other
	}
	info := model.Info()
	if _, ok := model.(Differentiable); info.Gradient && !ok {
		return nil, errors.New("the model's Info offers a gradient, but it is not an sdk.Differentiable")
	}
	// A reduction may have copied the Info of the model that it reduces.
	if _, ok := model.(Projectable); !ok {
		info.Projectable = false
	}
	s.evaluator.Models.Put(id, model)
	reply := &pb.ModelReply{Info: protocol.Convert[*pb.ModelInfo](info)}
	if m, ok := model.(*formulaModel); ok {
		reply.Formula = protocol.Convert[*pb.Formula](m.formula)
	}
	_, reply.Builds = model.(Builder)
	_, reply.Exports = model.(Exporter)
	_, reply.Refines = model.(Refiner)
	_, reply.Sketches = model.(Sketcher)
	_, reply.Varies = model.(Varier)
	_, reply.Maps = model.(Mapper)
	_, reply.Writes = model.(InputWriter)
	return reply, nil
}

func (s *server) NewModel(ctx context.Context, call *pb.NewModelRequest) (*pb.ModelReply, error) {
	request := protocol.Convert[ModelRequest](call.GetRequest())
	s.connect(request.Unknowns)
	if call.GetUpstream() == nil {
		t, err := findType(s.plugin.Forwards, call.GetType())
		if err != nil {
			return nil, err
		}
		model, err := t.New(ctx, request)
		return s.adopt(call.GetId(), model, err)
	}
	t, err := findType(s.plugin.Reductions, call.GetType())
	if err != nil {
		return nil, err
	}
	model, err := t.New(ctx, ReductionRequest{ModelRequest: request, Upstream: s.upstream(call.GetUpstream())})
	return s.adopt(call.GetId(), model, err)
}

func (s *server) BuildModel(ctx context.Context, handle *pb.Handle) (*pb.ModelReply, error) {
	model, err := ownModel[interface {
		Model
		Builder
	}](s, handle.GetId())
	if err != nil {
		return nil, err
	}
	return s.adopt(handle.GetId(), model, model.Build(ctx))
}

func (s *server) ExportModel(_ context.Context, handle *pb.Handle) (*pb.ClosedForm, error) {
	model, err := ownModel[Exporter](s, handle.GetId())
	if err != nil {
		return nil, err
	}
	return protocol.Convert[*pb.ClosedForm](model.ClosedForm()), nil
}

func (s *server) RefineModel(ctx context.Context, call *pb.RefineModelRequest) (*pb.ModelReply, error) {
	model, err := ownModel[Refiner](s, call.GetId())
	if err != nil {
		return nil, err
	}
	request := protocol.Convert[RefineRequest](call.GetRequest())
	request.Upstream = s.upstream(call.GetUpstream())
	refinement, err := model.Refine(ctx, request)
	if err == nil && refinement.Model == nil {
		return &pb.ModelReply{Note: refinement.Note}, nil
	}
	reply, err := s.adopt(call.GetNewId(), refinement.Model, err)
	if reply != nil {
		reply.Note = refinement.Note
	}
	return reply, err
}

func (s *server) SketchModel(_ context.Context, call *pb.SketchRequest) (*pb.Sketch, error) {
	model, err := ownModel[Sketcher](s, call.GetId())
	if err != nil {
		return nil, err
	}
	sketch, err := model.Sketch(call.GetPoint())
	return protocol.Convert[*pb.Sketch](sketch), err
}

func (s *server) variants(id string, request *pb.VariantRequest) ([]Variant, error) {
	model, err := ownModel[Varier](s, id)
	if err != nil {
		return nil, err
	}
	return model.Variants(protocol.Convert[VariantRequest](request)), nil
}

func (s *server) ListVariants(_ context.Context, call *pb.ListVariantsRequest) (*pb.VariantList, error) {
	variants, err := s.variants(call.GetId(), call.GetRequest())
	return &pb.VariantList{Variants: protocol.Convert[[]*pb.Variant](variants)}, err
}

func (s *server) SolveVariant(ctx context.Context, call *pb.SolveVariantRequest) (*pb.Prediction, error) {
	variants, err := s.variants(call.GetId(), call.GetRequest())
	if err != nil {
		return nil, err
	}
	k := int(call.GetIndex())
	if k < 0 || k >= len(variants) || variants[k].Solve == nil {
		return nil, fmt.Errorf("the model has no variant %d with a Solve", k)
	}
	prediction, err := variants[k].Solve(ctx)
	return protocol.Convert[*pb.Prediction](prediction), err
}
