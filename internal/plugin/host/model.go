package host

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Model is a model in a plugin's process. It checks the shape of every answer,
// and turns values that are not finite into failures.
type Model struct {
	Plugin *Plugin
	ID     string
	// Builds, Exports, Refines, Sketches, Varies, Maps and Writes say which optional calls it answers.
	Builds, Exports, Refines, Sketches, Varies, Maps, Writes bool

	// Formula is set if the model is one, which this process then evaluates.
	Formula *sdk.Formula

	unknowns sdk.Unknowns
	sites    sdk.Sites
	info     atomic.Pointer[sdk.ModelInfo]
	// evaluator is the plugin's process or, for a model that is a formula, this one.
	evaluator evaluator
}

// Reference names a model that has been passed to [Host.Offer].
type Reference struct {
	ID, Address string
	Info        sdk.ModelInfo
	// Formula and Sites are set where a sampler may evaluate the model itself.
	Formula *sdk.Formula
	Sites   *sdk.Sites
}

// forReduction returns the message for an upstream model, which may be nil. A
// reduction that copies its Info must not inherit a claim that it cannot know to hold.
func (r *Reference) forReduction() *pb.ModelReference {
	message := protocol.Convert[*pb.ModelReference](r)
	if message != nil {
		message.Info.ConditionallyLinear = nil
	}
	return message
}

// NewModel makes a forward model or, given an upstream model, a reduction.
func (p *Plugin) NewModel(ctx context.Context, id string, t BlockType, request sdk.ModelRequest, upstream *Reference) (*Model, error) {
	var err error
	if request.Unknowns, err = p.standIns(ctx, t, request.Unknowns); err != nil {
		return nil, err
	}
	reply, err := p.client.NewModel(ctx, &pb.NewModelRequest{
		Id: id, Type: t.Schema.Name, Request: protocol.Convert[*pb.ModelRequest](request), Upstream: upstream.forReduction(),
	})
	m := &Model{Plugin: p, ID: id, unknowns: request.Unknowns, sites: request.Sites}
	return m, m.adopt(reply, err)
}

func (m *Model) adopt(reply *pb.ModelReply, err error) error {
	if err := m.Plugin.fault(err, reply.GetErrors()); err != nil {
		return err
	}
	info := protocol.Convert[sdk.ModelInfo](reply.GetInfo())
	for _, name := range slices.Concat(info.Linear, info.ConditionallyLinear) {
		if m.unknowns.Find(name) == nil {
			return m.misbehaved("calls %q linear, which is not an unknown", name)
		}
	}
	if info.Projectable {
		m.Plugin.host.projectable.Put(m.ID, equations{m, m.unknowns.Dim()})
	}
	if m.info.Swap(&info) == nil {
		m.Builds, m.Exports, m.Refines, m.Sketches = reply.GetBuilds(), reply.GetExports(), reply.GetRefines(), reply.GetSketches()
		m.Varies, m.Maps, m.Writes = reply.GetVaries(), reply.GetMaps(), reply.GetWrites()
		m.chooseEvaluator(reply.GetFormula())
	}
	return nil
}

// evaluator gives a model's values and gradients.
type evaluator interface {
	protocol.Model[sdk.Prediction]
	sdk.Differentiable
}

func (m *Model) chooseEvaluator(message *pb.Formula) {
	m.evaluator = remote{Client: m.Plugin.evaluator, ID: m.ID}
	if message == nil {
		return
	}
	// A formula that does not compile here is left to its plugin.
	formula := protocol.Convert[sdk.Formula](message)
	if local, err := sdk.NewFormulaModel(formula, m.unknowns, m.sites); err == nil {
		m.Formula, m.evaluator = &formula, local.(evaluator)
	}
}

// Sites returns those at which the model predicts.
func (m *Model) Sites() *sdk.Sites { return &m.sites }

func (m *Model) misbehaved(format string, args ...any) error {
	return fmt.Errorf("a bug in the plugin %s: its model "+format, append([]any{m.Plugin.Name}, args...)...)
}

// Info returns what the model last said of itself.
func (m *Model) Info() sdk.ModelInfo { return *m.info.Load() }

// Build does the model's offline work, if it has any.
func (m *Model) Build(ctx context.Context) error {
	if !m.Builds {
		return nil
	}
	return m.adopt(m.Plugin.client.BuildModel(ctx, &pb.Handle{Id: m.ID}))
}

// Evaluate implements sdk.Model.
func (m *Model) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions, err := m.evaluator.Evaluate(ctx, points)
	if err == nil && len(predictions) != len(points) {
		err = m.misbehaved("gave %d predictions for %d points", len(predictions), len(points))
	}
	for i := 0; err == nil && i < len(predictions); i++ {
		err = m.check(&predictions[i])
	}
	return predictions, err
}

// Gradient implements sdk.Differentiable.
func (m *Model) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	prediction, gradient, err := m.evaluator.Gradient(ctx, point, seed)
	if err == nil {
		err = m.check(&prediction)
	}
	if err == nil && prediction.Failure == "" && len(gradient) != len(point) {
		err = m.misbehaved("gave a gradient of %d entries for a point of %d", len(gradient), len(point))
	}
	return prediction, gradient, err
}

// Gradients implements sdk.BatchDifferentiable, whether or not the plugin does.
func (m *Model) Gradients(ctx context.Context, point []float64, seeds [][]float64) (sdk.Prediction, [][]float64, error) {
	prediction, gradients, err := protocol.Gradients[sdk.Prediction, sdk.AdjointSeed](ctx, m.evaluator, point, seeds)
	if err == nil {
		err = m.check(&prediction)
	}
	if err != nil || prediction.Failure != "" {
		return prediction, nil, err
	}
	if len(gradients) != len(seeds) || slices.ContainsFunc(gradients, func(g []float64) bool { return len(g) != len(point) }) {
		err = m.misbehaved("did not give %d gradients of %d entries", len(seeds), len(point))
	}
	return prediction, gradients, err
}

func (m *Model) check(p *sdk.Prediction) error {
	if p.Failure == "" && len(p.Values) != m.sites.Count {
		return m.misbehaved("gave %d values for %d observations", len(p.Values), m.sites.Count)
	}
	if i := linalg.FirstNonFinite(p.Values); i >= 0 && p.Failure == "" && !m.sites.Map {
		p.Failure = fmt.Sprintf("the prediction of observation %d is %g", i+1, p.Values[i])
	}
	if p.Failure != "" {
		p.Values = nil
	}
	return nil
}

// ClosedForm exports a model that Exports.
func (m *Model) ClosedForm(ctx context.Context) (sdk.ClosedForm, error) {
	reply, err := m.Plugin.client.ExportModel(ctx, &pb.Handle{Id: m.ID})
	if err != nil {
		return sdk.ClosedForm{}, m.Plugin.fault(err, nil)
	}
	form := protocol.Convert[sdk.ClosedForm](reply)
	if err := form.Validate(m.unknowns.Dim(), m.sites.Count); err != nil {
		return form, m.misbehaved("exported a wrong closed form: %v", err)
	}
	return form, nil
}

// Refine asks a model that Refines for a better one. It returns nil, with a
// note that says why, if there is none.
func (m *Model) Refine(ctx context.Context, id string, request sdk.RefineRequest, upstream Reference) (*Model, string, error) {
	reply, err := m.Plugin.client.RefineModel(ctx, &pb.RefineModelRequest{
		Id: m.ID, NewId: id, Request: protocol.Convert[*pb.RefineRequest](request), Upstream: upstream.forReduction(),
	})
	if err == nil && reply.GetInfo() == nil && len(reply.GetErrors()) == 0 {
		return nil, reply.GetNote(), nil
	}
	refined := &Model{Plugin: m.Plugin, ID: id, unknowns: m.unknowns, sites: m.sites}
	err = refined.adopt(reply, err)
	refined.Builds = false
	return refined, reply.GetNote(), err
}

// Release lets both ends forget the model. A plugin need not answer.
func (m *Model) Release(ctx context.Context) {
	_, _ = m.Plugin.client.Release(ctx, &pb.Handle{Id: m.ID})
	m.Plugin.host.relay.Models.Delete(m.ID)
	m.Plugin.host.projectable.Delete(m.ID)
}

// Sketch describes the domain of a model that Sketches.
func (m *Model) Sketch(ctx context.Context, point []float64) (sdk.Sketch, error) {
	reply, err := m.Plugin.client.SketchModel(ctx, &pb.SketchRequest{Id: m.ID, Point: point})
	sketch := protocol.Convert[sdk.Sketch](reply)
	if err == nil && (len(sketch.X) < 2 || len(sketch.Y) < 2 || len(sketch.Values) != (len(sketch.X)-1)*(len(sketch.Y)-1)) {
		return sketch, m.misbehaved("sketched %d values between %d by %d edges", len(sketch.Values), len(sketch.X), len(sketch.Y))
	}
	return sketch, m.Plugin.fault(err, nil)
}

// Variants lists those of a model that Varies. Their Solve calls the plugin.
func (m *Model) Variants(ctx context.Context, request sdk.VariantRequest) ([]sdk.Variant, error) {
	call := protocol.Convert[*pb.VariantRequest](request)
	reply, err := m.Plugin.client.ListVariants(ctx, &pb.ListVariantsRequest{Id: m.ID, Request: call})
	if err != nil {
		return nil, m.Plugin.fault(err, nil)
	}
	variants := protocol.Convert[[]sdk.Variant](reply.GetVariants())
	for k := range variants {
		variants[k].Solve = func(ctx context.Context) (sdk.Prediction, error) {
			reply, err := m.Plugin.client.SolveVariant(ctx, &pb.SolveVariantRequest{Id: m.ID, Request: call, Index: int64(k)})
			if err != nil {
				return sdk.Prediction{}, m.Plugin.fault(err, nil)
			}
			prediction := protocol.Convert[sdk.Prediction](reply)
			err = m.check(&prediction)
			return prediction, err
		}
	}
	return variants, nil
}
