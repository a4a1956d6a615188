package sdk

import "slices"

// Feature names a kind of prior or noise that the first release lacked. A block
// type lists those that its code understands. Code that reads the fields of a
// [Prior] or a [Likelihood] would ignore one that it does not know, and give a
// wrong posterior, so the engine never shows a type a feature that it has not listed:
//
//   - A model or prior gets, for such an unknown, a prior that it understands and
//     that has the same support and a like spread.
//   - A sampler gets a target of the same density, whose model the engine evaluates.
//     That costs a call for each point, and shows no linear structure.
type Feature string

// The features.
const (
	// FeatureRank is [Prior.Rank].
	FeatureRank Feature = "prior_rank"
	// FeatureFamilies are [HalfCauchy], [Student], [Beta] and [Triangular].
	FeatureFamilies Feature = "prior_families"
	// FeatureHierarchy is the family [Hierarchical], with any other as its conditional.
	FeatureHierarchy Feature = "prior_hierarchy"
	// FeatureStudent, FeatureCorrelated and FeatureOffsets are the fields Freedom, Correlated and Offsets of [Likelihood].
	FeatureStudent    Feature = "student_noise"
	FeatureCorrelated Feature = "correlated_noise"
	FeatureOffsets    Feature = "offsets"
	// FeatureZAxis is an [Axis] named "z". Every type that this package serves understands it.
	FeatureZAxis Feature = "z_axis"
	// FeatureMatern is [Prior.Matern]. Models and reductions never see it: they get an unknown
	// whose coefficients are the field's values.
	FeatureMatern Feature = "prior_matern"
	// FeatureLattice is [Prior.Lattice].
	FeatureLattice Feature = "prior_lattice"
)

// AllFeatures returns those of this version of the package. It is the right list
// for a type that reaches priors and noise only through the methods of [Target]
// and [Unknowns], such as LogDensity, Gradient and Draw.
func AllFeatures() []Feature {
	return []Feature{FeatureRank, FeatureFamilies, FeatureHierarchy, FeatureStudent, FeatureCorrelated, FeatureOffsets, FeatureZAxis, FeatureMatern, FeatureLattice}
}

// Needs returns the features that the prior uses.
func (p *Prior) Needs() []Feature {
	var needs []Feature
	if p.Rank != 0 {
		needs = append(needs, FeatureRank)
	}
	if slices.Contains([]Family{HalfCauchy, Student, Beta, Triangular}, p.Family) {
		needs = append(needs, FeatureFamilies)
	}
	if p.Lattice != nil {
		needs = append(needs, FeatureLattice)
	}
	if p.Matern != nil {
		needs = append(needs, FeatureMatern)
	}
	if p.Family == Hierarchical {
		needs = append(needs, FeatureHierarchy)
	}
	if slices.ContainsFunc(p.Axes, func(a Axis) bool { return a.Name == OpZ }) {
		needs = append(needs, FeatureZAxis)
	}
	return needs
}

// Needs returns the features that the unknowns' priors use, sorted.
func (us Unknowns) Needs() []Feature {
	var needs []Feature
	for i := range us {
		needs = append(needs, us[i].Prior.Needs()...)
	}
	return sortedSet(needs)
}

// Needs returns the features that the error model uses.
func (l *Likelihood) Needs() []Feature {
	var needs []Feature
	if !l.Gaussian() {
		needs = append(needs, FeatureStudent)
	}
	if len(l.Correlated) > 0 {
		needs = append(needs, FeatureCorrelated)
	}
	if len(l.Offsets) > 0 {
		needs = append(needs, FeatureOffsets)
	}
	return needs
}
