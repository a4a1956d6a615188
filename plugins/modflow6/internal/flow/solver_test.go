package flow

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

var steady = []string{"1 1 1"}

func TestResistancesInSeriesAddUp(t *testing.T) {
	sim := read(t, sample.Model("", steady, sample.Strip(4, 0, "INTERNAL\n1 2 4 8", "").And(sample.Files{
		"chd": sample.List("", "1 1 1 30"), "ghb": sample.List("", "1 1 4 10 50"),
		"hfb": sample.Block("DIMENSIONS", "MAXHFB 1") + sample.Block("PERIOD 1", "1 1 2 1 1 3 0.05"),
	})))
	// Half a cell is 5 long, and each face is 10 by 20.
	toThird := (5/1.0 + 10/2.0 + 5/4.0 + 1/0.05) / 200
	flow := 20 / (toThird + (5/4.0+5/8.0)/200 + 1/50.0)
	got := atEnd(t, sim, head(2), of(sim, "chd", balance.NetInflow, balance.All), of(sim, "ghb", balance.NetInflow, balance.All),
		balance.Gauge{Quantity: balance.FaceFlow, ID: 1, ID2: 2}, balance.Gauge{Quantity: balance.Drawdown, ID: 2})
	wantClose(t, got.Values, []float64{30 - flow*toThird, flow, -flow, -flow, flow*toThird - 15}, 1e-9)
}

func dupuit(columns int, formulation, averaging string) (files sample.Files, exact float64) {
	length, recharge := 10*float64(columns-1), 40/float64(columns*columns)/10
	x := 10 * float64(columns/2)
	return sample.Model(formulation, steady, sample.Strip(columns, 1, "CONSTANT 3", averaging).And(sample.Files{
		"chd": sample.List("", "1 1 1 12", fmt.Sprint("1 1 ", columns, " 6")),
		"rch": sample.Block("OPTIONS", "READASARRAYS") + sample.Block("PERIOD 1", "RECHARGE", fmt.Sprint("CONSTANT ", recharge)),
	})), math.Sqrt(144 - (144-36)*x/length + recharge/3*x*(length-x))
}

func TestWaterTableIsDupuitsParabola(t *testing.T) {
	gap := func(columns int, formulation, averaging string) float64 {
		files, exact := dupuit(columns, formulation, averaging)
		return math.Abs(atEnd(t, read(t, files), head(columns/2)).Values[0] - exact)
	}
	if got := gap(11, "", "ALTERNATIVE_CELL_AVERAGING AMT-HMK"); got > 1e-7 {
		t.Errorf("the mean thickness, which is exact, is off by %g", got)
	}
	for formulation, order := range map[string]float64{"": 2, "NEWTON": 1} {
		if got := math.Log2(gap(81, formulation, "") / gap(161, formulation, "")); math.Abs(got-order) > 0.2 {
			t.Errorf("%q converges with order %.2f, want %g", formulation, got, order)
		}
	}
}

func TestConductivityFollowsItsEllipsoid(t *testing.T) {
	sim := read(t, sample.Model("", steady, sample.Strip(2, 0, "CONSTANT 8\nK22\nCONSTANT 2\nANGLE1\nCONSTANT 30", "").And(sample.Files{
		"chd": sample.List("", "1 1 1 31"), "wel": sample.List("", "1 1 2 -100"),
	})))
	wantClose(t, atEnd(t, sim, head(1)).Values, []float64{31 - 100*(0.75/8+0.25/2)/20}, 1e-9)
}

func TestStoredWaterDecaysByBackwardEuler(t *testing.T) {
	for convertible, capacity := range []float64{1e-3 * 20 * 100, 0.1 * 100} {
		sim := read(t, sample.Model("", []string{"8 4 1"}, sample.Strip(1, 0, "CONSTANT 1", "").And(sample.Files{
			"ghb": sample.List("", "1 1 1 5 3"),
			"sto": sample.Block("OPTIONS", "SS_CONFINED_ONLY") + sample.Block("GRIDDATA", fmt.Sprint("ICONVERT\nCONSTANT ", convertible), "SS\nCONSTANT 1e-3", "SY\nCONSTANT 0.1"),
		})))
		after := func(steps float64) float64 { return 5 + 10*math.Pow(1+3*2/capacity, -steps) }
		got := solved(t, prepared(t, sim, []Site{at(0.5, head(0)), at(4.5, head(0)), at(8, head(0))}, nil))
		wantClose(t, got.Values, []float64{after(1), 0.75*after(2) + 0.25*after(3), after(4)}, 1e-8)
	}
}

func TestBoundariesSwitchAtTheirLevels(t *testing.T) {
	// A general head of conductance 10 at 10 holds the cell, so its head is 10 + flow/10.
	for _, c := range []struct {
		kind, text string
		flow       float64
	}{
		{"drn", sample.List("", "1 1 1 11 5"), 0},
		{"drn", sample.List("", "1 1 1 7 5"), -10},
		{"drn", sample.List("AUXILIARY d\nAUXDEPTHNAME d", "1 1 1 7 10 4"), -10},
		{"riv", sample.List("", "1 1 1 13 5 9"), 10},
		{"riv", sample.List("", "1 1 1 16 5 15"), 5},
		{"evt", sample.List("", "1 1 1 8 0.1 4"), -10},
		{"evt", sample.List("", "1 1 1 11 0.2 4"), -10},
		{"wel", sample.List("AUTO_FLOW_REDUCE 0.9", "1 1 1 -20"), -10},
	} {
		sim := read(t, sample.Model("", steady, sample.Strip(1, 1, "CONSTANT 1", "").And(sample.Files{"ghb": sample.List("", "1 1 1 10 10"), c.kind: c.text})))
		wantClose(t, atEnd(t, sim, head(0), of(sim, c.kind, balance.NetInflow, balance.All)).Values, []float64{10 + c.flow/10, c.flow}, 1e-8)
	}
}

func TestStreamFollowsManningAndItsDiversion(t *testing.T) {
	sim := read(t, sample.Model("", steady, sample.Strip(1, 0, "CONSTANT 1", "").And(sample.Files{
		"ghb": sample.List("", "1 1 1 10 10"),
		"sfr": sample.Block("DIMENSIONS", "NREACHES 3") +
			sample.Block("PACKAGEDATA", "1 0 0 0 10 2 1e-2 18 1 0 0.04 2 1 1", "2 1 1 1 10 2 1e-2 18 0.5 0.001 0.04 1 1 0", "3 1 1 1 10 2 1e-2 18 1 1 0.04 1 0 0") +
			sample.Block("CONNECTIONDATA", "1 -2 -3", "2 1", "3 1") + sample.Block("DIVERSIONS", "1 1 3 UPTO") + sample.Block("PERIOD 1", "1 INFLOW 5", "1 DIVERSION 1 0.5"),
	})))
	got := atEnd(t, sim, of(sim, "sfr", "depth", 0), of(sim, "sfr", "inflow", 1), of(sim, "sfr", "sfr", 2),
		of(sim, "sfr", "depth", 1), of(sim, "sfr", "sfr", 1), head(0)).Values
	// Manning's flow is 5·depth^(5/3). The second reach is perched, and the third loses all that it gets.
	depth, leakage := got[3], got[4]
	wantClose(t, got, []float64{1, 4.5, 0.5, math.Pow((4.5-leakage/2)/5, 0.6), 0.001 * 20 / 0.5 * (depth + 0.5), 10 + (0.5+leakage)/10}, 1e-8)
}

func TestMultiaquiferWellLosesThiemsHead(t *testing.T) {
	conductance := 2 * math.Pi * 3 * 20 / math.Log(10/math.Sqrt(8*math.Pi)/0.1)
	for setting, rate := range map[string]float64{"": -400, "1 HEAD_LIMIT 29": -1 / (1/conductance + 1/1000.0)} {
		sim := read(t, sample.Model("", steady, sample.Strip(1, 0, "CONSTANT 3", "").And(sample.Files{
			"ghb": sample.List("", "1 1 1 30 1000"),
			"maw": sample.Block("DIMENSIONS", "NMAWWELLS 1") + sample.Block("PACKAGEDATA", "1 0.1 0 15 THIEM 1") +
				sample.Block("CONNECTIONDATA", "1 1 1 1 1 20 0 0 0") + sample.Block("PERIOD 1", "1 RATE -400", setting),
		})))
		got := atEnd(t, sim, of(sim, "maw", balance.Head, 0), of(sim, "maw", balance.NetInflow, balance.All))
		wantClose(t, got.Values, []float64{30 + rate/1000 + rate/conductance, rate}, 1e-7)
	}
}

func TestOverpumpedCellDriesAndReadsItsBottom(t *testing.T) {
	packages := sample.Strip(3, 1, "CONSTANT 1", "").And(sample.Files{"chd": sample.List("", "1 1 1 5"), "wel": sample.List("", "1 1 3 -8")})
	sim := read(t, sample.Model("", steady, packages))
	got := atEnd(t, sim, head(1), head(2), of(sim, "wel", balance.NetInflow, balance.All))
	if wantClose(t, got.Values, []float64{5, 0, 0}, 1e-8); !slices.Equal(got.DrySites, []int{1}) || got.DriedCells != 1 {
		t.Errorf("without NEWTON the result is %+v", got)
	}
	// Under NEWTON each face conducts by the thickness upstream, and the pump goes on.
	sim = read(t, sample.Model("NEWTON", steady, packages.With(t, "wel", "-8", "-15")))
	got = atEnd(t, sim, head(1), head(2), of(sim, "wel", balance.NetInflow, balance.All))
	if wantClose(t, got.Values, []float64{2, 0, -15}, 1e-5); !slices.Equal(got.DrySites, []int{1}) || got.DriedCells != 0 {
		t.Errorf("under NEWTON the result is %+v", got)
	}
}

// While the heads are below the drain nothing holds them, and the first move is as good as infinite.
func TestStartBelowTheOnlyDrainDriesNoCell(t *testing.T) {
	const side = 9
	for seed := range uint64(6) {
		random, conductivity := rand.New(rand.NewPCG(seed, 0)), "INTERNAL"
		for range 2 * side * side {
			conductivity += fmt.Sprint("\n", math.Exp(2+random.NormFloat64()))
		}
		square := func(outlet sample.Files) *simulation.Simulation {
			packages := sample.Strip(side, 1, conductivity, "").And(sample.Files{"wel": sample.List("", "1 9 9 50")}).And(outlet)
			return read(t, sample.Model("", steady, packages).With(t, "m.dis", "NROW 1", fmt.Sprint("NROW ", side),
				"m.dis", "NLAY 1", "NLAY 2", "m.dis", "BOTM\nCONSTANT 0", "BOTM LAYERED\nCONSTANT 10\nCONSTANT 0"))
		}
		got := atEnd(t, square(sample.Files{"drn": sample.List("", "1 1 1 16 1000")}), head(0))
		if wantClose(t, got.Values, []float64{16.05}, 1e-8); got.DriedCells > 0 {
			t.Errorf("seed %d: %d cells went dry", seed, got.DriedCells)
		}
		// Evaporation can take only 10 of the 50, so there is no solution.
		flooded := square(sample.Files{"evt": sample.List("", "1 1 1 18 0.1 5")})
		if got, err := prepared(t, flooded, []Site{at(1, head(0))}, nil).Solve(t.Context()); !errors.As(err, new(*Failure)) {
			t.Errorf("seed %d: a flooded aquifer gives %+v and %v", seed, got, err)
		}
	}
}

// A thin sheet of water runs down a staircase, from a start at which every cell is dry.
func TestNewtonConvergesFromADryStart(t *testing.T) {
	const columns = 40
	var bottoms []string
	for column := range columns {
		bottoms = append(bottoms, fmt.Sprint(19-column/4*2))
	}
	sim := read(t, sample.Model("NEWTON", steady, sample.Strip(columns, 1, "CONSTANT 1", "").And(sample.Files{
		"wel": sample.List("", "1 1 1 0.01"), "drn": sample.List("", fmt.Sprint("1 1 ", columns, " 1.5 1")),
	})).With(t, "m.dis", "BOTM\nCONSTANT 0", "BOTM\nINTERNAL\n"+strings.Join(bottoms, " "), "m.ic", "15", "-50"))
	wantClose(t, atEnd(t, sim, of(sim, "drn", balance.NetInflow, balance.All), head(columns-1)).Values, []float64{-0.01, 1.51}, 1e-7)
}

// Ponds in a washboard of hollows, which leak through clay, have to fill before they spill.
func TestNewtonFillsAndSpillsPonds(t *testing.T) {
	const columns = 60
	var bottoms []string
	for column := range columns {
		bottoms = append(bottoms, fmt.Sprint(600-3*column+column%5*8))
	}
	sim := read(t, sample.Model("NEWTON", steady, sample.Strip(columns, 1, "CONSTANT 25\nK33\nCONSTANT 1e-6", "").And(sample.Files{
		"wel": sample.List("", "1 1 1 0.5"), "ghb": sample.List("", fmt.Sprint("2 1 ", columns, " 10 1"), fmt.Sprint("1 1 ", columns, " 460 100")),
	})).With(t, "m.dis", "NLAY 1", "NLAY 2", "m.dis", "TOP\nCONSTANT 20", "TOP\nCONSTANT 2000",
		"m.dis", "BOTM\nCONSTANT 0", "BOTM LAYERED\nINTERNAL\n"+strings.Join(bottoms, " ")+"\nCONSTANT 0"))
	got := atEnd(t, sim, of(sim, "ghb", balance.NetInflow, balance.All), head(0)).Values
	if wantClose(t, got, []float64{-0.5}, 1e-5); got[1] < 620 || got[1] > 620.1 {
		t.Errorf("the first pond stands at %g, and its rim at 620", got[1])
	}
}

func TestOverdrawnAquiferNamesItsCause(t *testing.T) {
	sim := read(t, sample.Model("NEWTON", steady, sample.Strip(5, 1, "CONSTANT 1", "").And(sample.Files{
		"riv": sample.List("", "1 1 1 12 1 10"), "wel": sample.List("", "1 1 5 -3"),
	})))
	if _, err := prepared(t, sim, []Site{at(1, head(1))}, nil).Solve(t.Context()); !errors.As(err, new(*balance.Overdrawn)) {
		t.Errorf("pumping 3 beside a river that gives 2 ends in %v", err)
	}
}

func TestCellsThatNothingHolds(t *testing.T) {
	pocket := func(well string) sample.Files {
		return sample.Model("", steady, sample.Strip(5, 0, "CONSTANT 1", "").And(sample.Files{"chd": sample.List("", "1 1 1 30"), "wel": sample.List("", well)})).
			With(t, "m.dis", "BOTM", "IDOMAIN\nINTERNAL\n1 1 0 1 1\nBOTM")
	}
	wantClose(t, atEnd(t, read(t, pocket("1 1 2 -20")), head(1), head(4)).Values, []float64{29, 15}, 1e-9)
	for _, files := range []sample.Files{pocket("1 1 5 -20"), pocket("1 1 5 20").With(t, "m.npf", "CONSTANT 0", "CONSTANT 1")} {
		if result, err := prepared(t, read(t, files), []Site{at(1, head(1))}, nil).Solve(t.Context()); !errors.As(err, new(*Failure)) {
			t.Errorf("a well in a closed pocket gives %v and %v", result, err)
		}
	}
}

func TestRandomModelsConserveWater(t *testing.T) {
	for seed := range uint64(*models) {
		sim := read(t, sample.Random(seed))
		var sites []Site
		kinds := strings.Fields("sto chd wel drn riv ghb rch evt sfr maw")
		for _, step := range sim.Steps {
			for _, kind := range kinds {
				sites = append(sites, at(step.End, of(sim, kind, balance.NetInflow, balance.All)))
			}
		}
		for flows := range slices.Chunk(solved(t, prepared(t, sim, sites, nil)).Values, len(kinds)) {
			net, gross := 0.0, 0.0
			for _, flow := range flows {
				net, gross = net+flow, gross+math.Abs(flow)
			}
			if !(math.Abs(net) < 1e-6*gross) {
				t.Errorf("seed %d: the flows %.4g sum to %g", seed, flows, net)
			}
		}
	}
}

func TestASolveDependsOnItsPointAlone(t *testing.T) {
	for seed := range uint64(4) {
		sim := read(t, sample.Random(seed))
		edits, point, _ := wobbled(sim, func(label string) bool { return label == "npf.k" || label == "sfr.inflow" })
		used := prepared(t, sim, everything(sim), edits)
		point[0], point[1] = -0.4, 0.5
		gradientOf(t, used, len(point), 1)
		point[0], point[1] = 0.3, -0.1
		if a, b := solved(t, used).Values, solved(t, used.NewSolver(edits)).Values; !slices.Equal(a, b) {
			t.Errorf("seed %d: a used solver gives %v, and a new one %v", seed, a, b)
		}
	}
}
