package engine

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// setting is what a model is made for: unknowns to take, and sites to predict.
type setting struct {
	unknowns sdk.Unknowns
	sites    sdk.Sites
	// evaluations is sdk.ModelRequest.Evaluations.
	evaluations int
	// observations gave the sites. If it is nil, the argument of another block did.
	observations []*language.Block
	block        *language.Block
	argument     string
}

// problem is an inverse problem: the unknowns of a forward model, and some observations.
type problem struct {
	setting
	// likelihood has no Observed until [session.observe] has been called.
	likelihood sdk.Likelihood
}

// root returns the forward block under a model's block.
func (s *session) root(block *language.Block) *language.Block {
	for block.Kind == language.Reduction {
		block = s.workflow.Find(block.Shared.Model("model"))
	}
	return block
}

// observationsOf returns the observations that a sampler or compare block uses.
func (s *session) observationsOf(block *language.Block) []*language.Block {
	all := s.workflow.All(language.Observations)
	if block == nil || !block.Shared.Has("observations") {
		return all
	}
	chosen := language.References(block.Shared, "observations")
	return slices.DeleteFunc(all, func(b *language.Block) bool { return !slices.Contains(chosen, b.Address()) })
}

// problemFor returns the problem of a model and observations. It is nil if the
// observations are missing or had errors.
func (s *session) problemFor(model *language.Block, observations []*language.Block) *problem {
	inputs := s.root(model).Unknowns
	key := strings.Join(slices.Concat(inputs, addresses(observations)), "\n")
	if p, ok := s.problems[key]; ok {
		return p
	}
	if len(observations) == 0 || slices.ContainsFunc(observations, func(b *language.Block) bool { return b.Data == nil }) {
		return nil
	}
	p := &problem{setting: setting{observations: observations, sites: joinSites(observations)}}
	var noiseUnknowns []string
	groups := map[string]int{}
	for i, b := range observations {
		if twin := slices.IndexFunc(observations[:i], func(o *language.Block) bool { return b.Data.File != "" && maps.Equal(o.Digests, b.Digests) }); twin >= 0 {
			s.report(b.Diagnose(hcl.DiagWarning, &sdk.Error{
				Problem: "these are the readings of " + observations[twin].Address() + " again", Remedy: "Counting them twice narrows the posterior. Remove one block.",
			}))
		}
		noise := b.Data.Likelihood
		noiseUnknowns = append(noiseUnknowns, b.Shared.Formula("noise").Unknowns()...)
		p.likelihood.Noise = append(p.likelihood.Noise, noise.Noise...)
		// Blocks that share a scale share a group, which keeps linear unknowns cheap to integrate out.
		renumbered := make([]int, len(noise.Scales))
		for g, scale := range noise.Scales {
			text := fmt.Sprint(scale)
			if _, seen := groups[text]; !seen {
				groups[text], p.likelihood.Scales = len(groups), append(p.likelihood.Scales, scale)
			}
			renumbered[g] = groups[text]
		}
		for _, g := range noise.Group {
			p.likelihood.Group = append(p.likelihood.Group, renumbered[g])
		}
	}
	p.unknowns = s.workflow.Unknowns(inputs, noiseUnknowns)
	s.problems[key] = p
	return p
}

func addresses(blocks []*language.Block) []string {
	var list []string
	for _, b := range blocks {
		list = append(list, b.Address())
	}
	return list
}

// joinSites keeps the coordinates and columns that all the blocks have.
func joinSites(observations []*language.Block) sdk.Sites {
	var all sdk.Sites
	columns := map[string][]float64{}
	for _, b := range observations {
		part := b.Data.Sites
		all.X, all.Y, all.T = append(all.X, part.X...), append(all.Y, part.Y...), append(all.T, part.T...)
		all.Test, all.Name = appendText(all.Test, all.Count, part.Test), appendText(all.Name, all.Count, part.Name)
		for _, column := range part.Columns {
			columns[column.Name] = append(columns[column.Name], column.Values...)
		}
		all.Count += part.Count
	}
	for _, coordinate := range []*[]float64{&all.X, &all.Y, &all.T} {
		if len(*coordinate) != all.Count {
			*coordinate = nil
		}
	}
	for _, text := range []*[]string{&all.Test, &all.Name} {
		if *text != nil {
			*text = append(*text, make([]string, all.Count-len(*text))...)
		}
	}
	for _, column := range observations[0].Data.Sites.Columns {
		if values := columns[column.Name]; len(values) == all.Count {
			all.Columns = append(all.Columns, sdk.Column{Name: column.Name, Values: values})
		}
	}
	return all
}

// appendText puts part at index first, with empty strings for the blocks that had none.
func appendText(all []string, first int, part []string) []string {
	if part == nil {
		return all
	}
	return append(append(all, make([]string, first-len(all))...), part...)
}

// observe fills in the observed values, simulating those that are not from a file.
func (s *session) observe(ctx context.Context, p *problem) error {
	if p.likelihood.Observed != nil {
		return nil
	}
	var observed []float64
	for _, b := range p.observations {
		if b.Data.Likelihood.Observed == nil {
			if err := s.simulateObservations(ctx, b); err != nil {
				return failedIn(b, err)
			}
		}
		observed = append(observed, b.Data.Likelihood.Observed...)
	}
	p.likelihood.Observed = observed
	return nil
}

// diagnose places a plugin's fault: at the observation that it names, or else in the plugin's block.
func (at *setting) diagnose(block *language.Block, severity hcl.DiagnosticSeverity, fault *sdk.Error) *hcl.Diagnostic {
	if at == nil || len(fault.Sites) == 0 || fault.Sites[0] < 0 || fault.Sites[0] >= at.sites.Count {
		return block.Diagnose(severity, fault)
	}
	site, placed := fault.Sites[0], *fault
	if others := len(fault.Sites) - 1; others > 0 {
		placed.Problem += fmt.Sprintf(" (and %d more like it)", others)
	}
	for _, b := range at.observations {
		if site < b.Data.Sites.Count {
			if placed.Path, placed.Problem = "file", b.Data.Row(site)+": "+placed.Problem; b.Data.File == "" {
				placed.Path = "at"
			}
			return b.Diagnose(severity, &placed)
		}
		site -= b.Data.Sites.Count
	}
	placed.Path = at.argument
	return at.block.Diagnose(severity, &placed)
}
