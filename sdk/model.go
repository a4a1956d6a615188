package sdk

import (
	"context"
	"fmt"
)

// ModelRequest is what a [ForwardType] makes a model from. It holds no observed
// values, so that new readings at the same sites reuse the cache.
type ModelRequest struct {
	Config   Config
	Unknowns Unknowns
	Sites    Sites
	// Evaluations, if not zero, is about how many points will be evaluated in
	// all, so that a model can skip set-up that pays off only over many.
	Evaluations int
	// Seed starts any random numbers that the model needs.
	Seed  uint64
	Cache Cache
	// Scratch is a folder, not yet made, for working files and logs. It is
	// shared by all instances of the block, and kept with the run.
	Scratch string
	// Provisional says that a reduction is only sampled under a tolerance. It is
	// then refined where the posterior lives, so its first form may be rough. Cache
	// does not depend on this, so work that does must be kept under another name.
	Provisional bool
}

// Sites are the places and times at which a model predicts. A slice is nil
// where the observations lack that coordinate: see also [Schema.Gaps].
type Sites struct {
	// Count is the number of sites, and the length of each slice that is set.
	Count   int
	X, Y, T []float64
	// Coordinates are the further ones that some site has: see [Sites.Coordinate].
	Coordinates []Coordinate
	// Test names the experiment of each site, for models that run several.
	Test []string
	// Name is each observation's name, for models that report by name.
	Name []string
	// Columns are those that the block's formulas mention as row.name.
	Columns []Column
	// Map says that the sites are the pixels of a map: where one lies outside
	// the model's domain, the model predicts NaN instead of refusing it.
	Map bool
}

// Column is a named column of the observations' table.
type Column struct {
	Name   string
	Values []float64
}

// Errorf returns an error in the user's input that the engine shows at the rows
// of the given sites. Describe the first; the engine counts the others.
func (Sites) Errorf(sites []int, format string, args ...any) *Error {
	return &Error{Sites: sites, Problem: fmt.Sprintf(format, args...)}
}

// Model maps points to predicted observations. It may also be a [Builder], a
// [Differentiable], an [Exporter], a [Refiner], a [Sketcher], a [Mapper], an [InputWriter],
// a [Projectable] and a [Varier]. Its methods may be called from several goroutines.
type Model interface {
	// Info says what the model offers. It is read while planning, and again
	// after Build; Linear and Gradient must not change.
	Info() ModelInfo
	// Evaluate returns one prediction for each point. An error stops the run;
	// to reject one point, set its Failure.
	Evaluate(ctx context.Context, points [][]float64) ([]Prediction, error)
}

// Prediction is a model's answer at one point.
type Prediction struct {
	// Values has an entry for each site.
	Values []float64
	// Failure, if not empty, says why there are no values. The point then has
	// zero likelihood, and is counted.
	Failure string
	// Caution, if not empty, says in sentences why the values deserve a look, as when a sensor
	// fell dry. They are used as they are, and the run reports at how many of its draws that happens.
	Caution string
}

// ModelInfo says what a model offers and what it costs. Every field is optional.
type ModelInfo struct {
	// Summary describes the model in a line, as in "40 x 40 cells, 20 steps".
	Summary string
	// Linear names the unknowns that enter linearly and additively: the
	// prediction is a fixed matrix times their coefficients, plus a function of
	// the others. The model must accept any real numbers for them.
	Linear []string
	// ConditionallyLinear names unknowns in which the prediction is affine, all at
	// once, given the others: a rate that multiplies the response to a well of unknown
	// position, say. The model must accept any real numbers for them.
	// [Unknowns.LinearTogether] finds them in formulas.
	ConditionallyLinear []string
	// Gradient says that the model is a [Differentiable].
	Gradient bool
	// Projectable says that the model is a [Projectable].
	Projectable bool
	// FixedSites says that the model ignores the sites' places and times, as a
	// simulator with sensors of its own does, so it cannot predict at new ones.
	FixedSites bool

	// Size counts the degrees of freedom, or the terms of a surrogate.
	Size int
	// Cost estimates the floating-point operations of one evaluation after
	// Build. Zero means unknown, and is taken as expensive.
	Cost float64
	// Solves estimates the solves, or upstream evaluations, that Build needs.
	Solves int
	// BuildCost estimates the floating-point operations of Build, beside those of upstream evaluations.
	BuildCost float64
	// Memory estimates the peak in bytes.
	Memory float64
	// Concurrency, if not zero, makes the engine send single points, that many
	// at a time, and keep each result for a resumed run. It suits a simulator.
	Concurrency int

	// Advice tells the user what to change if a reduction proves too coarse.
	Advice string
	// Figures are printed and recorded.
	Figures []Figure
	// Warnings are shown like errors, but stop nothing.
	Warnings []Error

	// Outputs are summarised like the workflow's output blocks. One gives way to a block or an unknown of its name.
	Outputs []Output
	// Stresses, if set, say that the predictions are changes from rest that these rates
	// cause. The report then plots them against log time, with their derivative.
	Stresses []Stress
}

// Output is a quantity that follows from the unknowns.
type Output struct {
	// Name is an identifier.
	Name string
	// Value uses no coordinate.
	Value Formula
}

// Stress is how hard one test drives the model.
type Stress struct {
	// Test is as in [Sites]. A model's only stress serves all its sites.
	Test string
	// Rates[k] starts at Times[k], and the times ascend. Only the ratios of the rates matter.
	Times, Rates []float64
}

// Builder is a model with offline work.
type Builder interface {
	// Build is called once, before the model is first evaluated, exported or refined.
	Build(ctx context.Context) error
}

// Differentiable is a model with a gradient.
type Differentiable interface {
	// Gradient returns the prediction G at a point and the product Jᵀs, where J
	// is the Jacobian of G and s = seed.At(G). The product is as long as the point.
	Gradient(ctx context.Context, point []float64, seed AdjointSeed) (Prediction, []float64, error)
}

// BatchDifferentiable is a [Differentiable] whose adjoint solves at one point can
// share a forward solve. Any other is asked for one [Differentiable.Gradient] after another.
type BatchDifferentiable interface {
	// Gradients returns the prediction at a point and, unless that failed, the product Jᵀs for each
	// seed s. There is at least one, with an entry for each site. Unit seeds give rows of the Jacobian.
	Gradients(ctx context.Context, point []float64, seeds [][]float64) (Prediction, [][]float64, error)
}

// AdjointSeed is the vector that starts an adjoint solve. It depends on the prediction
// G as Base + Slope∘G, so that one call gives the gradient of a misfit.
type AdjointSeed struct {
	// Base has an entry for each site. So has Slope, unless it is nil.
	Base, Slope []float64
}

// At returns the seed for the predicted values.
func (s AdjointSeed) At(values []float64) []float64 {
	seed := append([]float64(nil), s.Base...)
	for i, slope := range s.Slope {
		seed[i] += slope * values[i]
	}
	return seed
}

// Exporter is a model that can travel to the sampler as data.
type Exporter interface {
	ClosedForm() ClosedForm
}

// Sketcher is a model that can show its domain in a report.
type Sketcher interface {
	// Sketch describes the domain at a point. It may be called without Build.
	Sketch(point []float64) (Sketch, error)
}

// Sketch is a map of one property of the domain.
type Sketch struct {
	// Name is the property, such as "conductivity".
	Name string
	// X and Y are the edges of the cells. Values has one entry for each cell, x
	// fastest, and NaN outside the domain.
	X, Y, Values []float64
	Wells        []Well
}

// Well marks a well on a [Sketch].
type Well struct {
	Name string
	X, Y float64
}
