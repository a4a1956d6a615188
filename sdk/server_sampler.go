package sdk

import (
	"context"
	"sync/atomic"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
)

type runningSampler struct {
	sampler Sampler
	target  *Target
}

func (s *server) CheckSampler(_ context.Context, call *pb.CheckSamplerRequest) (*pb.SamplerReply, error) {
	t, err := findType(s.plugin.Samplers, call.GetType())
	if err == nil && t.Check != nil {
		plan := protocol.Convert[SamplerPlan](call.GetPlan())
		s.connect(plan.Unknowns)
		err = t.Check(plan)
	}
	found, other := faults(err)
	return &pb.SamplerReply{Errors: found}, other
}

// target rebuilds a posterior in this process. It is nil for a nil message.
func (s *server) target(message *pb.Posterior) (*Target, error) {
	if message == nil {
		return nil, nil
	}
	posterior := protocol.Convert[Posterior](message)
	s.connect(posterior.Unknowns)
	posterior.Model = s.engineModel(message.GetModel())
	if reference := message.GetModel(); reference.GetFormula() != nil {
		// A formula with an operation that this version lacks is called through the engine.
		if local, err := NewFormulaModel(protocol.Convert[Formula](reference.GetFormula()), posterior.Unknowns, protocol.Convert[Sites](reference.GetSites())); err == nil {
			posterior.Model = &countedFormula{formulaModel: local.(*formulaModel)}
		}
	}
	return NewTarget(posterior)
}

func (s *server) NewSampler(ctx context.Context, call *pb.NewSamplerRequest) (*pb.SamplerReply, error) {
	t, err := findType(s.plugin.Samplers, call.GetType())
	if err != nil {
		return nil, err
	}
	request := SamplerRequest{
		Config: protocol.Convert[Config](call.GetConfig()),
		Modes:  protocol.Convert[[]Mode](call.GetModes()),
		Others: map[string]*Target{},

		Symmetries: protocol.Convert[[]Permutation](call.GetSymmetries()), ModesInDoubt: call.GetModesInDoubt(),
		Attempt: int(call.GetAttempt()), ResumedFrom: int(call.GetResumedFrom()),
		Seed: call.GetSeed(), Chains: int(call.GetChains()), Checkpoint: protocol.Convert[Cache](call.GetCheckpoint()),
	}
	if request.Target, err = s.target(call.GetTarget()); err != nil {
		return nil, err
	}
	if request.Approximation, err = s.target(call.GetApproximation()); err != nil {
		return nil, err
	}
	for _, other := range call.GetOthers() {
		if request.Others[other.GetModel().GetAddress()], err = s.target(other); err != nil {
			return nil, err
		}
	}
	sampler, err := t.New(ctx, request)
	if err != nil {
		found, other := faults(err)
		return &pb.SamplerReply{Errors: found}, other
	}
	takeEvaluations(request.Target)
	s.samplers.Put(call.GetId(), runningSampler{sampler, request.Target})
	return &pb.SamplerReply{Info: protocol.Convert[*pb.SamplerInfo](sampler.Info())}, nil
}

func (s *server) Advance(ctx context.Context, call *pb.AdvanceRequest) (*pb.Segment, error) {
	running, err := s.samplers.Get(call.GetId())
	if err != nil {
		return nil, err
	}
	segment, err := Advance(ctx, running.sampler, running.target, protocol.Convert[AdvanceRequest](call))
	reply := protocol.Convert[*pb.Segment](segment)
	reply.Evaluations = takeEvaluations(running.target)
	return reply, err
}

// countedFormula is a formula that a sampler evaluates in its own process, where the engine cannot count.
type countedFormula struct {
	*formulaModel
	count atomic.Int64
}

func (m *countedFormula) Evaluate(ctx context.Context, points [][]float64) ([]Prediction, error) {
	m.count.Add(int64(len(points)))
	return m.formulaModel.Evaluate(ctx, points)
}

func (m *countedFormula) Gradient(ctx context.Context, point []float64, seed AdjointSeed) (Prediction, []float64, error) {
	m.count.Add(1)
	return m.formulaModel.Gradient(ctx, point, seed)
}

// takeEvaluations returns those of a target's formula since it was last asked.
func takeEvaluations(target *Target) int64 {
	if m, local := target.posterior.Model.(*countedFormula); local {
		return m.count.Swap(0)
	}
	return 0
}
