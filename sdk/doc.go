// Package sdk is all that a bayesflow plugin imports.
//
// A plugin is a program whose main function passes a [Plugin] to [Serve]. It
// provides block types of four sorts:
//
//   - a [ForwardType] makes a [Model], which maps unknowns to predictions;
//   - a [ReductionType] makes a cheaper Model from another;
//   - a [PriorType] makes the [Prior] of an unknown;
//   - a [SamplerType] makes a [Sampler], whose kernels advance chains on a [Target].
//
// Each type publishes a [Schema]. The engine checks the user's block against it
// and hands the plugin a [Config].
//
// # Points
//
// A point is a flat []float64 that holds the coefficients of every [Unknown],
// one after another. For most unknowns the coefficients are the values, in the
// user's units. For a field with an expansion they are the weights of its
// modes. A [Program], compiled from a [Formula], hides the difference.
//
// # Reproducibility
//
// The engine promises the same draws from one seed whatever the thread count,
// and after an interruption. So a plugin takes random numbers only from the
// seeds and streams that it is given, and a prediction depends on its point
// alone, bit for bit: not on the rest of its batch, nor on earlier calls.
//
// Write struct literals with field names: the structs of this package may grow.
package sdk
