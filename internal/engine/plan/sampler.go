package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/predict"
	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Sampling says how the posteriors of a problem are to be sampled.
type Sampling struct {
	// Block is the sampler or compare block.
	Block    *language.Block
	Problem  *problem.Problem
	Settings sample.Settings

	Plugin *host.Plugin
	Type   host.BlockType
	Config sdk.Config
	// Others are the models that Config names.
	Others []*model.Model
	// CarriesOn says that this takes over from the block's own sampler, whose draws are then the Hints for its search.
	CarriesOn bool
	Hints     [][]float64
}

// Sampler is a sampler block that has been planned.
type Sampler struct {
	Sampling
	Model       *model.Model
	Predictions []*Prediction
	Outputs     []draws.Output
	// Exact is set for an approximate sampler with a tolerance, and carries on where that is not met.
	Exact *Sampler
}

func (p *Planner) sampler(ctx context.Context, block *language.Block) (*Sampler, error) {
	found, shared := p.problemOf(block, "model", p.Workflow.Find(block.Shared.Model("model"))), block.Shared
	if found == nil {
		return nil, nil
	}
	job := &Sampler{Sampling: Sampling{Block: block, Problem: found, Config: block.Config, Settings: settingsOf(shared)}}
	if fault := checkLengths(block, job.Settings, found.Unknowns); fault != nil {
		p.Faults.Add(fault)
	}
	if shared.Number("predictive_draws")*float64(found.Sites.Count) > predict.MaxStoredValues {
		p.Faults.Add(block.Errorf("predictive_draws", "Use fewer.", "predictive_draws times the %d observations is past the limit of %.0e", found.Sites.Count, predict.MaxStoredValues))
	}
	errs := make([]error, 2)
	job.Plugin, job.Type, errs[0] = p.Plugins.Find(ctx, language.Sampler, block.Type)
	job.Model, errs[1] = p.Models.Get(ctx, p.Workflow.Find(shared.Model("model")), &found.Setting)
	for _, address := range block.Models {
		other, err := p.otherModel(ctx, block, "", address, found)
		job.Others, errs = append(job.Others, other), append(errs, err)
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	job.Outputs = p.outputs(job)
	if err := p.planApproximation(ctx, job); err != nil {
		return nil, err
	}
	if shared.Has("tolerance") && !p.Verify && (job.Model.Reduced() || job.Type.Approximate) {
		p.Faults.Add(block.Diagnose(hcl.DiagWarning, &sdk.Error{Path: "tolerance", Problem: "under --no-verify the tolerance is neither checked nor met"}))
	}
	if lacking := job.Type.Lacks(found.Unknowns.Needs(), found.Likelihood.Needs()); len(lacking) > 0 {
		p.Faults.Add(block.Diagnose(hcl.DiagWarning, &sdk.Error{
			Problem: fmt.Sprintf("sampler %q does not declare the features %q, so the engine evaluates its target", block.Type, lacking),
			Remedy:  "The posterior is right, but each step costs a call. A newer release of the plugin may be faster.",
		}))
	}
	return job, p.CheckSampler(ctx, job, job.Model)
}

func settingsOf(shared sdk.Config) sample.Settings {
	settings := sample.Settings{
		Chains: shared.Int("chains"), Thin: shared.Int("thin"), Warmup: -1, FieldDraws: shared.Int("field_draws"),
		Goal: sample.Goal{Iterations: shared.Int("draws"), ESS: shared.Number("ess"), Cap: shared.Int("max_draws")},
	}
	if shared.Has("warmup") {
		settings.Warmup = shared.Int("warmup")
	}
	return settings
}

// checkLengths returns the fault, if any, in how many draws a block asks for.
func checkLengths(block *language.Block, s sample.Settings, unknowns sdk.Unknowns) *hcl.Diagnostic {
	values := 0
	for _, u := range unknowns {
		values += u.Prior.Len()
	}
	goal := s.Goal
	argument, stored := "draws", float64(goal.Iterations/s.Thin*s.Chains)
	if goal.Iterations == 0 {
		argument, stored = "ess", max(goal.ESS, sample.DefaultESS)
	}
	if most := float64(goal.Cap / s.Thin * s.Chains); most > stored {
		argument, stored = "max_draws", most
	}
	switch {
	case goal.Iterations > 0 && goal.Cap > 0:
		return block.Errorf("max_draws", "Remove one of them.", "max_draws has no meaning beside draws")
	case goal.Iterations+goal.Cap > 0 && goal.Iterations+goal.Cap < s.Thin:
		return block.Errorf("thin", "Lower thin, or allow more draws.", "thin = %d would store no draw", s.Thin)
	case stored > sample.MaxStoredDraws || stored*float64(values) > sample.MaxStoredValues:
		return block.Errorf(argument, "Ask for fewer, or raise thin.", "%.3g draws of %d values are past the limits of %.0e draws and %.0e values",
			stored, values, sample.MaxStoredDraws, sample.MaxStoredValues)
	default:
		return nil
	}
}

// CheckSampler sets a sampler's needs against what a model offers.
func (p *Planner) CheckSampler(ctx context.Context, job *Sampler, m *model.Model) error {
	block := job.Block
	for _, name := range block.Unknowns {
		if job.Problem.Unknowns.Find(name) == nil {
			return p.Faults.Error(block.Errorf("", "Mention only the unknowns of the model, its noise and their precisions.", "%s is no unknown of %s", name, m.Address()))
		}
	}
	if job.Type.NeedsGradient && !m.Info().Gradient {
		return p.Faults.Error(block.Errorf("model", p.withoutGradient(job.Plugin), "sampler %q needs a gradient, and %s offers none", block.Type, m.Address()))
	}
	err := job.Plugin.CheckSampler(ctx, job.Type, sdk.SamplerPlan{Config: block.Config, Unknowns: job.Problem.Unknowns, Model: m.Info()}, &job.Problem.Likelihood)
	return p.Faults.Locate(block, err)
}

// withoutGradient says what would work for a model that offers no gradient.
func (p *Planner) withoutGradient(plugin *host.Plugin) string {
	var samplers []string
	for _, t := range plugin.Types {
		if plugin.Bundled && t.Kind == language.Sampler && !t.NeedsGradient {
			samplers = append(samplers, t.Schema.Name)
		}
	}
	if general, ok := p.Plugins.GeneralSampler(); ok && !slices.Contains(samplers, general) {
		samplers = append(samplers, general)
	}
	remedy := "Use a sampler that needs none" + result.Parenthesis(strings.Join(samplers, ", "))
	if reductions := p.Plugins.DifferentiableReductions(); len(reductions) > 0 {
		remedy += fmt.Sprintf(", or sample a surrogate that has one, such as reduction %q", reductions[0])
	}
	return remedy + "."
}
