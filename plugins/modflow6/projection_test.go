package modflow6

import (
	"fmt"
	"math"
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
func projectable(t *testing.T, cellType int, more map[string]string) (*solved, sdk.Sites) {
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
		packages[kind] = list(strings.Split(rows, "|")...)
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
		{Name: sdk.CoordinateLayer, Numbers: [][]float64{{2, 1, 1, 1, 1, 1}}}, {Name: sdk.CoordinateFlow, Texts: []string{"", "", "", "chd", "ghb", "wel"}},
	}
	for site := 3; site < sites.Count; site++ {
		sites.X[site], sites.Y[site], sites.Coordinates[0].Numbers[0][site] = math.NaN(), math.NaN(), math.NaN()
	}
	config := sdktest.Config(t, schema(), fmt.Sprintf(`simulation = %q
		scale "npf.k" { by = prior.c[layer - 1] }
		scale "sto.ss" { by = prior.c[2] }
		scale "ghb.cond" { by = prior.c[2] * prior.c[3] }
		scale "chd.head" { by = 1 + prior.c[3] / 20 }
		scale "wel.q" { by = prior.c[3] * (1 + t / 10) }`, filepath.ToSlash(filepath.Join(dir, "mfsim.nam"))), unknowns)
	model, err := newModel(t.Context(), sdk.ModelRequest{Config: config, Unknowns: unknowns, Sites: sites})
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
		"a drain that is added": {more: map[string]string{"drn": "1 3 3 30 5|1 3 3 5 5"}},
		"water table":           {cellType: 1},
	} {
		model, sites := projectable(t, c.cellType, c.more)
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
