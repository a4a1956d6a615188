package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
)

// largeProblem is a row of the study multiscale.
type largeProblem struct {
	name string
	// cells counts those along a side, and fewCells those of the grid on which solves are counted.
	cells, fewCells int
	// routes are the reduced ones, separated by commas.
	routes string
	// write puts any files in a folder, and returns the workflow up to its reductions.
	write func(dir string, cells int) (string, error)
}

func largeProblems() []largeProblem {
	return []largeProblem{
		{name: "zones", cells: 512, fewCells: 48, routes: "gmsfem,gmsfem+pod,pod,lsscm", write: channels("prior.k[floor(4 * x) + 4 * floor(4 * y)]", `
prior "lognormal" "k" {
  mu         = 0
  sigma      = 0.7
  size       = 16
  truth_seed = 1
}`)},
		{name: "field", cells: 512, fewCells: 48, routes: "gmsfem,pod,lsscm", write: channels("exp(prior.log_k)", `
prior "gaussian" "log_k" {
  nodes      = { x = linspace(0, 1, 41), y = linspace(0, 1, 41) }
  mean       = 0
  truth_seed = 1

  kle {
    kernel   = "matern"
    length   = 0.3
    variance = 0.5
    terms    = 100
  }
}`)},
		{name: "modflow", cells: 200, fewCells: 16, routes: "gmsfem+pod,pod,lsscm", write: writeLayers},
	}
}

// channels returns the problem of channels.hcl, whose rock is multiplied by a formula in a prior.
func channels(factor, prior string) func(string, int) (string, error) {
	return func(_ string, cells int) (string, error) {
		text, err := os.ReadFile("bench/channels.hcl")
		return strings.NewReplacer("local.factor", factor, "default = 512", fmt.Sprint("default = ", cells)).Replace(string(text)) + prior, err
	}
}

const layersWorkflow = `
prior "lognormal" "k" {
  mu         = 0
  sigma      = 0.5
  size       = 20
  truth_seed = 1
}

forward "modflow6" "site" {
  simulation = "mfsim.nam"

  scale "npf.k" { by = prior.k[layer - 1] }
  scale "npf.k33" { by = prior.k[layer + 9] }
}

observations "heads" {
  simulate = forward.site
  at       = { x = linspace(1100, 8700, 5), y = linspace(1100, 8700, 5), layer = [2, 5, 8, 10] }
  noise    = 0.05
}
`

// writeLayers writes a steady, confined MODFLOW model of 10 km by 10 km by 100 m. Its ten layers are
// aquifers and aquitards that each vary by a factor of some hundreds. Recharge feeds 20 wells, between a fixed and a general head.
func writeLayers(dir string, n int) (string, error) {
	const side, layers, wells = 10_000.0, 10, 20
	medians := [layers]float64{10, 10, 0.1, 5, 5, 0.05, 10, 10, 1, 5}
	var k, k33, bottoms, west, east, pumps strings.Builder
	for layer := 1; layer <= layers; layer++ {
		fmt.Fprintf(&bottoms, "CONSTANT %d\n", 100-10*layer)
		for cell := range n * n {
			x, y, phase := (float64(cell%n)+0.5)/float64(n), (float64(cell/n)+0.5)/float64(n), float64(layer*layer)
			value := medians[layer-1] * math.Exp(1.5*math.Sin(17*x+3*math.Sin(7*y+phase))+1.5*math.Sin(23*y+2*math.Cos(11*x)+2*phase))
			fmt.Fprintf(&k, "%.5g\n", value)
			fmt.Fprintf(&k33, "%.5g\n", value/10)
		}
		for row := 1; row <= n; row++ {
			fmt.Fprintf(&west, "%d %d 1 110\n", layer, row)
			fmt.Fprintf(&east, "%d %d %d 120 %g\n", layer, row, n, 2e4/float64(n*layers))
		}
	}
	for well := range wells {
		place := func(step float64) int { return 1 + int(float64(n)*(0.1+0.8*math.Mod(step*float64(well+1), 1))) }
		fmt.Fprintf(&pumps, "%d %d %d %d\n", layers-3*(well%3), place(0.7548776662), place(0.5698402910), -100-20*well)
	}
	block := func(name, body string) string {
		return fmt.Sprintf("BEGIN %s\n%s\nEND %s\n", name, body, strings.Fields(name)[0])
	}
	list := func(count int, rows string) string {
		return block("dimensions", fmt.Sprint("MAXBOUND ", count)) + block("period 1", rows)
	}
	files := map[string]string{
		"mfsim.nam": block("timing", "TDIS6 site.tdis") + block("models", "GWF6 site.nam site") + block("exchanges", "") + block("solutiongroup 1", "IMS6 site.ims site"),
		"site.tdis": block("dimensions", "NPER 1") + block("perioddata", "1 1 1"),
		"site.ims":  block("options", "COMPLEXITY simple"),
		"site.nam":  block("packages", "DIS6 site.dis\nIC6 site.ic\nNPF6 site.npf\nCHD6 site.chd\nGHB6 site.ghb\nRCH6 site.rch\nWEL6 site.wel"),
		"site.dis": block("dimensions", fmt.Sprintf("NLAY %d\nNROW %d\nNCOL %[2]d", layers, n)) +
			block("griddata", fmt.Sprintf("delr\nCONSTANT %g\ndelc\nCONSTANT %[1]g\ntop\nCONSTANT 100\nbotm LAYERED\n%s", side/float64(n), &bottoms)),
		"site.ic":  block("griddata", "strt\nCONSTANT 120"),
		"site.npf": block("griddata", fmt.Sprintf("icelltype\nCONSTANT 0\nk\nINTERNAL\n%sk33\nINTERNAL\n%s", &k, &k33)),
		"site.chd": list(layers*n, west.String()),
		"site.ghb": list(layers*n, east.String()),
		"site.wel": list(wells, pumps.String()),
		"site.rch": block("options", "READASARRAYS") + block("period 1", "recharge\nCONSTANT 2e-4"),
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			return "", err
		}
	}
	return layersWorkflow, nil
}
