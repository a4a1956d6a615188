package modflow6

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

// projectable writes a simulation of 2 x 4 x 5 cells with a steady period and a transient one, and returns its model.
// More lists have their periods between bars, after any options and a hash. The last site reads the flow of a package.
func projectable(t *testing.T, cellType int, more map[string]string, flow, edits string) (*solved, sdk.Sites) {
	t.Helper()
	block := func(name, body string) string {
		return fmt.Sprintf("BEGIN %s\n%s\nEND %s\n", name, body, strings.Fields(name)[0])
	}
	list := func(periods ...string) string {
		text := block("dimensions", "MAXBOUND 2")
		for k, rows := range periods {
			text += block(fmt.Sprint("period ", k+1), rows)
		}
		return text
	}
	packages := map[string]string{
		"dis": block("dimensions", "NLAY 2\nNROW 4\nNCOL 5") + block("griddata", "delr\nCONSTANT 50\ndelc\nCONSTANT 40\ntop\nCONSTANT 20\nbotm LAYERED\nCONSTANT 0\nCONSTANT -15"),
		"ic":  block("griddata", "strt\nCONSTANT 12"),
		"npf": block("griddata", fmt.Sprintf("icelltype\nCONSTANT %d\nk\nINTERNAL\n%s", cellType, strings.Repeat("1 4 9 2 7 3 5 20\n", 5))),
		"sto": block("griddata", "iconvert\nCONSTANT 0\nss\nCONSTANT 1e-3") + block("period 1", "STEADY-STATE") + block("period 2", "TRANSIENT"),
		"chd": list("1 1 1 10\n1 2 1 11", "1 1 1 10.5\n1 2 1 11"),
		"ghb": list("2 4 5 14 30"),
		"wel": list("2 2 3 -20", "2 2 3 -60\n1 3 4 -10"),
		"rch": block("options", "READASARRAYS") + block("period 1", "recharge\nCONSTANT 1e-3"),
		"hfb": block("dimensions", "MAXHFB 1") + block("period 1", "1 2 2 1 2 3 0.01"),
	}
	for kind, rows := range more {
		head, periods, headed := strings.Cut(rows, "#")
		if !headed {
			head, periods = "", rows
		}
		if packages[kind] = list(strings.Split(periods, "|")...); kind == "evt" {
			packages[kind] = strings.Replace(packages[kind], "MAXBOUND 2", "MAXBOUND 2\nNSEG 2", 1)
		}
		packages[kind] = head + packages[kind]
	}
	files, listed := map[string]string{}, ""
	for kind, text := range packages {
		files["m."+kind], listed = text, listed+fmt.Sprintf("%s6 m.%[1]s\n", kind)
	}
	files["m.nam"] = block("options", map[int]string{1: "NEWTON"}[cellType]) + block("packages", listed)
	files["m.tdis"], files["m.ims"] = block("dimensions", "NPER 2")+block("perioddata", "1 1 1\n3 2 2"), block("options", "")
	files["mfsim.nam"] = block("timing", "TDIS6 m.tdis") + block("models", "GWF6 m.nam m") + block("exchanges", "") + block("solutiongroup 1", "IMS6 m.ims m")
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	unknowns := sdk.Unknowns{}.Add("c", sdk.Prior{Family: sdk.Uniform, Size: 4, Lower: slices.Repeat([]float64{0.7}, 4), Upper: slices.Repeat([]float64{1.4}, 4)})
	sites := sdk.Sites{Count: 6, X: []float64{125, 225, 25, 0, 0, 0}, Y: []float64{100, 20, 140, 0, 0, 0}, T: []float64{1, 2.5, 4, 4, 3, 2}}
	sites.Coordinates = []sdk.Coordinate{
		{Name: sdk.CoordinateLayer, Numbers: [][]float64{{2, 1, 1, 1, 1, 1}}}, {Name: sdk.CoordinateFlow, Texts: []string{"", "", "", "chd", "ghb", flow}},
	}
	for site := 3; site < sites.Count; site++ {
		sites.X[site], sites.Y[site], sites.Coordinates[0].Numbers[0][site] = math.NaN(), math.NaN(), math.NaN()
	}
	config := sdktest.Config(t, schema(), fmt.Sprintf(`simulation = %q
		scale "npf.k" { by = prior.c[layer - 1] }
		scale "sto.ss" { by = prior.c[2] }
		scale "ghb.cond" { by = prior.c[2] * prior.c[3] }
		scale "chd.head" { by = 1 + prior.c[3] / 20 }
		scale "wel.q" { by = prior.c[3] * (1 + t / 10) }
		%s`, filepath.ToSlash(filepath.Join(dir, "mfsim.nam")), edits), unknowns)
	model, err := newModel(t.Context(), sdk.ModelRequest{Config: config, Unknowns: unknowns, Sites: sites})
	if err == nil {
		err = model.(*solved).Build(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return model.(*solved), sites
}

// A projection on the model's own heads and adjoints has its values and its gradient, by either route.
func TestProjectionsAreExactOnTheirSolutions(t *testing.T) {
	for name, c := range map[string]struct {
		cellType int
		more     map[string]string
		network  bool
	}{
		"linear":                {network: true},
		"river":                 {more: map[string]string{"riv": "1 4 2 12 15 -5\n1 4 3 19 1 18"}, network: true},
		"a drain that is added": {more: map[string]string{"drn": "1 3 3 30 5|1 3 3 5 5"}, network: true},
		"a boundary that moves": {more: map[string]string{"ghb": "2 4 5 14 30|2 4 4 14 30"}},
		"a drainage depth":      {more: map[string]string{"drn": "BEGIN options\nAUXILIARY depth\nAUXDEPTHNAME depth\nEND options\n#1 3 3 11 5 0.5"}},
		"water table":           {cellType: 1},
	} {
		model, sites := projectable(t, c.cellType, c.more, "wel", "")
		point, seed := []float64{0.8, 1.3, 1.1, 0.9}, sdk.Matrix{Rows: 1, Cols: sites.Count, Data: []float64{1, -2, 1, 0.03, 0.02, 0.01}}
		taken, err := model.Snapshots(t.Context(), sdk.SnapshotRequest{Points: [][]float64{point}, Levels: 8, Weights: []sdk.Matrix{seed}})
		if err != nil || len(taken.Heads) != 3 || len(taken.Adjoints) != 3 {
			t.Fatalf("%s: %d heads, %d adjoints, error %v", name, len(taken.Heads), len(taken.Adjoints), err)
		}
		part := sdk.LocalBasis{Functions: sdk.NewMatrix(len(taken.Heads[0]), 6)}
		for node, row := range part.Functions.RowViews() {
			part.Nodes = append(part.Nodes, int32(node))
			for k, field := range slices.Concat(taken.Heads, taken.Adjoints) {
				row[k] = field[node]
			}
		}
		projection, err := model.Project(t.Context(), sdk.ProjectRequest{Basis: []sdk.LocalBasis{part}, Tolerance: 1e-7})
		if err != nil || projection.Info().Projectable != c.network {
			t.Fatalf("%s: error %v, or the wrong route", name, err)
		}
		want, wantGradient, _ := model.Gradient(t.Context(), point, sdk.AdjointSeed{Base: seed.Data})
		got, gradient, err := projection.(sdk.Differentiable).Gradient(t.Context(), point, sdk.AdjointSeed{Base: seed.Data})
		if err != nil || want.Failure != "" || !floats.EqualApprox(got.Values, want.Values, 1e-5) || !floats.EqualApprox(gradient, wantGradient, 1e-4) {
			t.Errorf("%s: values %v, want %v; gradient %v, want %v; error %v", name, got, want, gradient, wantGradient, err)
		}
	}
}

// onEachCell projects a model on a function for each cell that its operators solve for.
func onEachCell(t *testing.T, model *solved) sdk.Model {
	t.Helper()
	operators, err := model.Operators(t.Context(), model.reference)
	var cells sdk.ProjectRequest
	for cell := range int32(len(operators.Stiffness.Start) - 1) {
		if operators.Stiffness.Start[cell] < operators.Stiffness.Start[cell+1] {
			cells.Basis = append(cells.Basis, sdk.LocalBasis{Nodes: []int32{cell}, Functions: sdk.Matrix{Rows: 1, Cols: 1, Data: []float64{1}}})
		}
	}
	projection, failure := model.Project(t.Context(), cells)
	if err != nil || failure != nil {
		t.Fatal(err, failure)
	}
	return projection
}

func TestAProjectionRejectsAndAcceptsWhatTheModelDoes(t *testing.T) {
	for name, c := range map[string]struct {
		more  map[string]string
		edits string
	}{
		"fixed heads that move":    {more: map[string]string{"chd": "1 1 1 10\n1 2 1 11|1 3 1 10.5\n1 4 1 11"}},
		"a stage below its bottom": {map[string]string{"riv": "1 4 2 12 15 9\n1 4 3 12 1 11.5"}, `set "riv.stage" { to = 10.5 + prior.c[1] }`},
	} {
		model, _ := projectable(t, 0, c.more, "wel", c.edits)
		points := [][]float64{{0.8, 1.3, 1.1, 0.9}, {1, 0.8, 1, 1}}
		want, _ := model.Evaluate(t.Context(), points)
		got, err := onEachCell(t, model).Evaluate(t.Context(), points)
		for k := range points {
			if err != nil || got[k].Failure != want[k].Failure || !floats.EqualApprox(got[k].Values, want[k].Values, 1e-6) {
				t.Errorf("%s: got %v, want %v; error %v", name, got[k], want[k], err)
			}
		}
		if want[0].Failure != "" || (want[1].Failure == "") != (c.edits == "") {
			t.Errorf("%s: the model gives %v", name, want)
		}
	}
}

// The stand-in for a projection that does not settle is a model that fails for another reason.
func TestTheWholeModelIsSolvedWhereItsProjectionFails(t *testing.T) {
	whole, _ := projectable(t, 1, nil, "wel", "")
	failing, _ := projectable(t, 1, nil, "wel", `scale "npf.k" { by = prior.c[0] < 0.9 ? -1 : 1 }`)
	model, points, seed := &spanned{projected: failing, whole: whole}, [][]float64{{1, 1, 1, 1}, {0.8, 1, 1, 1}}, sdk.AdjointSeed{Base: []float64{1, 1, 1, 0, 0, 0}}
	got, err := model.Evaluate(t.Context(), points)
	_, gradient, _ := model.Gradient(t.Context(), points[1], seed)
	if want, wantGradient, _ := whole.Gradient(t.Context(), points[1], seed); err != nil || want.Failure != "" || !slices.Equal(got[1].Values, want.Values) || !slices.Equal(gradient, wantGradient) {
		t.Errorf("got %v and %v, want %v and %v; error %v", got[1], gradient, want, wantGradient, err)
	}
}

// On a function for each cell, the network is the model at every point, whichever branch each law is on there.
func TestTheNetworkFollowsLawsThatSwitch(t *testing.T) {
	for name, c := range map[string]struct{ kind, rows, edits string }{
		"drains":          {"drn", "1 3 3 12 50\n2 4 2 12 3000", `set "drn.elev" { to = 10.7 + prior.c[1] }`},
		"changing drains": {"drn", "1 3 3 11.8 50|1 3 3 11.75 20\n2 4 2 11.7 300", `scale "drn.cond" { by = prior.c[2] * (1 + t) }`},
		"rivers":          {"riv", "1 4 2 11.9 15 11.8\n1 4 3 12.1 1 11.9", ""},
		"evaporation":     {"evt", "1 4 2 11.9 1e-3 0.2 0.4 0.7\n1 3 5 12.2 2e-3 0.2 0.5 0.2", `scale "evt.depth" { by = prior.c[0] }`},
	} {
		model, sites := projectable(t, 0, map[string]string{c.kind: c.rows}, c.kind, c.edits)
		projection := onEachCell(t, model)
		if !projection.Info().Projectable {
			t.Fatalf("%s: it is no network", name)
		}
		points, _ := model.request.Unknowns.Draw(t.Context(), rand.New(rand.NewPCG(1, 2)), 40)
		seed, flows := sdk.AdjointSeed{Base: []float64{1, -2, 1, 0.03, 0.02, 0.05}}, map[float32]int{}
		for _, point := range points {
			want, wantGradient, _ := model.Gradient(t.Context(), point, seed)
			got, gradient, err := projection.(sdk.Differentiable).Gradient(t.Context(), point, seed)
			if err != nil || want.Failure != "" || !floats.EqualApprox(got.Values, want.Values, 1e-5) || !floats.EqualApprox(gradient, wantGradient, 1e-4) {
				t.Fatalf("%s at %v: values %v, want %v; gradient %v, want %v; error %v", name, point, got, want, gradient, wantGradient, err)
			}
			flows[float32(want.Values[sites.Count-1])]++
		}
		// A flow repeats where no entry of its package follows the head.
		if len(flows) == len(points) || len(flows) < len(points)/8 {
			t.Errorf("%s: the points do not lie on several branches: %v", name, flows)
		}
	}
}
