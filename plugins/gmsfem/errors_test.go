package gmsfem

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// faults returns the errors in the user's input that err joins.
func faults(err error) (list []*sdk.Error) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok { //nolint:errorlint // Each joined error is wanted, not the first.
		for _, each := range joined.Unwrap() {
			list = append(list, faults(each)...)
		}
	} else if fault := (*sdk.Error)(nil); errors.As(err, &fault) {
		list = append(list, fault)
	}
	return list
}

func checkFault(t *testing.T, err error, path, problem string, sites ...int) {
	t.Helper()
	list := faults(err)
	if len(list) != 1 || list[0].Path != path || !strings.Contains(list[0].Problem, problem) ||
		!slices.Equal(list[0].Sites, sites) || !strings.HasSuffix(list[0].Remedy, ".") {
		t.Errorf("got %v\nwant only %q at %q %v, with a remedy", err, problem, path, sites)
	}
}

const (
	unitGrid  = "grid {\nx = linspace(0, 1, 11)\ny = linspace(0, 1, 11)\n}\n"
	transient = unitGrid + "time { step = 0.1 }\nconductivity = 1\n"
	anchored  = "boundary \"west\" { head = 0 }\n"
)

func well(lines ...string) string { return "well \"w\" {\n" + strings.Join(lines, "\n") + "\n}\n" }

func schedule(times, rates string) string {
	return well("at = [0.5, 0.5]", "schedule {", "times = "+times, "rates = "+rates, "}")
}

func TestBadBlocksAreRefused(t *testing.T) {
	unknowns := sdk.Unknowns{}.Add("c", uniform(1, -3, 1)).Add("early", field(2, 1, axis("y", 3, 1), axis("t", 3, 0.5))).
		Add("narrow", field(2, 1, axis("x", 3, 0.5), axis("y", 3, 1)))
	for _, c := range []struct{ body, path, problem string }{
		{"grid {\nx = [0, 2, 1]\ny = [0, 1]\n}\nconductivity = 1", "grid[0].x", "does not ascend: 1 follows 2"},
		{"grid {\nx = [0, 1]\ny = [0]\n}\nconductivity = 1", "grid[0].y", "at least two edges"},
		{"grid {\nx = linspace(0, 1, 5000)\ny = linspace(0, 1, 5000)\n}\nconductivity = 1", "grid[0]", "above the limit"},
		{"grid {\nx = [0, 1]\ny = [0, 1]\n}\nconductivity = 1\n" + anchored + `boundary "east" { head = 1 }`, "grid", "every node"},
		{unitGrid + "conductivity = 1\ntime { step = 1e-12 }", "time[0].step", "limit of 1000000 steps"},
		{unitGrid + anchored + "conductivity = x > 0.9 && y > 0.3 ? 0 : 1", "conductivity", "is 0 at (0.95, 0.35)"},
		{unitGrid + anchored + "conductivity = prior.c", "conductivity", "is -1 at (0.05, 0.05) in the middle of the priors"},
		{unitGrid + anchored + "conductivity = exp(prior.narrow)", "conductivity", "no value at (0.55, 0.05)"},
		{transient + "conductivity_y = 0.5 - y", "conductivity_y", "is -0.05 at (0.05, 0.55)"},
		{transient + "storage = sqrt(x - 0.2)", "storage", "no value at (0.05, 0.05)"},
		{transient + "leakage { conductance = -1 }", "leakage[0].conductance", "is -1"},
		{transient + "source = log(x)", "source", "is -Inf at (0, 0)"},
		{transient + "active = x > 2", "active", "no cell"},
		{transient + "active = x > prior.c", "active", `the unknown "c"`},
		{unitGrid + "conductivity = 1\nboundary \"west\" { flux = 1 }", "", "no fixed head"},
		{unitGrid + "conductivity = 1\nleakage { conductance = 0 }", "", "no fixed head"},
		{unitGrid + anchored + "conductivity = 1\nactive = x < 0.6 || x > 0.7", "active", "around (0.75, 0.05) is cut off"},
		{unitGrid + anchored + "conductivity = 1\nsource = t", "source", "the model is steady"},
		{unitGrid + anchored + "conductivity = 1\n" + schedule("[0]", "[1]"), "well[0].schedule[0]", "steady"},
		{transient + "boundary \"east\" {\nhead = 0\nflux = 1\n}", "boundary[0]", "exactly one"},
		{transient + "boundary \"east\" { flux = prior.early }", "boundary[0].flux", "ends at t = 0.5"},
		{transient + "active = x < 0.9\nboundary \"east\" { flux = 1 }", "boundary[0]", "no active cell"},
		{transient + well("at = [1.5, 0.5]", "rate = 1"), "well[0].at", "outside the grid"},
		{transient + "active = x < 0.7\n" + well("at = [0.8, 0.5]", "rate = 1"), "well[0].at", "inactive cell"},
		{transient + well("at = [0.5]", "rate = 1"), "well[0].at", "2 entries"},
		{transient + well("at = [0.5, 0.5]"), "well[0]", "a rate or a schedule"},
		{transient + well("at = [0.5, 0.5]", "rate = 1", "width = 0"), "well[0].width", "width is 0"},
		{transient + schedule("[0, 1]", "[1]"), "well[0].schedule[0].rates", "1 rates for 2 times"},
		{transient + schedule("[0.5, 0.2]", "[1, 2]"), "well[0].schedule[0].times", "does not ascend"},
		{transient + schedule("[-1]", "[1]"), "well[0].schedule[0].times", "before the model"},
	} {
		_, err := setup{body: c.body, unknowns: unknowns, sites: sitesAt([][2]float64{{0.2, 0.2}}, 1)}.tryDarcy(t)
		checkFault(t, err, c.path, c.problem)
	}
}

func TestBadSitesAreRefused(t *testing.T) {
	places, tests := [][2]float64{{0.2, 0.2}, {0.9, 0.5}}, "test \"a\" {}\ntest \"b\" {}"
	for _, c := range []struct {
		body          string
		sites         sdk.Sites
		path, problem string
		rows          []int
	}{
		{"", sitesAt([][2]float64{{1, 1}, {0.5, 1.01}}, 1, 2), "", "(0.5, 1.01) is outside the grid", []int{1, 3}},
		{"active = x < 0.7", sitesAt(places, 1), "", "inactive cell", []int{1}},
		{"", sitesAt(places), "time", "have no t", nil},
		{"", sitesAt(places, 1, -1), "", "t = -1", []int{2, 3}},
		{"", sdk.Sites{Count: 1, T: []float64{1}}, "", "lack x or y", nil},
		{tests, sitesAt(places, 1), "", "names no test", []int{0, 1}},
		{tests, inTests(sitesAt(places, 1), "a", "c"), "", `no test "c"`, []int{2, 3}},
		{"", inTests(sitesAt(places, 1), "a"), "", `no test "a"`, []int{0, 1}},
	} {
		_, err := setup{body: transient + c.body, sites: c.sites}.tryDarcy(t)
		checkFault(t, err, c.path, c.problem, c.rows...)
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	_, err := setup{body: transient + "storage = 0\n" + well("at = [2, 0]", "rate = 1"), sites: sitesAt([][2]float64{{3, 0}}, -1)}.tryDarcy(t)
	if len(faults(err)) != 4 {
		t.Errorf("want four errors, got %v", err)
	}
}

func TestBadReductionsAreRefused(t *testing.T) {
	s := setup{body: transient, sites: sitesAt(lattice(1), 0.1)}
	full := s.darcy(t)
	for _, c := range []struct{ reduction, body, path, problem string }{
		{"gmsfem", "cells = [11, 2]\nmodes = 2", "cells", "more than the grid's 10 x 10"},
		{"gmsfem", "cells = [2, 2, 2]\nmodes = 2", "cells", "3 entries"},
		{"pod", "modes = 2\nenergy = 0.9", "", "either modes or energy"},
		{"pod", "modes = 9\nsnapshots = 3", "modes", "from 3 head fields"},
	} {
		_, err := s.tryReduce(t, full, c.reduction, c.body)
		checkFault(t, err, c.path, c.problem)
	}
	for _, upstream := range []sdk.Model{nil, s.reduce(t, "pod", "modes = 1")} {
		_, err := s.tryReduce(t, upstream, "gmsfem", "cells = 2\nmodes = 2")
		checkFault(t, err, "model", "forward.aquifer is not one")
	}
}

func TestBadPointsFailAlone(t *testing.T) {
	unknowns := sdk.Unknowns{}.Add("c", uniform(1, -1, 2))
	for body, failure := range map[string]string{
		"storage = prior.c":                                      "storage is -0.5 at (0.05, 0.05)",
		"source = sqrt(prior.c)":                                 "not finite",
		well("at = [prior.c, 0.5]", "rate = 1"):                  "at (-0.5, 0.5) is outside",
		well("at = [0.5, 0.5]", "rate = 1", "width = prior.c"):   "width -0.5",
		well("at = [prior.c, 0.5]", "rate = 1", "width = 0.125"): "at (-0.5, 0.5) is outside",
	} {
		for _, evaluations := range []int{0, 1, 2} {
			model := setup{body: transient + body, unknowns: unknowns, sites: sitesAt(lattice(2), 0.3), evaluations: evaluations}.darcy(t)
			got, err := model.Evaluate(t.Context(), [][]float64{{-0.5}, {0.4}})
			if err != nil || !strings.Contains(got[0].Failure, failure) || !slices.Equal(got[1].Values, evaluate(t, model, []float64{0.4})[0]) {
				t.Errorf("%s: got %v, %v", body, got, err)
			}
			prediction, gradient, err := model.(sdk.Differentiable).Gradient(t.Context(), []float64{-0.5}, sdk.AdjointSeed{Base: make([]float64, 4)})
			if err != nil || gradient != nil || prediction.Failure != got[0].Failure {
				t.Errorf("%s: the gradient gave %v, %v", body, prediction, err)
			}
		}
	}
}

func TestSteppedFormulaHasNoGradient(t *testing.T) {
	s := setup{body: transient + "storage = x < prior.c ? 1 : 2", unknowns: sdk.Unknowns{}.Add("c", uniform(1, 0, 1)), sites: sitesAt(lattice(1), 1)}
	if s.darcy(t).Info().Gradient {
		t.Error("a zone's unknown edge claims a gradient")
	}
}

func TestMapAndSketchLeaveOutWhatIsInactive(t *testing.T) {
	sites := sitesAt([][2]float64{{0.2, 0.2}, {0.9, 0.5}, {2, 0}}, 1)
	sites.Map = true
	model := setup{body: transient + "active = x < 0.7\nsource = 2\n" + well("at = [0.3, 0.4]", "rate = 0"), sites: sites}.darcy(t)
	if got := heads(t, model); math.Abs(got[0]-2) > 1e-12 || !math.IsNaN(got[1]) || !math.IsNaN(got[2]) {
		t.Errorf("map %v, want 2, NaN, NaN", got)
	}
	sketch, err := model.(sdk.Sketcher).Sketch(nil)
	if err != nil || sketch.Values[6] != 1 || !math.IsNaN(sketch.Values[7]) || !slices.Equal(sketch.Wells, []sdk.Well{{Name: "w", X: 0.3, Y: 0.4}}) {
		t.Errorf("sketch %v, error %v", sketch, err)
	}
}

// A raster with gaps serves as the mask and as a nodal input, on the rim too.
func TestRasters(t *testing.T) {
	path := filepath.ToSlash(filepath.Join(t.TempDir(), "map.asc"))
	header := "ncols 4\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n"
	if err := os.WriteFile(path, []byte(header+"3 -9 -9 -9\n3 3 3 -9\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	body := strings.ReplaceAll("time { step = 0.5 }\nactive = R\nconductivity = R\ninitial = R\n", "R", `raster("`+path+`")`)
	sites := sitesAt([][2]float64{{0.5, 0.5}, {3, 1}}, 0, 2)
	model := setup{body: body + "grid {\nx = linspace(0, 4, 9)\ny = [0, 1, 2]\n}", sites: sites}.darcy(t)
	if got := heads(t, model); !(relativeError(got, []float64{3, 3, 3, 3}) < 1e-13) || len(model.Info().Warnings) > 0 {
		t.Errorf("heads %v, warnings %v", got, model.Info().Warnings)
	}
	coarse := setup{body: "time { step = 0.5 }\nconductivity = raster(\"" + path + "\")\ngrid {\nx = [0, 1.5, 3]\ny = [0, 1]\n}", sites: sites}
	if warnings := coarse.darcy(t).Info().Warnings; len(warnings) != 1 || !strings.Contains(warnings[0].Problem, "coarser than the raster") {
		t.Errorf("warnings %v", warnings)
	}
}

// The middle of a well's prior may be inactive, as under a lake.
func TestWellPriorMayCoverInactiveCells(t *testing.T) {
	s := setup{
		body:     transient + "active = x < 0.4 || x > 0.6\nsource = prior.q\n" + well("at = prior.at", "rate = 1"),
		unknowns: sdk.Unknowns{}.Add("at", uniform(2, 0, 1)).Add("q", uniform(1, 0, 1)), sites: sitesAt([][2]float64{{0.9, 0.5}}, 1),
	}
	model := s.darcy(t)
	if _, err := sdk.Linearize(t.Context(), model, s.unknowns); err != nil {
		t.Error(err)
	}
	// The sensor is cut off from the well, and sees the source alone.
	if got := evaluate(t, model, []float64{0.2, 0.2, 3})[0][0]; math.Abs(got-3) > 1e-12 {
		t.Errorf("head %g, want 3", got)
	}
}

func TestAGapIsTracedToItsCause(t *testing.T) {
	path := filepath.ToSlash(filepath.Join(t.TempDir(), "zones.asc"))
	for _, c := range [][3]string{
		{"0", "0 2", `the index is 2, but "k" has the indices 0 to 1`},
		{"0", "0 -9999", "has NODATA there"},
		{"500000", "0 1", "spans only x from 500000 to 500001"},
	} {
		text := "ncols 2\nnrows 2\nxllcorner " + c[0] + "\nyllcorner 0\ncellsize 0.5\n" + c[1] + "\n0 0\n"
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		zoned := `prior.k[raster("` + path + `")]`
		for _, body := range []string{unitGrid + "time { step = 0.1 }\nconductivity = " + zoned, transient + "initial = " + zoned} {
			_, err := setup{body: body, unknowns: sdk.Unknowns{}.Add("k", uniform(2, 1, 2)), sites: sitesAt([][2]float64{{0.5, 0.5}}, 1)}.tryDarcy(t)
			if err == nil || !strings.Contains(err.Error(), c[2]) {
				t.Errorf("got %v, want %s", err, c[2])
			}
		}
	}
}

func TestReadingsInTheFirstStepsDrawAWarning(t *testing.T) {
	for first, want := range map[float64]int{0: 0, 0.01: 1, 0.2: 1, 0.3: 0} {
		model := setup{body: transient, sites: sitesAt([][2]float64{{0.5, 0.5}}, first, 1)}.darcy(t)
		if warnings := model.Info().Warnings; len(warnings) != want {
			t.Errorf("a reading at %g: warnings %v", first, warnings)
		}
	}
}
