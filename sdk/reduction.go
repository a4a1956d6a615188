package sdk

import "context"

// ReductionRequest is what a [ReductionType] makes a model from.
type ReductionRequest struct {
	ModelRequest
	Upstream Upstream
}

// Upstream is the model that a reduction reduces.
type Upstream struct {
	// Address is its block, such as "forward.aquifer".
	Address string
	// Model calls it through the engine, which builds it on first use. It is a
	// [Differentiable] or a [Projectable] if its Info says so.
	Model Model
	// Local is the model itself if this plugin made it, and otherwise nil. It
	// spares large calls the way through the engine. It may not have been built.
	Local Model
}

// Refiner is a reduced model that can improve itself where the posterior lives.
type Refiner interface {
	// Refine returns a new model that is ready to evaluate, and leaves the
	// receiver unchanged. The new model may be refined in turn.
	Refine(ctx context.Context, request RefineRequest) (Refinement, error)
}

// RefineRequest asks for a model that is more accurate around some points.
type RefineRequest struct {
	// Points are a few hundred draws from the present posterior, and from the
	// full model's where the engine has an approximation to it.
	Points [][]float64
	// Noise is the standard deviation at each site.
	Noise []float64
	// Goal is the wanted mean over Points of Σ((reduced − upstream)/Noise)².
	Goal float64
	// Upstream is the model to match. It replaces the former one, of which it
	// may be a refinement or the full model.
	Upstream Upstream
	Seed     uint64
	// Cache belongs to the new model.
	Cache Cache
	// Confine says that Points cover the whole posterior, and that the new model is
	// only sampled. It need not hold elsewhere, and must have no false modes there, so
	// an [Exporter] may cover the rest of the prior by patches that are a
	// [Patch.Barrier]. The engine checks that these cut nothing off.
	Confine bool
}

// Refinement is the answer to a [RefineRequest].
type Refinement struct {
	// Model is nil if the reduction cannot do better.
	Model Model
	// Note tells the user what was done, or why nothing was.
	Note string
}
