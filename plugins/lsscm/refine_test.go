package lsscm

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// cloud returns normal draws around a centre, each coefficient correlated with the one before.
func cloud(seed uint64, n int, sd, correlation float64, centre ...float64) [][]float64 {
	stream, points := rand.New(rand.NewPCG(seed, 1)), make([][]float64, n)
	for i := range points {
		z := stream.NormFloat64()
		for _, c := range centre {
			z = correlation*z + math.Sqrt(1-correlation*correlation)*stream.NormFloat64()
			points[i] = append(points[i], c+sd*z)
		}
	}
	return points
}

const (
	testNoise = 1e-3
	testGoal  = 1e-3
)

func refine(t *testing.T, m *model, upstream *function, points [][]float64, seed uint64) (*model, string) {
	t.Helper()
	upstream.solves = 0
	answer, err := m.Refine(t.Context(), sdk.RefineRequest{
		Points: points, Noise: repeat(testNoise, m.sites.Count), Goal: testGoal, Upstream: sdk.Upstream{Model: upstream}, Seed: seed,
	})
	if err != nil || answer.Note == "" {
		t.Fatalf("error %v, note %q", err, answer.Note)
	}
	next, _ := answer.Model.(*model)
	return next, answer.Note
}

func checkGoal(t *testing.T, m *model, f *function, points [][]float64, note string) {
	t.Helper()
	if m == nil {
		t.Fatalf("no model: %s", note)
	}
	if e := meanSquare(t, m, f, points) / (testNoise * testNoise); e > testGoal {
		t.Errorf("squared error %g after: %s", e, note)
	}
}

func waves() *function {
	return &function{f: func(p []float64) []float64 {
		if min(p[0], p[1]) <= 0 || max(p[0], p[1]) >= 1 {
			panic("solved outside the prior")
		}
		return []float64{math.Sin(9*p[0]) * p[1], math.Exp(-20 * (p[0] - p[1]) * (p[0] - p[1])), 1 / (1.1 - p[1])}
	}}
}

func TestRefinementMeetsItsGoal(t *testing.T) {
	f := waves()
	m := build(t, request(t, "order = 3", only(uniform(2, 0, 1)), f))
	atEdge := func(seed uint64) [][]float64 {
		points := cloud(seed, 300, 0.004, 0, 0, 0.5)
		for _, p := range points {
			p[0] = math.Abs(p[0])
		}
		return points
	}
	for _, c := range []struct {
		name            string
		draw            func(seed uint64) [][]float64
		patches, solves int
	}{
		{"narrow", func(s uint64) [][]float64 { return cloud(s, 300, 2e-4, 0.3, 0.4, 0.6) }, 1, 35},
		{"ridge", func(s uint64) [][]float64 { return cloud(s, 300, 0.01, -0.99, 0.4, 0.6) }, 1, 150},
		{"at a bound", atEdge, 1, 90},
		{"wide", func(s uint64) [][]float64 { return cloud(s, 300, 0.05, 0, 0.5, 0.4) }, 1, 400},
		{"two modes", func(s uint64) [][]float64 {
			return append(cloud(s, 280, 1e-3, 0, 0.2, 0.3), cloud(s+99, 20, 2e-3, 0.5, 0.7, 0.6)...)
		}, 2, 110},
		{"three modes in a row", func(s uint64) [][]float64 {
			return slices.Concat(cloud(s, 100, 1e-3, 0, 0.2, 0.5), cloud(s+1, 100, 1e-3, 0, 0.5, 0.5), cloud(s+2, 100, 1e-3, 0, 0.8, 0.5))
		}, 3, 150},
		{"two modes that touch", func(s uint64) [][]float64 {
			return append(cloud(s, 150, 1e-3, 0, 0.5, 0.5), cloud(s+99, 150, 1e-3, 0, 0.507, 0.5)...)
		}, 1, 70},
		{"a stuck chain", func(uint64) [][]float64 { return slices.Repeat([][]float64{{0.3, 0.4}}, 100) }, 1, 20},
	} {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(3) {
				next, note := refine(t, m, f, c.draw(seed), seed)
				checkGoal(t, next, f, c.draw(seed+10), note)
				if patches := len(next.ClosedForm().Patches) - 1; patches != c.patches || f.solves > c.solves {
					t.Errorf("%d patches: %s", patches, note)
				}
			}
		})
	}
	if len(m.ClosedForm().Patches) != 1 {
		t.Error("refining changed the receiver")
	}
}

func TestRefinedModelHasAMarginAndAFallback(t *testing.T) {
	f := waves()
	m := build(t, request(t, "order = 3", only(uniform(2, 0, 1)), f))
	points := cloud(1, 300, 1e-3, 0, 0.4, 0.6)
	next, note := refine(t, m, f, points, 1)
	checkGoal(t, next, f, cloud(2, 100, 1e-3, 0, 0.404, 0.597), note)
	far := [][]float64{{0.45, 0.6}}
	if meanSquare(t, next, f, far) != meanSquare(t, m, f, far) {
		t.Error("far from the draws, the fit over the prior did not answer")
	}
	if again, note := refine(t, next, f, points, 2); again != nil {
		t.Errorf("refined a model that meets the goal: %s", note)
	}
	elsewhere := cloud(3, 300, 1e-3, 0, 0.8, 0.2)
	both, note := refine(t, next, f, elsewhere, 3)
	checkGoal(t, both, f, append(elsewhere, points...), note)
}

func TestRefinementFollowsANewUpstream(t *testing.T) {
	unknowns, coarse := mixed(2)
	_, fine := mixed(2.1)
	points := cloud(1, 300, 2e-3, 0.5, 0.4, 1, -2, 1.3)
	first, _ := refine(t, build(t, request(t, "order = 2", unknowns, coarse)), coarse, points, 1)
	second, note := refine(t, first, fine, points, 2)
	checkGoal(t, second, fine, points, note)
	if n := len(second.ClosedForm().Patches); n != 2 {
		t.Errorf("%d patches, so a stale one was kept", n)
	}
	point, seed := points[0], sdk.AdjointSeed{Base: []float64{1, 0, 0}}
	_, gradient, err := second.Gradient(t.Context(), point, seed)
	want := []float64{4 * math.Cos(4*point[0]) / point[3], 2.1, 0, -math.Sin(4*point[0]) / point[3] / point[3]}
	if err != nil || !floats.EqualApprox(gradient, want, 1e-3) {
		t.Errorf("error %v, gradient %v, want %v", err, gradient, want)
	}
}

func TestLinearModelIsItsSensitivityMatrix(t *testing.T) {
	line := func(gain float64) *function {
		return &function{linear: []string{"a"}, f: func(p []float64) []float64 { return []float64{1 + gain*p[0] - p[1], gain} }}
	}
	f, points := line(2), cloud(1, 20, 100, 0, 0, 0)
	m := build(t, request(t, "order = 9", only(normal(2, 0, 1)), f))
	if e := meanSquare(t, m, f, points); e > 1e-20 || f.solves != 3 || m.Info().Solves != 3 {
		t.Errorf("mean square error %g after %d solves", e, f.solves)
	}
	if next, note := refine(t, m, f, points, 1); next != nil {
		t.Errorf("refined an exact model: %s", note)
	}
	next, note := refine(t, m, line(3), points, 1)
	checkGoal(t, next, line(3), points, note)
}

func TestRefinementInManyDimensions(t *testing.T) {
	f := &function{f: func(p []float64) []float64 {
		return []float64{math.Exp(floats.Sum(p) / 4), math.Sin(p[0] + 2*p[7]), p[3] * p[11]}
	}}
	m := build(t, request(t, "order = 2\nsparse = true", only(normal(12, 0, 1)), f))
	next, note := refine(t, m, f, cloud(1, 400, 3e-3, 0.6, repeat(0.3, 12)...), 1)
	checkGoal(t, next, f, cloud(2, 400, 3e-3, 0.6, repeat(0.3, 12)...), note)
}

func TestRefinementGivesUpOnNoise(t *testing.T) {
	f := &function{f: func(p []float64) []float64 { return []float64{math.Sin(1e9 * p[0] * p[1])} }}
	m := build(t, request(t, "order = 2", only(uniform(2, 0, 1)), f))
	if next, note := refine(t, m, f, cloud(1, 300, 0.01, 0, 0.5, 0.5), 1); next != nil || f.solves > 100 {
		t.Errorf("got a model, or spent too much: %s", note)
	}
}
