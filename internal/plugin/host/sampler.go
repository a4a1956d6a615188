package host

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/coordinates"
	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Posterior is a target, and the model by which a plugin reaches it.
type Posterior struct {
	Target *sdk.Target
	Model  Reference
	// Count, if set, hears of the evaluations that the plugin makes itself.
	Count func(evaluations int)
}

// SamplerRequest is sdk.SamplerRequest on the engine's side.
type SamplerRequest struct {
	Config               sdk.Config
	Target               *Posterior
	Others               []*Posterior
	Approximation        *Posterior
	Modes                []sdk.Mode
	Symmetries           []sdk.Permutation
	ModesInDoubt         bool
	Attempt, ResumedFrom int
	Seed                 uint64
	Chains               int
	Checkpoint           sdk.Cache
}

// Sampler is a sampler in a plugin's process.
type Sampler struct {
	Plugin  *Plugin
	ID      string
	info    sdk.SamplerInfo
	dim     int
	targets []string
	// offset is what the plugin's log densities lack, where it gets its target through the engine.
	offset float64
	count  func(evaluations int)
}

// CheckSampler lets a sampler type refuse a block while planning.
func (p *Plugin) CheckSampler(ctx context.Context, t BlockType, plan sdk.SamplerPlan, likelihood *sdk.Likelihood) error {
	if !t.Checks {
		return nil
	}
	plan, err := p.planFor(ctx, t, plan, likelihood)
	if err != nil {
		return err
	}
	reply, err := p.client.CheckSampler(ctx, &pb.CheckSamplerRequest{Type: t.Schema.Name, Plan: protocol.Convert[*pb.SamplerPlan](plan)})
	return p.fault(err, reply.GetErrors())
}

// NewSampler makes a sampler.
func (p *Plugin) NewSampler(ctx context.Context, id string, t BlockType, request SamplerRequest) (*Sampler, error) {
	s := &Sampler{Plugin: p, ID: id, dim: request.Target.Target.Dim(), count: request.Target.Count}
	call := &pb.NewSamplerRequest{
		Id: id, Type: t.Schema.Name, Config: protocol.Convert[*pb.Config](request.Config),
		Symmetries: protocol.Convert[[]*pb.Permutation](request.Symmetries), ModesInDoubt: request.ModesInDoubt,
		Attempt: int64(request.Attempt), ResumedFrom: int64(request.ResumedFrom),
		Seed: request.Seed, Chains: int64(request.Chains), Checkpoint: protocol.Convert[*pb.Cache](request.Checkpoint),
	}
	var errs []error
	offer := func(posterior *Posterior) offered {
		o, err := s.offer(ctx, t, posterior, request.Modes[0])
		errs = append(errs, err)
		return o
	}
	target := offer(request.Target)
	call.Target, call.Approximation, s.offset = target.message, offer(request.Approximation).message, target.offset
	for _, other := range request.Others {
		call.Others = append(call.Others, offer(other).message)
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	call.Modes = protocol.Convert[[]*pb.Mode](coordinates.Carry(request.Target.Target, target.shown, request.Modes))
	reply, err := p.client.NewSampler(ctx, call)
	info := protocol.Convert[sdk.SamplerInfo](reply.GetInfo())
	if names := slices.Sorted(slices.Values(append([]string{"", "lp", "chain", "draw"}, info.Stats...))); len(slices.Compact(names)) != 4+len(info.Stats) || info.Warmup < 0 {
		return nil, fmt.Errorf("a bug in the plugin %s: its sampler has a negative warm-up, or a statistic whose name is empty, repeated, lp, chain or draw", p.Name)
	}
	s.info = info
	return s, p.fault(err, reply.GetErrors())
}

// Info returns what the sampler says of itself.
func (s *Sampler) Info() sdk.SamplerInfo { return s.info }

// Release lets both ends forget the sampler. A plugin need not answer.
func (s *Sampler) Release(ctx context.Context) {
	_, _ = s.Plugin.client.Release(ctx, &pb.Handle{Id: s.ID})
	for _, id := range s.targets {
		s.Plugin.host.targets.Delete(id)
		s.Plugin.host.relay.Models.Delete(id)
	}
}

// Columns returns the length of a stored row: the point, its log density and the statistics.
func (s *Sampler) Columns() int { return s.dim + 1 + len(s.info.Stats) }

// Advance runs part of a chain that has made `from` iterations, and checks the answer.
func (s *Sampler) Advance(ctx context.Context, from int, request sdk.AdvanceRequest) (sdk.Segment, error) {
	call := protocol.Convert[*pb.AdvanceRequest](request)
	call.Id = s.ID
	reply, err := s.Plugin.client.Advance(ctx, call)
	if err != nil {
		return sdk.Segment{}, s.Plugin.fault(err, nil)
	}
	if s.count != nil {
		s.count(int(reply.GetEvaluations()))
	}
	segment := protocol.Convert[sdk.Segment](reply)
	stored := func(iteration int) int { return max(iteration-request.Warmup, 0) / request.Thin }
	rows, problem := stored(segment.Iteration)-stored(from), ""
	switch draws := segment.Draws; {
	case segment.Iteration <= from || segment.Iteration > request.Until:
		problem = fmt.Sprintf("went from iteration %d to %d when asked to reach %d", from, segment.Iteration, request.Until)
	case draws.Rows != rows || len(draws.Data) != rows*s.Columns() || rows > 0 && draws.Cols != s.Columns():
		problem = fmt.Sprintf("gave %d numbers as %d by %d draws instead of %d by %d", len(draws.Data), draws.Rows, draws.Cols, rows, s.Columns())
	case len(segment.State) == 0:
		problem = "gave no state"
	}
	for i := 0; problem == "" && i < rows; i++ {
		if linalg.FirstNonFinite(segment.Draws.Row(i)[:s.dim+1]) >= 0 {
			problem = "gave a draw or a log density that is not finite"
		}
	}
	if problem != "" {
		return segment, fmt.Errorf("a bug in the plugin %s: its sampler %s", s.Plugin.Name, problem)
	}
	segment.Draws.Cols = s.Columns()
	s.restoreOffset(segment.Draws)
	return segment, nil
}

// offered is a posterior as a plugin sees it, and what its log density lacks.
type offered struct {
	shown   *sdk.Target
	message *pb.Posterior
	offset  float64
}

// offer lets the plugin evaluate a posterior, which may be nil.
func (s *Sampler) offer(ctx context.Context, t BlockType, posterior *Posterior, mode sdk.Mode) (offered, error) {
	if posterior == nil {
		return offered{}, nil
	}
	id := s.ID + "/" + posterior.Model.ID
	shown, offset, err := s.Plugin.posteriorFor(ctx, t, id, *posterior, mode)
	if err != nil {
		return offered{}, err
	}
	message := protocol.Convert[*pb.Posterior](shown.Target.Posterior())
	message.Id, message.Model = id, protocol.Convert[*pb.ModelReference](shown.Model)
	s.Plugin.host.offerTarget(id, shown.Target)
	s.targets = append(s.targets, id)
	return offered{shown.Target, message, offset}, nil
}

// restoreOffset makes the log density of each draw, and any log evidence, those of the true target.
func (s *Sampler) restoreOffset(draws sdk.Matrix) {
	evidence := slices.Index(s.info.Stats, "log_evidence")
	for i := 0; s.offset != 0 && i < draws.Rows; i++ {
		row := draws.Row(i)[s.dim:]
		row[0] += s.offset
		if evidence >= 0 {
			row[1+evidence] += s.offset
		}
	}
}
