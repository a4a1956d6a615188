package sdk

import "context"

// Plugin lists the block types that one executable provides.
type Plugin struct {
	// Name is the "acme" of the type "acme/walk" and of the executable
	// bayesflow-plugin-acme.
	Name string
	// Version is what a workflow's plugin block pins, such as "1.2.0".
	Version string

	Forwards    []ForwardType
	Reductions  []ReductionType
	Priors      []PriorType
	Hyperpriors []PriorType
	Samplers    []SamplerType
}

// ForwardType is one type of forward block.
type ForwardType struct {
	Schema Schema
	// Features are those that the type understands.
	Features []Feature
	// New checks the block and returns its model. It runs while planning, so it
	// solves nothing and starts no program: see [Builder].
	New func(context.Context, ModelRequest) (Model, error)
	// Inputs, if set, lists the files that the model reads beside those that the block names: absolute
	// paths, in an order that depends on the files' content alone. Like that of a [PathType],
	// their content enters cache keys and run records. It is called before New.
	Inputs func(context.Context, InputsRequest) ([]string, error)
	// Draft, if set, writes a first workflow for a file of the user's, in `bayesflow init --from`.
	Draft func(context.Context, DraftRequest) (Draft, error)
	// DraftsFrom has patterns of path.Match in lower case, such as "*.pst". A bundled type drafts
	// for the files whose names they match. Any other type has to be named on the command line.
	DraftsFrom []string
}

// ReductionType is one type of reduction block. The engine adds the argument
// "model" to its schema.
type ReductionType struct {
	Schema Schema
	// Features are those that the type understands.
	Features []Feature
	// AddsGradient says that its models offer a gradient whatever they reduce.
	// The engine suggests such a type where a sampler needs one.
	AddsGradient bool
	// New checks the block and returns its model. It runs while planning, so it
	// may read the upstream model's Info but not evaluate it: see [Builder].
	New func(context.Context, ReductionRequest) (Model, error)
}

// PriorType is one type of prior or hyperprior block. The engine adds the
// arguments "truth" and "truth_seed" to its schema.
type PriorType struct {
	Schema Schema
	// Features are those that the type understands.
	Features []Feature
	New      func(context.Context, PriorRequest) (Prior, error)
}

// SamplerType is one type of sampler block. The engine adds the arguments that
// all samplers share, such as "model", "chains" and "draws", to its schema.
type SamplerType struct {
	Schema Schema
	// Features are those that the type understands.
	Features []Feature
	// NeedsGradient makes the engine refuse a model that offers no gradient.
	NeedsGradient bool
	// Approximate says that its draws do not follow the target exactly, however many
	// there are, as those of a Laplace approximation do not. Its verdict is never "exact".
	Approximate bool
	// Population says that New moves a population from the prior, whose members are the draws: see
	// [SamplerInfo.Members]. The engine then searches for no modes, and gives the middle of the prior as the only one.
	Population bool
	// General says that the sampler suits any posterior with no argument set. The
	// engine samples the models of a compare block with the bundled one that does.
	General bool
	// Check, if set, runs while planning and may refuse the block.
	Check func(SamplerPlan) error
	// New does the work that all chains share.
	New func(context.Context, SamplerRequest) (Sampler, error)
}
