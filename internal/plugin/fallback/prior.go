package fallback

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// spreadDraws measure a prior's spread, by the quantiles that lie one standard deviation from a normal's mean.
	spreadDraws = 400
	tailDraws   = 63
)

// Prior returns a stand-in for the prior of the named unknown. It uses no
// [sdk.Feature], and has a like spread and the same support. Where no family
// of the first release has that support, the stand-in's is wider.
func Prior(ctx context.Context, unknowns sdk.Unknowns, name string) (sdk.Prior, error) {
	u := unknowns.Find(name)
	prior, needs := u.Prior, u.Prior.Needs()
	prior.Rank = 0
	if prior.Lattice != nil {
		prior.Lattice, prior.Improper = nil, false
	}
	if prior.Matern != nil {
		prior.Matern, prior.Mean = nil, nil
	}
	if slices.Contains(needs, sdk.FeatureFamilies) || slices.Contains(needs, sdk.FeatureHierarchy) {
		draws, err := unknowns.Draw(ctx, rand.New(rand.NewPCG(1, 2)), spreadDraws)
		if err != nil {
			return prior, err
		}
		prior = plain(u, draws)
	}
	if slices.Contains(needs, sdk.FeatureZAxis) {
		prior.Axes = nil
	}
	return prior, prior.Validate()
}

// plain returns a uniform, lognormal or normal prior that is like an unknown's draws.
func plain(u *sdk.Unknown, draws [][]float64) sdk.Prior {
	p := sdk.Prior{Size: u.Prior.Size, Axes: u.Prior.Axes, Mean: u.Prior.Mean, Basis: u.Prior.Basis, Family: sdk.Uniform}
	lowers, uppers := make([]float64, p.Size), make([]float64, p.Size)
	for i := range p.Size {
		lowers[i], uppers[i] = u.Prior.Support(i)
	}
	if !math.IsInf(slices.Max(uppers)-slices.Min(lowers), 0) {
		p.Lower, p.Upper = lowers, uppers
		return p
	}
	scale := math.Log
	if p.Family = sdk.LogNormal; slices.Min(lowers) < 0 {
		p.Family, scale = sdk.Normal, func(v float64) float64 { return v }
	}
	column := make([]float64, len(draws))
	for _, j := range u.Indices() {
		for k, draw := range draws {
			column[k] = scale(draw[j])
		}
		slices.Sort(column)
		p.Location, p.Scale = append(p.Location, column[spreadDraws/2]), append(p.Scale, (column[spreadDraws-1-tailDraws]-column[tailDraws])/2)
	}
	return p
}

// ByValues returns the unknowns with each matern field replaced by one whose coefficients are its values.
// These are independent normals, of the field's mean and sd where its parents are typical.
func ByValues(unknowns sdk.Unknowns) sdk.Unknowns {
	plain, typical := slices.Clone(unknowns), unknowns.Typical()
	for i, u := range unknowns {
		if p := &u.Prior; p.Matern != nil {
			mean, sd := u.Moments(typical)
			plain[i] = sdk.Unknown{Name: u.Name, Offset: u.Offset, Input: u.Input, Prior: sdk.Prior{Size: p.Size, Axes: p.Axes, Family: sdk.Normal, Location: mean, Scale: sd}}
		}
	}
	return plain
}
