package modflow6

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

var nan = math.NaN()

// tank is two confined cells side by side, for two steady steps. The first is tied to a head of 10 by
// a conductance of 4, the second to the first by 20·k, and a well brings 8 into the second.
func tank() sample.Files {
	return sample.Model("", []string{"2 2 1"}, sample.Strip(2, 0, "CONSTANT 1", "").And(sample.Files{
		"ghb": sample.List("", "1 1 1 10 4"), "wel": sample.List("BOUNDNAMES", "1 1 2 8 Pump.A"),
		"obs": sample.Block("CONTINUOUS FILEOUT h.csv", "East HEAD 1 1 2"),
	}))
}

// stack is a DISU grid of one cell above another.
func stack() sample.Files {
	packages := sample.Strip(1, 0, "CONSTANT 1", "").And(sample.Files{
		"chd": sample.List("", "2 10"),
		"disu": sample.Block("DIMENSIONS", "NODES 2", "NJA 4") + sample.Block("GRIDDATA", "TOP\nINTERNAL\n20 10", "BOT\nINTERNAL\n10 0", "AREA\nCONSTANT 100") +
			sample.Block("CONNECTIONDATA", "IAC\nCONSTANT 2", "JA\nINTERNAL\n1 2 2 1", "IHC\nCONSTANT 0", "CL12\nCONSTANT 5", "HWVA\nCONSTANT 100"),
	})
	delete(packages, "dis")
	return sample.Model("", []string{"1 1 1"}, packages)
}

func cells(ids ...[3]float64) sdk.Sites {
	numbers := make([][]float64, 3)
	for _, id := range ids {
		for k := range numbers {
			numbers[k] = append(numbers[k], id[k])
		}
	}
	return sdk.Sites{Count: len(ids), Coordinates: []sdk.Coordinate{{Name: sdk.CoordinateCell, Numbers: numbers}}}
}

func declare(t *testing.T, files sample.Files, body string, sites sdk.Sites) (sdk.Model, error) {
	t.Helper()
	positive := sdk.Prior{Size: 1, Family: sdk.Uniform, Lower: []float64{1}, Upper: []float64{3}}
	unknowns := sdk.Unknowns{}.Add("a", positive).Add("b", positive)
	config := sdktest.Config(t, schema(), fmt.Sprintf("simulation = %q\n%s", files.Write(t), body), unknowns)
	return newModel(t.Context(), sdk.ModelRequest{Config: config, Unknowns: unknowns, Sites: sites})
}

// predicted returns the prediction at a = 2 and b = 3.
func predicted(t *testing.T, files sample.Files, body string, sites sdk.Sites) sdk.Prediction {
	t.Helper()
	model, err := declare(t, files, body, sites)
	if err == nil {
		err = model.(sdk.Builder).Build(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	predictions, err := model.Evaluate(t.Context(), [][]float64{{2, 3}})
	if err != nil {
		t.Fatal(err)
	}
	return predictions[0]
}

func wantValues(t *testing.T, what string, got sdk.Prediction, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got.Values, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-7 || math.IsNaN(a) && math.IsNaN(b) }) {
		t.Errorf("%s: got %+v, want %v", what, got, want)
	}
}

func TestEditsActInTheOrderWritten(t *testing.T) {
	sites := cells([3]float64{1, 1, 2}, [3]float64{1, 1, 2})
	sites.T = []float64{1, nan}
	head := func(rate, k float64) float64 { return 10 + rate/4 + rate/(20*k) }
	for body, want := range map[string][2]float64{
		``: {head(8, 1), head(8, 1)},
		"set \"WEL.Q\" { to = prior.a }\nscale \"wel-1.q\" { by = prior.b }": {head(6, 1), head(6, 1)},
		"scale \"wel6.q\" { by = prior.b }\nset \"wel.q\" { to = prior.a }":  {head(2, 1), head(2, 1)},
		`scale "wel.q" { by = t * x / 15 * z / 10 * layer }`:                 {head(8, 1), head(16, 1)},
		"set \"npf.k\" {\nto = prior.b\nwhere = x > 10\n}":                   {head(8, 1.5), head(8, 1.5)},
		"scale \"npf.k\" {\nfor_each = [2, 4]\nby = each.value\n}":           {head(8, 8), head(8, 8)},
		"scale \"dis.top\" { by = prior.a }\nset \"ghb.bhead\" { to = 11 }":  {head(8, 2) + 1, head(8, 2) + 1},
	} {
		wantValues(t, body, predicted(t, tank(), body, sites), want[:]...)
	}
}

func TestMissingK33StartsFromK(t *testing.T) {
	column := sample.Model("", []string{"1 1 1"}, sample.Strip(1, 0, "CONSTANT 1", "").And(sample.Files{
		"chd": sample.List("", "2 1 1 0"), "wel": sample.List("", "1 1 1 60"),
	})).With(t, "m.dis", "NLAY 1", "NLAY 2", "m.dis", "BOTM\nCONSTANT 0", "BOTM LAYERED\nCONSTANT 10\nCONSTANT 0")
	k, k33 := `scale "npf.k" { by = prior.a }`+"\n", `scale "npf.k33" { by = prior.b }`+"\n"
	for body, vertical := range map[string]float64{k: 2, k + k33: 6, k33 + k: 3} {
		wantValues(t, body, predicted(t, column, body, cells([3]float64{1, 1, 1})), 6/vertical)
	}
}

func TestLinearUnknownsAreDeclared(t *testing.T) {
	rate, stage := `scale "wel.q" { by = prior.a }`+"\n", `set "ghb.bhead" { to = prior.b }`
	for _, c := range []struct {
		files                     sample.Files
		body, linear, conditional string
	}{
		{tank(), rate + stage, "a b", "a b"},
		{tank(), rate + `set "ghb.bhead" { to = exp(prior.b) }`, "a", "a"},
		{tank(), rate + `scale "ghb.cond" { by = prior.b }`, "", "a"},
		{tank(), rate + `scale "wel.q" { by = prior.b }`, "", "a"},
		{tank().With(t, "m.npf", "CONSTANT 0", "CONSTANT 1"), rate + stage, "", ""},
	} {
		model, err := declare(t, c.files, c.body, cells([3]float64{1, 1, 2}))
		if err != nil {
			t.Fatal(err)
		}
		if info := model.Info(); strings.Join(info.Linear, " ") != c.linear || strings.Join(info.ConditionallyLinear, " ") != c.conditional {
			t.Errorf("%s: linear are %v, and conditionally %v", c.body, info.Linear, info.ConditionallyLinear)
		}
	}
}

func TestSitesOfEveryKind(t *testing.T) {
	sites := sdk.Sites{
		Count: 7, Map: true, X: []float64{15, 5, 5, nan, nan, nan, 25}, Y: []float64{5, 5, 5, nan, nan, nan, 5}, Name: []string{"", "east", "", "EAST", "east", "", ""},
		Coordinates: []sdk.Coordinate{
			{Name: sdk.CoordinateZ, Numbers: [][]float64{{nan, 20, nan, nan, nan, nan, nan}}},
			{Name: sdk.CoordinateScreen, Numbers: [][]float64{{nan, nan, 15, nan, nan, nan, nan}, {nan, nan, 25, nan, nan, nan, nan}}},
			{Name: sdk.CoordinateFlow, Texts: []string{"", "", "", "", "GHB", "wel.pump.a", ""}},
		},
	}
	wantValues(t, "the tank", predicted(t, tank(), "", sites), 12.4, 12, 12, 12.4, -8, 8, nan)
}

func TestDrySiteIsACautionAndNoSolutionAFailure(t *testing.T) {
	got := predicted(t, tank().With(t, "m.npf", "CONSTANT 0", "CONSTANT 1"), `scale "wel.q" { by = -2 * prior.a }`, cells([3]float64{1, 1, 2}))
	if wantValues(t, "a dry cell", got, 0); !strings.Contains(got.Caution, "cell (1, 1, 2)") || !strings.Contains(got.Caution, "NEWTON") {
		t.Errorf("the caution is %q", got.Caution)
	}
	if got = predicted(t, tank(), `set "npf.k" { to = 2.5 - prior.b }`, cells([3]float64{1, 1, 2})); !strings.Contains(got.Failure, "npf.k is -0.5 in cell (1, 1, 1)") {
		t.Errorf("a negative conductivity gives %+v", got)
	}
}

func TestFaultsNameTheirCauseAndRemedy(t *testing.T) {
	good, late := cells([3]float64{1, 1, 2}), cells([3]float64{1, 1, 2})
	late.T = []float64{3}
	node := sdk.Sites{Count: 1, Coordinates: []sdk.Coordinate{{Name: sdk.CoordinateCell, Numbers: [][]float64{{1}}}}}
	flow := func(text string) sdk.Sites {
		return sdk.Sites{Count: 1, Coordinates: []sdk.Coordinate{{Name: sdk.CoordinateFlow, Texts: []string{text}}}}
	}
	for _, c := range []struct {
		files       sample.Files
		body        string
		sites       sdk.Sites
		cause, cure string
	}{
		{tank().With(t, "m.npf", "END OPTIONS", "XT3D\nEND OPTIONS"), "", good, "XT3D of NPF (m.npf", "program"},
		{tank().With(t, "m.ghb", "10 4", "10 x"), "", good, "m.ghb", ""},
		{tank(), `scale "k" { by = 2 }`, good, "not a package and a variable", "npf.k"},
		{tank(), `scale "riv.cond" { by = 2 }`, good, `no package "riv"`, "ghb-1 (GHB)"},
		{tank(), `scale "ghb.head" { by = 2 }`, good, `no variable "head"`, "bhead, cond"},
		{sample.Random(0), `set "maw.minrate" { to = 1 }`, good, "does not enter the equations", "Remove"},
		{tank(), `scale "npf.k" { by = t }`, good, "cannot change with time", "Take t out"},
		{tank(), `scale "npf.k" { by = -prior.a }`, good, "npf.k is -2", "lognormal"},
		{tank(), "scale \"npf.k\" {\nby = 2\nwhere = layer == 0\n}", good, "changes nothing", "counts from 1"},
		{tank(), `scale "npf.k" { by = [prior.a][layer] }`, good, "npf.k is NaN", "[layer - 1]"},
		{tank().And(sample.Files{"m.ghb": sample.List("AUXILIARY m\nAUXMULTNAME m", "1 1 1 10 4 1")}), `set "ghb.m" { to = 2.5 - prior.a }`, good, "ghb-1.m is -", "lognormal"},
		{tank(), `scale "dis.top" { by = prior.a }`, screened(2, 16), "elevations in the files", "by layer"},
		{stack(), `scale "npf.k" { by = layer }`, node, "layer is 1 in every cell", "by z"},
		{stack(), `scale "npf.k22" { by = prior.a }`, node, "K22 needs the directions", "ANGLDEGX"},
		{tank(), "", cells([3]float64{0, 0, 1}), "layer", "FloPy"},
		{tank(), "", late, "t = 3 is outside", "from 0 to 2"},
		{tank(), "", flow("wel.b"), `no boundary named "b"`, "pump.a"},
		{tank(), "", flow("npf"), "brings no water", "stress package"},
		{tank(), "", sdk.Sites{Count: 1, Name: []string{"west"}}, `no observation "west"`, "a cell"},
		{tank(), "", sdk.Sites{Count: 1, X: []float64{25}, Y: []float64{5}}, "outside the grid", "x from 0 to 20"},
	} {
		model, err := declare(t, c.files, c.body, c.sites)
		if err == nil && len(model.Info().Warnings) > 0 {
			err = &model.Info().Warnings[0]
		}
		if err == nil || !strings.Contains(err.Error(), c.cause) || !strings.Contains(err.Error(), c.cure) {
			t.Errorf("got %v, want %q and %q", err, c.cause, c.cure)
		}
	}
}

// The suite checks gradients, claims of linearity, batches and concurrency, on sites in the unit square.
func TestConforms(t *testing.T) {
	square := func(cellType int) string {
		return sample.Model("", []string{"1 4 1"}, sample.Strip(5, cellType, "CONSTANT 0.01", "").And(sample.Files{
			"ghb": sample.List("", "1 1 1 10 1"), "wel": sample.List("", "1 4 4 -0.1"),
			"sto": sample.Block("GRIDDATA", "ICONVERT\nCONSTANT 0", "SS\nCONSTANT 0.01"),
		})).With(t, "m.dis", "NROW 1", "NROW 5", "m.dis", "CONSTANT 10", "CONSTANT 0.2", "m.dis", "CONSTANT 10", "CONSTANT 0.2").Write(t)
	}
	sources := "\nscale \"wel.q\" { by = prior.b * t }\nset \"ic.strt\" { to = 12 + prior.field }\n"
	for cellType, more := range []string{"", `scale "npf.k" { by = prior.a * exp(prior.field) }`} {
		sdktest.Run(t, Plugin(), sdktest.Case{Type: "modflow6", Body: fmt.Sprintf("simulation = %q", square(cellType)) + sources + more})
	}
}
