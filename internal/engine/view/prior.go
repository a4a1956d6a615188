package view

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// priorSample is draws from the prior, without the matern and summarised fields on which no other prior depends.
type priorSample struct {
	unknowns sdk.Unknowns
	points   [][]float64
	stream   *rand.Rand
}

func newPriorSample(ctx context.Context, unknowns sdk.Unknowns, mean []float64, seed uint64) (_ *priorSample, err error) {
	var parents []string
	for _, u := range unknowns {
		parents = append(parents, u.Prior.Parents()...)
	}
	s := &priorSample{stream: rand.New(rand.NewPCG(seed, 1))}
	var point []float64
	for _, u := range unknowns {
		if u.Prior.Matern == nil && !draws.Summarised(&u) || slices.Contains(parents, u.Name) {
			s.unknowns, point = s.unknowns.Add(u.Name, u.Prior), append(point, u.Coefficients(mean)...)
		}
	}
	s.points, err = DrawPrior(ctx, s.unknowns, point, seed, max(min(priorDraws, 1e9/max(len(point)*len(point), 1)), 100))
	return s, err
}

// of returns draws of a value, or nil if its prior is improper.
func (s *priorSample) of(v Value) []float64 {
	p := &v.unknown.Prior
	switch {
	case p.Improper:
		return nil
	case s.unknowns.Find(v.unknown.Name) != nil:
		return v.in(s.unknowns).At(s.points)
	}
	// Given its parents, a value of a matern field is normal.
	at := sdk.Prior{Size: 1}
	rest := v.index
	for _, axis := range p.Axes {
		at.Axes, rest = append(at.Axes, sdk.Axis{Name: axis.Name, Points: axis.Coordinates()[rest%axis.Len():][:1]}), rest/axis.Len()
	}
	places := at.Places()
	places.Extent = p.Places().Extent
	mean, meanErr := p.Matern.Mean.Bind(s.unknowns, places)
	sd, sdErr := p.Matern.SD.Bind(s.unknowns, places)
	if meanErr != nil || sdErr != nil {
		return nil
	}
	values := make([]float64, len(s.points))
	for k, point := range s.points {
		if values[k] = mean.Scalar(point, 0) + sd.Scalar(point, 0)*s.stream.NormFloat64(); p.Mean != nil {
			values[k] += p.Mean[v.index]
		}
	}
	return values
}
