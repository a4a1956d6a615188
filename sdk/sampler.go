package sdk

import (
	"context"
	"math/rand/v2"
)

// SamplerPlan is what is known of a sampler block before any solve.
type SamplerPlan struct {
	Config   Config
	Unknowns Unknowns
	Model    ModelInfo
	// Errors lists the features of the likelihood.
	Errors []Feature
}

// SamplerRequest is what a [SamplerType] makes a sampler from. Its targets are
// prototypes, which a kernel clones before use.
type SamplerRequest struct {
	Config Config
	Target *Target
	// Others holds the posterior under each model that an argument of
	// [ModelType] names, by the address that [Config.Model] returns. Without such arguments, it holds
	// those under the reductions between Target and an Approximation that is a [Projectable].
	Others map[string]*Target
	// Approximation, if set, is a cheaper posterior that proved too far from
	// Target. A sampler may use it for proposals.
	Approximation *Target
	// Modes are those that the search for starting points found, heaviest first.
	// There is at least one.
	Modes []Mode
	// Symmetries generate the permutations that leave the posterior as it is, such
	// as those of wells with the same priors. There may be too many images of a mode
	// for Modes to list them all.
	Symmetries []Permutation
	// ModesInDoubt says that the search could not show that it has seen nearly all
	// of the posterior. Such a run converges only with a sampler that Explores.
	ModesInDoubt bool
	// Attempt counts the methods that have been given up: see [SamplerInfo.Attempts].
	Attempt int
	// ResumedFrom, if not zero, is the checkpoint format of an earlier release whose
	// chains are being continued. A sampler that has changed since keeps to its method of then.
	ResumedFrom int
	// Seed starts any random numbers that New needs, and Chains is the number of chains.
	Seed   uint64
	Chains int
	// Checkpoint lets [Cached] keep the work of New with the run, for a resumed one and for a cluster's tasks.
	// It outlives the plugin's build, so put a version in each name.
	Checkpoint Cache
}

// Mode is a local Gaussian approximation of the posterior.
type Mode struct {
	Point []float64 `stored:"Point"`
	// Weight estimates the share of the posterior around this mode.
	Weight float64 `stored:"Weight"`
	// Covariance is over the free coordinates of [Target.Unconstrain]. It is a
	// first guess for proposals, and empty where none could be made.
	Covariance Matrix `stored:"Covariance"`
	// Image says that this is an earlier mode under one of [SamplerRequest.Symmetries].
	Image bool `stored:"Image"`
	// Anchors and AnchorPrecisions are empty, or have an entry for each coefficient: see [Conditional].
	Anchors          []float64 `stored:"Anchors"`
	AnchorPrecisions []float64 `stored:"AnchorPrecisions"`
}

// Sampler holds what the chains of a run share.
type Sampler interface {
	// Info describes the sampler to the engine.
	Info() SamplerInfo
	// Kernel returns a new kernel for one chain, with a target of its own. It is
	// called again at every checkpoint, from several goroutines, so it is cheap.
	Kernel(target *Target) Kernel
}

// SamplerInfo describes a sampler. Every field is optional.
type SamplerInfo struct {
	// Method tells the user how the draws are made.
	Method string
	// Warmup is the number of warm-up iterations if the block sets none.
	Warmup int
	// Stats names the entries of [State.Stats], which are stored with each draw.
	// The engine also reports "acceptance_rate", "diverging" (0 or 1) and
	// "log_evidence" (the chain's estimate so far).
	Stats []string
	// Attempts is the number of methods that the sampler can try, if it chooses its
	// own. The engine then holds the chains to a budget and, where they would not
	// converge within it, makes the sampler again with the next [SamplerRequest.Attempt].
	Attempts int
	// StepCost is the number of the model's evaluations in an iteration, if that is
	// more than 1. A statistic "n_steps" takes its place.
	StepCost float64
	// Explores says that the chains find the modes by themselves, from the prior.
	Explores bool
	// Advice tells the user what to change if draws diverge.
	Advice string
	// Independent says that each draw is made afresh. The engine then makes no warm-up
	// by default, and counts the draws where it would judge how the chains mix.
	Independent bool
	// OwnDensity says that [State.LogDensity] is that of the approximation from which the draws come, up to
	// a constant, and not the target's. A draw then needs no solve, and the engine measures how far apart the two are.
	OwnDensity bool
	// Members is the size of a [SamplerType.Population]. Each chain makes Members/Chains
	// iterations, and stores every one: member Iteration·Chains + Chain of its [State].
	Members int
}

// Kernel advances one chain. If it remembers anything between steps, beyond the
// [State], it must be a [Rememberer].
type Kernel interface {
	// Step makes one iteration. An error stops the run.
	Step(ctx context.Context, state *State) error
}

// Rememberer is a kernel with a memory, such as an adapted step size.
type Rememberer interface {
	// Memory returns a pointer to a struct whose exported fields hold all that
	// the kernel remembers. At a checkpoint encoding/gob stores the struct, and
	// later it replaces the content of a new kernel's.
	//
	// A field is stored under its Go name, or under that of a tag such as
	// `stored:"Step"`, which lets you rename it. A checkpoint with a field that the
	// struct lacks is refused. To drop one, leave _ struct{} with its tag.
	Memory() any
}

// State is a chain's position, which Step changes in place.
type State struct {
	// Point is the current point, and LogDensity the target's value there. A
	// kernel that does not read them may leave both stale unless Keep is set.
	Point      []float64
	LogDensity float64
	// Rand is the chain's random stream.
	Rand *rand.Rand
	// Stats has an entry for each name in [SamplerInfo.Stats].
	Stats []float64

	// Iteration counts the steps made so far. A kernel may adapt while it is
	// below Warmup.
	Iteration, Warmup int
	// Keep says that the point after this step will be stored.
	Keep bool
	// Chain is the chain's number, from 0.
	Chain int
}

// Permutation exchanges the coefficients of a point: coefficient i takes the value of coefficient From[i].
type Permutation struct {
	From []int `stored:"From"`
}
