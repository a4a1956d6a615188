package priors

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

func newPrior(t *testing.T, kind, body string, cache sdk.Cache) (sdk.Prior, error) {
	t.Helper()
	one := []float64{1}
	unknowns := sdk.Unknowns{}.
		Add("gamma", sdk.Prior{Family: sdk.Gamma, Size: 1, Shape: one, Rate: one}).
		Add("level", sdk.Prior{Family: sdk.Normal, Size: 1, Location: one, Scale: one})
	types := Plugin().Priors
	found := types[slices.IndexFunc(types, func(p sdk.PriorType) bool { return p.Schema.Name == kind })]
	config := sdktest.Config(t, found.Schema, strings.ReplaceAll(body, "; ", "\n"), unknowns)
	return found.New(t.Context(), sdk.PriorRequest{Config: config, Unknowns: unknowns, Cache: cache})
}

func mustPrior(t *testing.T, kind, body string) sdk.Prior {
	t.Helper()
	prior, err := newPrior(t, kind, body, sdk.Cache{})
	if err = errors.Join(err, prior.Validate()); err != nil {
		t.Fatal(err)
	}
	return prior
}

func TestShapesAndParameters(t *testing.T) {
	raster := filepath.Join(t.TempDir(), "mean.txt")
	if err := os.WriteFile(raster, []byte("1 2\n3 4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	type list = []float64
	for _, c := range []struct {
		kind, body string
		want       sdk.Prior
	}{
		{"uniform", "lower = 0; upper = [1, 2]", sdk.Prior{Size: 2, Lower: list{0, 0}, Upper: list{1, 2}}},
		{"loguniform", "lower = 1; upper = 10", sdk.Prior{Size: 1, Lower: list{1}, Upper: list{10}}},
		{"halfnormal", "sd = 2; size = 3", sdk.Prior{Size: 3, Scale: list{2, 2, 2}}},
		{"gamma", "shape = 2; rate = 3", sdk.Prior{Size: 1, Shape: list{2}, Rate: list{3}}},
		{"gaussian", "mean = [1, 2]; precision = hyperprior.gamma", sdk.Prior{Size: 2, Location: list{1, 2}, PrecisionFrom: "gamma"}},
		{"normal", "nodes = { t = [0, 10], x = [1, 2] }; mean = x + t; sd = [1, 2, 3, 4]", sdk.Prior{
			Size: 4, Location: list{1, 2, 11, 12}, Scale: list{1, 2, 3, 4},
			Axes: []sdk.Axis{{Name: "x", Points: list{1, 2}}, {Name: "t", Points: list{0, 10}}},
		}},
		{"lognormal", `cells = { x = [0, 1, 2], y = [0, 2, 4] }; sigma = y; mu = raster("` + filepath.ToSlash(raster) + `")`, sdk.Prior{
			Size: 4, Location: list{3, 4, 1, 2}, Scale: list{1, 1, 3, 3},
			Axes: []sdk.Axis{{Name: "x", Points: list{0, 1, 2}, Cells: true}, {Name: "y", Points: list{0, 2, 4}, Cells: true}},
		}},
	} {
		c.want.Family = sdk.Family(c.kind)
		if got := mustPrior(t, c.kind, c.body); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s:\n got %+v\nwant %+v", c.body, got, c.want)
		}
	}
}

func view(m sdk.Matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, m.Data) }

func TestLargeMRFNamesItsLattice(t *testing.T) {
	prior := mustPrior(t, "mrf", `nodes = { x = linspace(0, 1, 100), y = linspace(0, 1, 50) }; precision = hyperprior.gamma; exponent = "rank"`)
	if !slices.Equal(prior.Lattice, []int{100, 50}) || !prior.Structure.Empty() || !prior.Improper || prior.Rank != 4999 {
		t.Errorf("got the lattice %v, a structure of %d rows and the rank %d", prior.Lattice, prior.Structure.Rows, prior.Rank)
	}
}

func TestMRFPenalisesDifferencesBetweenNeighbours(t *testing.T) {
	prior := mustPrior(t, "mrf", "nodes = { x = [0, 1, 5], t = [0, 1] }; precision = 2; mean = 7")
	u := mat.NewVecDense(6, []float64{1, 2, 4, 0, 5, 10})
	if got := mat.Inner(u, view(prior.Structure), u); got != 1+4+25+25+1+9+36 || !prior.Improper || prior.Precision != 2 || prior.Location[5] != 7 {
		t.Errorf("form %g of %+v", got, prior)
	}
}

const lattice = "nodes = { x = linspace(0, 1, 13), y = linspace(0, 1, 13) }; "

func TestMRFWithModes(t *testing.T) {
	w := view(mustPrior(t, "mrf", lattice+"precision = 1").Structure)
	for terms, improper := range map[string]bool{"30": false, "169": true} {
		prior := mustPrior(t, "mrf", lattice+`precision = hyperprior.gamma; mean = x; kle {; kernel = "exponential"; length = 0.2; terms = `+terms+"; }")
		var want mat.Dense
		want.Product(view(prior.Basis).T(), w, view(prior.Basis))
		if !mat.EqualApprox(view(prior.Structure), &want, 1e-12) || prior.Improper != improper {
			t.Errorf("%s terms: wrong structure, or improper is %t", terms, prior.Improper)
		}
		if prior.PrecisionFrom != "gamma" || prior.Mean[12] != 1 || floats.Norm(prior.Location, 1) != 0 || prior.Figures[0].Value != float64(prior.Size) {
			t.Errorf("%s terms: wrong precision, mean or figures %v", terms, prior.Figures)
		}
	}
}

func TestGaussianFieldHasItsKernel(t *testing.T) {
	for _, length := range []string{"[2, 5]", "{ t = 5, y = 2 }"} {
		prior := mustPrior(t, "gaussian", `cells = { y = [0, 2, 4], t = [0, 2, 4] }; kle {; kernel = "matern"; nu = 0.5; variance = 3; energy = 1; length = `+length+"; }")
		for i, distance := range []float64{0, 1, 0.4, math.Hypot(1, 0.4)} {
			if got := floats.Dot(prior.Basis.Row(0), prior.Basis.Row(i)); math.Abs(got-3*math.Exp(-distance)) > 1e-8 || prior.Precision != 1 {
				t.Errorf("length %s: covariance %d is %g", length, i, got)
			}
		}
	}
}

func TestSplitTieIsAnnounced(t *testing.T) {
	const body = `nodes = { x = linspace(0, 1, 11), y = linspace(0, 1, 11) }; precision = 1; kle {; kernel = "gaussian"; length = 0.2; terms = `
	if p := mustPrior(t, "mrf", body+"75; }"); p.Warnings != nil || p.Improper {
		t.Errorf("75 terms: warnings %v, improper %t", p.Warnings, p.Improper)
	}
	if p := mustPrior(t, "mrf", body+"74; }"); p.Size != 74 || len(p.Warnings) != 1 || !strings.Contains(p.Warnings[0].Remedy, "75") {
		t.Errorf("74 terms: warnings %v", p.Warnings)
	}
}

func TestLargeExpansionsAreCached(t *testing.T) {
	cache := sdk.Cache{Dir: t.TempDir(), Key: "key", Limit: 1 << 20}
	const body = `cells = { x = linspace(0, 1, 30), y = linspace(0, 1, 30) }; kle {; kernel = "gaussian"; length = 0.2; terms = 6; }`
	cold, coldErr := newPrior(t, "gaussian", body, cache)
	entries, _ := os.ReadDir(cache.Dir)
	if warm, err := newPrior(t, "gaussian", body, cache); coldErr != nil || err != nil || len(entries) == 0 || !reflect.DeepEqual(cold, warm) {
		t.Errorf("errors %v and %v, %d entries", coldErr, err, len(entries))
	}
}

func TestArgumentsMayUseUnknowns(t *testing.T) {
	prior := mustPrior(t, "uniform", "lower = [hyperprior.gamma, 0]; upper = 2 * prior.level + 1")
	if !slices.Equal(prior.Parents(), []string{"gamma", "level"}) || !slices.Equal(prior.Location, []float64{2, 1.5}) || !slices.Equal(prior.Lower, []float64{0, 0}) {
		t.Errorf("got %+v", prior)
	}
	if len(prior.Warnings) != 1 || !strings.Contains(prior.Warnings[0].Problem, "cut off") {
		t.Errorf("the bounds may cross, but the warnings are %v", prior.Warnings)
	}
	if sound := mustPrior(t, "student", "location = prior.level; scale = 1; degrees_of_freedom = hyperprior.gamma"); len(sound.Warnings) > 0 {
		t.Error(sound.Warnings)
	}
}

func TestRefusals(t *testing.T) {
	kle := func(rest string) string { return `kle {; kernel = "gaussian"; ` + rest + "; }" }
	for _, c := range [][4]string{
		{"uniform", "lower = [0, 2]; upper = 2", "upper", "at index 1"},
		{"uniform", "lower = [0, 0]; upper = [1, 1, 1]", "upper", "3 entries, but lower makes 2"},
		{"uniform", "lower = []; upper = 1", "lower", "empty"},
		{"loguniform", "lower = 0; upper = 1", "lower", "lower is 0"},
		{"lognormal", "mu = 5000; sigma = 1", "mu", "out of range"},
		{"normal", "mean = 0; sd = prior.level", "sd", "level can be negative"},
		{"uniform", "lower = 2; upper = hyperprior.gamma", "upper", "upper is 1 and lower is 2"},
		{"triangular", "lower = 0; mode = 3; upper = 2", "mode", "mode is 3"},
		{"mrf", lattice + "precision = 1; mean = prior.level", "mean", "the unknown level"},
		{"normal", "mean = x; sd = 1", "mean", "no such axis"},
		{"normal", "nodes = { x = [0, 1] }; mean = 0; sd = 1 - x", "sd", "at x = 1"},
		{"normal", "nodes = { x = [0, 1] }; mean = log(x); sd = 1", "mean", "-Inf at x = 0"},
		{"halfnormal", "sd = 1; size = 2; cells = { x = [0, 1] }", "cells", "both size and cells"},
		{"halfnormal", "sd = 1; cells = { w = [0, 1] }", "cells", `no axis "w"`},
		{"halfnormal", "sd = 1; nodes = { x = [0, 1, 1] }", "nodes", "1 after 1"},
		{"halfnormal", "sd = 1; nodes = { x = linspace(0, 1, 2000), y = linspace(0, 1, 2000) }", "nodes", "4000000 values"},
		{"mrf", "precision = 1", "", "two values"},
		{"matern", "sd = 1; length = 1", "", "needs a field"},
		{"matern", lattice + "sd = prior.level; length = 1", "sd", "level can be negative"},
		{"matern", lattice + "sd = 1; length = [1, 2, 3]", "length", "does not match"},
		{"matern", lattice + "sd = 1; length = [1, 1e-40]", "length", "along y"},
		{"matern", "nodes = { x = [0, 1], y = [0, 1], z = [0, 1], t = [0, 1] }; sd = 1; length = 1", "nodes", "4 axes"},
		{"mrf", lattice + "precision = 0", "precision", "precision is 0"},
		{"mrf", lattice + "precision = 2 * hyperprior.gamma", "precision", "a formula"},
		{"mrf", lattice + "precision = prior.level", "precision", "negative"},
		{"gaussian", lattice, "", "needs a kle"},
		{"gaussian", "size = 3; " + kle("length = 1; terms = 1"), "kle[0]", "needs a field"},
		{"gaussian", lattice + kle("length = 1"), "kle[0]", "how many"},
		{"gaussian", lattice + kle("length = 1; terms = 1; energy = 0.5"), "kle[0].energy", "both"},
		{"gaussian", lattice + kle("length = 1; terms = 1; nu = 1"), "kle[0].nu", "no nu"},
		{"gaussian", lattice + kle("length = { x = 1, t = 1 }; terms = 1"), "kle[0].length", "axes"},
		{"gaussian", lattice + kle(`length = [1, "far"]; terms = 1`), "kle[0].length", "along y"},
		{"gaussian", lattice + kle("length = 5; terms = 100"), "kle[0].terms", "rounding error"},
	} {
		var fault *sdk.Error
		if _, err := newPrior(t, c[0], c[1], sdk.Cache{}); !errors.As(err, &fault) || fault.Path != c[2] || !strings.Contains(fault.Problem, c[3]) || fault.Remedy == "" {
			t.Errorf("%s: got %v", c[1], err)
		}
	}
}
