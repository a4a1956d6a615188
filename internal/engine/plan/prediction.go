package plan

import (
	"context"
	"errors"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/predict"
	"github.com/bayesflow-go/bayesflow/internal/engine/problem"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Prediction is a predict block that has been planned.
type Prediction struct {
	// Source is the block of the model that predicts.
	Block, Source *language.Block
	// At and Map are its models for the arguments of those names, or nil.
	At, Map *model.Model
}

func (p *Planner) prediction(ctx context.Context, block *language.Block, sampler *Sampler) error {
	shared, full := block.Shared, sampler.Model.Full()
	job := &Prediction{Block: block, Source: full.Block}
	if shared.Has("model") {
		job.Source = p.Workflow.Find(shared.Model("model"))
	}
	if !shared.Has("at") && !shared.Has("map") {
		return p.Faults.Error(block.Errorf("", "Add at = { x = [...], y = [...], t = [...] }, or map.", "the block says nowhere to predict"))
	}
	root := problem.Root(p.Workflow, job.Source)
	if full.Info().FixedSites && root == full.Block {
		return p.Faults.Error(block.Errorf("model", "Set model to another forward block, whose outputs are the wanted predictions in order.",
			"%s gives only its own observations, whatever places it is asked for", full.Address()))
	}
	unknowns := slices.Clone(sampler.Problem.Unknowns)
	for _, name := range root.Unknowns {
		if unknowns.Find(name) == nil {
			return p.Faults.Error(block.Errorf("model", "Use only the unknowns of the sampled model.", "%s needs %s, which %s does not sample", job.Source.Address(), name, samplerOf(block)))
		}
	}
	for i := range unknowns {
		unknowns[i].Input = slices.Contains(root.Unknowns, unknowns[i].Name)
	}
	problem.MarkFieldParents(unknowns)
	var errs [2]error
	job.At, errs[0] = p.predictor(ctx, job, "at", unknowns)
	job.Map, errs[1] = p.predictor(ctx, job, "map", unknowns)
	sampler.Predictions = append(sampler.Predictions, job)
	return errors.Join(errs[:]...)
}

// predictor returns the model for the sites in an argument, or nil if that was left out.
func (p *Planner) predictor(ctx context.Context, job *Prediction, argument string, unknowns sdk.Unknowns) (*model.Model, error) {
	block, shared := job.Block, job.Block.Shared
	if !shared.Has(argument) {
		return nil, nil
	}
	root := p.Workflow.Root(job.Source)
	sites, err := block.Sites(argument, root, language.RowColumns(root.Config.Formulas...))
	if err != nil {
		return nil, p.Faults.Locate(block, err)
	}
	if float64(sites.Count)*shared.Number("draws") > predict.MaxValues {
		return nil, p.Faults.Error(block.Errorf(argument, "Use fewer places or draws.", "%d sites times %d draws is past the limit of %.0e", sites.Count, shared.Int("draws"), predict.MaxValues))
	}
	if sites.Map = argument == "map"; sites.Map {
		for _, axis := range []string{"x", "y"} {
			if points := shared.Object("map").Numbers(axis); len(slices.Compact(slices.Clone(points))) < max(len(points), 2) || !slices.IsSorted(points) {
				return nil, p.Faults.Error(block.Errorf("map", "Write linspace(start, end, count).", "the map's %s must be two or more ascending numbers", axis))
			}
		}
	}
	if shared.Has("test") {
		sites.Test = slices.Repeat([]string{shared.Text("test")}, sites.Count)
	}
	return p.Models.Get(ctx, job.Source, &problem.Setting{Unknowns: unknowns, Sites: sites, Evaluations: shared.Int("draws"), Block: block, Argument: argument})
}
