package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// tilted predicts sinh(a) + tilt·a at a site for each entry a of its point. It stands for a
// costly model if its tilt is 0, and otherwise for a projection of that, whose equations nothing asks for.
type tilted struct {
	sdk.Projectable
	tilt, cost float64
	// stubborn says that it cannot be refined.
	stubborn bool
	// holes is the share of the points, scattered by their first entry, at which it fails.
	holes float64
}

func tiltedSchema() sdk.Schema {
	return sdk.Schema{Name: "tilted", Arguments: []sdk.Argument{
		{Name: "input", Type: sdk.FormulaType}, {Name: "cost", Type: cty.Number},
		{Name: "tilt", Type: cty.Number, Default: cty.Zero}, {Name: "stubborn", Type: cty.Bool, Default: cty.False}, {Name: "holes", Type: cty.Number, Default: cty.Zero},
	}}
}

func newTilted(c sdk.Config) tilted {
	return tilted{tilt: c.Number("tilt"), cost: c.Number("cost"), stubborn: c.Bool("stubborn"), holes: c.Number("holes")}
}

func (m tilted) Info() sdk.ModelInfo {
	return sdk.ModelInfo{Cost: m.cost, Gradient: true, Projectable: true, FixedSites: true}
}

func (m tilted) Evaluate(_ context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions := make([]sdk.Prediction, len(points))
	for k, point := range points {
		if _, share := math.Modf(math.Abs(100 * point[0])); share < m.holes {
			predictions[k].Failure = "a hole"
			continue
		}
		for _, a := range point {
			predictions[k].Values = append(predictions[k].Values, math.Sinh(a)+m.tilt*a)
		}
	}
	return predictions, nil
}

func (m tilted) Gradient(ctx context.Context, point []float64, seed sdk.AdjointSeed) (sdk.Prediction, []float64, error) {
	predictions, err := m.Evaluate(ctx, [][]float64{point})
	if predictions[0].Failure != "" {
		return predictions[0], nil, err
	}
	gradient := slices.Clone(seed.At(predictions[0].Values))
	for i, a := range point {
		gradient[i] *= math.Cosh(a) + m.tilt
	}
	return predictions[0], gradient, err
}

func (m tilted) Refine(context.Context, sdk.RefineRequest) (sdk.Refinement, error) {
	if m.tilt /= 100; m.stubborn {
		return sdk.Refinement{Note: "it is stubborn"}, nil
	}
	return sdk.Refinement{Model: m}, nil
}

// tiltedProject has eight unknowns, and a chain of reductions with these bodies.
func tiltedProject(t *testing.T, reductions ...string) *project {
	workflow, model := "prior \"normal\" \"a\" {\nmean = 0\nsd = 1\nsize = 8\n}\nobservations \"o\" {\nfile = \"d.csv\"\nnoise = 0.3\n}\n"+
		"forward \"toy/tilted\" \"f\" {\ninput = prior.a[0]\ncost = 1e9\n}\n", "forward.f"
	for k, body := range reductions {
		workflow += fmt.Sprintf("reduction \"toy/tilted\" \"r%d\" {\nmodel = %s\n%s\n}\n", k, model, body)
		model = fmt.Sprint("reduction.r", k)
	}
	p := newProject(t, workflow+sampler("s", model, "tolerance = 0.1", "draws = 150", "ess = 100"))
	p.write("d.csv", "value\n"+strings.Repeat("1\n", 8))
	return p
}

func tiltedMoments(tilt float64) (mean, sd float64) {
	return moments(-6, 6, func(a float64) float64 { return -a*a/2 - math.Pow((math.Sinh(a)+tilt*a-1)/0.3, 2)/2 })
}

// A tilt of 0.04 costs about half the tolerance.
func TestAProjectionNearTheToleranceIsRefittedIfItCanBe(t *testing.T) {
	t.Parallel()
	for stubborn, c := range map[bool]struct {
		repair string
		tilt   float64
	}{false: {"Refined reduction.r0", 0}, true: {"reduction.r0 stays as it is", 0.04}} {
		p := tiltedProject(t, fmt.Sprint("cost = 1e5\ntilt = 0.04\nstubborn = ", stubborn))
		s := p.run().Samplers["s"]
		v, draws := s.Verification, p.stored("s", "a")
		if wantParts(t, strings.Join(v.Repairs, " "), c.repair); v.Verdict != result.Trusted || v.Divergence == nil {
			t.Errorf("%+v", v)
		}
		mean, sd := tiltedMoments(c.tilt)
		wantMoments(t, s.Unknowns["a"], mean, sd)
		p.Mode = store.Resume
		if again := p.run().Samplers["s"].Verification; !slices.Equal(p.stored("s", "a"), draws) || !slices.Equal(again.Repairs[:2], v.Repairs[:2]) {
			t.Errorf("the resumed run has other draws, after %q", again.Repairs)
		}
	}
}

func TestProjectionsThatCannotBeRepairedDriveTheFullModel(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("it makes many calls between processes")
	}
	const coarse, top = "cost = 3e7\ntilt = 0.15\nstubborn = true", "cost = 1e5\ntilt = 0.3\nstubborn = true"
	for method, chain := range map[string][]string{"delayed acceptance with": {top}, "delayed acceptance over 3 levels": {coarse, top}} {
		s := tiltedProject(t, chain...).run().Samplers["s"]
		if wantParts(t, s.Method, method, "Hamiltonian"); s.Verification.Verdict != result.Trusted {
			t.Errorf("%+v", s.Verification)
		}
		mean, sd := tiltedMoments(0)
		wantMoments(t, s.Unknowns["a"], mean, sd)
	}
}

// Every draw agrees with the full model, since none lies where the projection fails.
func TestHolesInAProjectionAreFound(t *testing.T) {
	t.Parallel()
	p := newProject(t, "prior \"normal\" \"a\" {\nmean = 0.5055\nsd = 1\n}\n"+observed+"forward \"toy/tilted\" \"f\" {\ninput = prior.a\ncost = 1e9\n}\n"+
		"reduction \"toy/tilted\" \"r\" {\nmodel = forward.f\ncost = 1e5\nholes = 0.2\n}\n"+sampler("s", "reduction.r", "ess = 100"))
	p.write("d.csv", "value\n1\n")
	v := p.run().Samplers["s"].Verification
	if wantParts(t, v.Explanation, "where the full model does not"); v.Verdict != result.Untrusted || v.KL != 0 {
		t.Errorf("%+v", v)
	}
}

func TestAProjectionThatSavesNothingIsDropped(t *testing.T) {
	t.Parallel()
	v := tiltedProject(t, "cost = 1e5", "cost = 2e9\ntilt = 1").run().Samplers["s"].Verification
	if wantParts(t, strings.Join(v.Repairs, " "), "no faster than the full model, so reduction.r0 takes its place"); v.Verdict != result.Trusted || v.KL != 0 {
		t.Errorf("%+v", v)
	}
}
