package samplers

import (
	"context"
	"fmt"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/plugins/samplers/internal/smoother"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	defaultMembers, defaultIterations = 200, 8
	// mostMemberValues bounds the coefficients of all members together, which are held in memory.
	mostMemberValues = 1 << 29
	// mostKeptValues bounds those that go in the checkpoint. Past it a resumed run repeats the updates, though no slow solve.
	mostKeptValues = 1 << 25
)

func ensembleType() sdk.SamplerType {
	return sdk.SamplerType{
		Schema: sdk.Schema{
			Name: "ensemble",
			Doc: "An iterative ensemble smoother with localisation, for many unknowns and a model without a gradient. It takes `members` × (`iterations` + 1) " +
				"solves, in batches, and replaces members that fail. Its members are the draws. It is approximate, and a `tolerance` carries on to exact draws.",
			Arguments: []sdk.Argument{
				{
					Name: "members", Type: cty.Number, Default: cty.NumberIntVal(defaultMembers), Range: sdk.Whole(smoother.FewestMembers, 1e5),
					Doc: "The size of the ensemble. As many are stored as share out evenly among the chains.",
				},
				{
					Name: "iterations", Type: cty.Number, Default: cty.NumberIntVal(defaultIterations), Range: sdk.Whole(1, 100),
					Doc: "The steps in which the data are taken in. A more nonlinear model needs more. An unknown noise may add as many again.",
				},
				{
					Name: "localise", Type: cty.Bool, Default: cty.True,
					Doc: "Whether correlations that chance could explain are dropped from the updates. Without that, a small ensemble collapses.",
				},
			},
		},
		Approximate: true, Population: true,
		Check: checkEnsemble,
		New:   newEnsemble,
	}
}

func checkEnsemble(plan sdk.SamplerPlan) error {
	if u := improper(plan.Unknowns); u != nil {
		return plan.Config.Errorf("model", "the members start as draws from the prior, and that of %s is improper", u.Name).
			Fix(`Give it a proper one, such as "matern".`)
	}
	if members, dim := plan.Config.Int("members"), plan.Unknowns.Dim(); members*dim > mostMemberValues {
		return plan.Config.Errorf("members", "%d members of %d coefficients are past the limit of %d numbers", members, dim, mostMemberValues).
			Fix("Use at most %d.", mostMemberValues/dim)
	}
	return nil
}

func newEnsemble(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	config, checkpoint, chains := request.Config, request.Checkpoint, max(request.Chains, 1)
	options := smoother.Options{Members: config.Int("members"), Iterations: config.Int("iterations"), Localise: config.Bool("localise"), Seed: request.Seed}
	if options.Members < chains {
		return nil, config.Errorf("members", "%d members are too few to share among %d chains", options.Members, chains).Fix("Raise members, or lower chains.")
	}
	if options.Members*request.Target.Dim() > mostKeptValues {
		checkpoint = sdk.Cache{}
	}
	ensemble, err := sdk.Cached(checkpoint, "ensemble 1", func() (smoother.Ensemble, error) { return smoother.Run(ctx, request.Target.Clone(), options) })
	if err != nil {
		return nil, err
	}
	method := fmt.Sprintf("an ensemble smoother of %d members, in %d iterations", len(ensemble.Points), ensemble.Iterations)
	if ensemble.Failures > 0 {
		method += fmt.Sprintf("; %d of %d solves failed, and other members took their place", ensemble.Failures, ensemble.Solves)
	}
	return sampler{
		info:   sdk.SamplerInfo{Method: method, Members: len(ensemble.Points)},
		kernel: func(*sdk.Target) sdk.Kernel { return memberKernel{ensemble, chains} },
	}, nil
}

// memberKernel deals out the members.
type memberKernel struct {
	smoother.Ensemble
	chains int
}

func (k memberKernel) Step(_ context.Context, state *sdk.State) error {
	member := state.Iteration*k.chains + state.Chain
	if member >= len(k.Points) {
		return fmt.Errorf("the ensemble has only %d members", len(k.Points))
	}
	copy(state.Point, k.Points[member])
	state.LogDensity = k.LogDensities[member]
	return nil
}
