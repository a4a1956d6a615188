package engine

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// plan is the work of a run, checked as far as it can be without a solve.
type plan struct {
	samplers    []*samplerJob
	comparisons []*compareJob
}

// loadAndPlan reads the workflow and plans the selected blocks, or all of them.
// It returns all the faults in the user's input at once.
func (s *session) loadAndPlan(ctx context.Context, only []string, showWarnings bool) (*plan, error) {
	if err := s.load(ctx); err != nil {
		return nil, err
	}
	selected, err := s.selection(only)
	if err != nil {
		return nil, err
	}
	s.checkExecutor()
	p := &plan{}
	var errs []error
	for _, block := range selected {
		switch block.Kind {
		case language.Sampler:
			job, err := s.planSampler(ctx, block)
			if errs = append(errs, err); job != nil {
				p.samplers = append(p.samplers, job)
			}
		case language.Compare:
			job, err := s.planComparison(ctx, block)
			if errs = append(errs, err); job != nil {
				p.comparisons = append(p.comparisons, job)
			}
		case language.Predict:
			errs = append(errs, s.planPrediction(ctx, block, p))
		}
	}
	for _, block := range s.workflow.All(language.Observations) {
		if block.Data != nil && block.Shared.Has("simulate") {
			_, _, err := s.truthModel(ctx, block)
			errs = append(errs, err)
		}
	}
	if len(only) == 0 {
		errs = append(errs, s.planUnusedModels(ctx))
	}
	s.checkFileNames()
	if len(only) == 0 {
		s.checkPins()
	}
	if err := s.collect(errors.Join(errs...)); err != nil {
		return nil, err
	}
	if err := s.settle(showWarnings); err != nil || !showWarnings {
		return p, err
	}
	for _, plugin := range s.host.Running() {
		if !plugin.Bundled {
			s.reporter.Note("using the plugin %s %s at %s", plugin.Name, plugin.Version, plugin.Path)
		}
	}
	for _, block := range s.workflow.All(language.Prior, language.Hyperprior) {
		if len(block.Prior.Figures) > 0 {
			s.reporter.Note("%s: %s", block.Address(), figuresText(block.Prior.Figures))
		}
	}
	return p, nil
}

// selection returns the blocks that --only names. A name stands for all the
// instances of its for_each; a sampler brings its predictions, and they their sampler.
func (s *session) selection(only []string) ([]*language.Block, error) {
	all := s.workflow.All(language.Sampler, language.Compare, language.Predict)
	if len(only) == 0 || s.workflow.Diagnostics.HasErrors() {
		return all, nil
	}
	names := func(wanted, address string) bool {
		return strings.HasPrefix(address, wanted+"[") || strings.ReplaceAll(address, `"`, "") == strings.ReplaceAll(wanted, `"`, "")
	}
	named, needed := map[string]bool{}, map[string]bool{}
	for _, wanted := range only {
		found := false
		for _, b := range all {
			if names(wanted, b.Address()) {
				named[b.Address()], found = true, true
				if b.Kind == language.Predict {
					needed[samplerOf(b)] = true
				}
			}
		}
		if !found {
			return nil, s.refuse(language.Suggest(wanted, addresses(all)), "--only names %s, which is no sampler, compare or predict block", wanted)
		}
	}
	return slices.DeleteFunc(all, func(b *language.Block) bool {
		return !named[b.Address()] && !needed[b.Address()] && (b.Kind != language.Predict || !named[samplerOf(b)])
	}), nil
}

func samplerOf(predict *language.Block) string {
	return language.References(predict.Shared, "sampler")[0]
}

// planUnusedModels checks the models that nothing else has checked.
func (s *session) planUnusedModels(ctx context.Context) error {
	var errs []error
	for _, block := range s.workflow.All(language.Forward, language.Reduction) {
		if slices.ContainsFunc(s.declared, func(m *model) bool { return m.block == block }) {
			continue
		}
		if p := s.problemFor(block, s.observationsOf(nil)); p != nil {
			_, err := s.model(ctx, block, &p.setting)
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// problemOf returns the problem of a sampler or compare block, whose argument
// names its model. It is nil if an error has been reported.
func (s *session) problemOf(block *language.Block, argument string) *problem {
	model, observations := s.workflow.Find(block.Shared.Model(argument)), s.observationsOf(block)
	p := s.problemFor(model, observations)
	switch {
	case len(observations) == 0 && !s.workflow.Diagnostics.HasErrors():
		s.report(block.Errorf("observations", "Use at least one observations block, with the arguments file and noise.", "there are no observations"))
	case p != nil && len(p.unknowns) == 0:
		s.report(block.Errorf(argument, "Declare a prior, and use it in the forward block.", "%s has no unknowns", model.Address()))
		return nil
	}
	return p
}

// companion returns another model for the same problem, as the argument at path names it.
func (s *session) companion(ctx context.Context, block *language.Block, path, address string, p *problem) (*model, error) {
	other := s.workflow.Find(address)
	if s.problemFor(other, p.observations) != p {
		return nil, s.inputError(block.Errorf(path, "Both models must use the same priors.", "%s has other unknowns than the block's main model", address))
	}
	return s.model(ctx, other, &p.setting)
}

// checkPins warns of a pin that checks nothing, as a misspelt one would.
func (s *session) checkPins() {
	var used []string
	for _, plugin := range s.host.Running() {
		used = append(used, plugin.Name)
	}
	for _, b := range s.workflow.All(language.Plugin) {
		if !slices.Contains(used, b.Name) && !s.workflow.Diagnostics.HasErrors() {
			s.report(b.Diagnose(hcl.DiagWarning, &sdk.Error{Problem: "no block uses the plugin " + b.Name + ", so this pins nothing", Remedy: language.Suggest(b.Name, used)}))
		}
	}
}

// checkFileNames refuses blocks whose files would be one where case is ignored.
func (s *session) checkFileNames() {
	seen := map[string]*language.Block{}
	for _, b := range s.workflow.All(language.Sampler, language.Compare, language.Predict) {
		folded := strings.ToLower(b.Address())
		if first := seen[folded]; first != nil {
			s.report(b.Errorf("", "Rename one: some systems would give them the same file.", "%s differs from %s only in letter case", b.Address(), first.Address()))
		}
		seen[folded] = b
	}
}
