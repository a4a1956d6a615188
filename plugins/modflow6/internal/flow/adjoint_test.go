package flow

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/balance"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

var models = flag.Int("models", 8, "the number of random models")

// everything returns sites of each kind, at the ends of steps and between them.
func everything(sim *simulation.Simulation) (sites []Site) {
	for _, time := range []float64{1, 8, 41} {
		for cell := 0; cell < sim.Grid.Len(); cell += 5 {
			sites = append(sites, at(time, head(cell)))
		}
		for _, kind := range strings.Fields("sto chd wel drn riv ghb rch evt sfr maw") {
			sites = append(sites, Site{Gauges: []balance.Gauge{of(sim, kind, balance.NetInflow, balance.All)}, Weights: []float64{0.01}, Time: time})
		}
		sites = append(sites, at(time, of(sim, "sfr", "stage", 2)), at(time, of(sim, "maw", balance.Head, 0)),
			at(time, balance.Gauge{Quantity: balance.Drawdown, ID: 6}), at(time, balance.Gauge{Quantity: balance.FaceFlow, ID: 5, ID2: 6}))
	}
	return sites
}

func seedsOf(s *Solver, count int) (seeds [][]float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for k := range count {
		seeds = append(seeds, nil)
		for range s.sites {
			seeds[k] = append(seeds[k], random.NormFloat64())
		}
	}
	return seeds
}

func gradientOf(t *testing.T, s *Solver, dim, seeds int) (gradients [][]float64) {
	t.Helper()
	for range seeds {
		gradients = append(gradients, make([]float64, dim))
	}
	_, err := s.Record(t.Context())
	if err == nil {
		err = s.AddGradients(t.Context(), seedsOf(s, seeds), gradients)
	}
	if err != nil {
		t.Fatal(err)
	}
	return gradients
}

func TestGradientOfEveryVariableMatchesDifferences(t *testing.T) {
	mattered := map[string]bool{}
	for seed := range uint64(*models) {
		sim := read(t, sample.Random(seed))
		// Edited elevations take another path through the faces, so half of the models go without.
		edits, point, labels := wobbled(sim, func(label string) bool { return seed%4 < 2 || !strings.HasPrefix(label, "dis.") })
		s := prepared(t, sim, everything(sim), edits)
		weights, gradient := seedsOf(s, 1)[0], gradientOf(t, s, len(point), 1)[0]
		for k, label := range labels {
			var want float64
			agrees := func(step float64) bool {
				point[k] = step
				above := floats.Dot(weights, solved(t, s).Values)
				point[k] = -step
				want = (above - floats.Dot(weights, solved(t, s).Values)) / (2 * step)
				point[k] = 0
				return math.Abs(gradient[k]-want) <= 1e-4*math.Abs(want)+1e-8/step
			}
			// The longer step may span a kink, at which a boundary switches.
			if !agrees(1e-4) && !agrees(2e-6) {
				t.Errorf("seed %d: the derivative by %s is %.6g, want %.6g", seed, label, gradient[k], want)
			}
			mattered[label] = mattered[label] || math.Abs(want) > 0.01
		}
	}
	for _, label := range strings.Fields("dis.top dis.botm ic.strt npf.k npf.k22 npf.k33 npf.angle1 npf.angle3 sto.ss sto.sy hfb.hydchr chd.head wel.q wel.m " +
		"drn.elev drn.d riv.stage riv.rbot ghb.cond rch.recharge evt.surface evt.depth sfr.rhk sfr.man sfr.inflow sfr.stage maw.radius maw.rate maw.hk_skin") {
		if !mattered[label] {
			t.Errorf("no model depends on %s", label)
		}
	}
}

func TestCheckpointsAndBatchesKeepTheGradient(t *testing.T) {
	for seed := range uint64(4) {
		sim := read(t, sample.Random(seed).With(t, "m.tdis", "10 2 1.5", "10 7 1.2"))
		edits, point, _ := wobbled(sim, func(string) bool { return true })
		s := prepared(t, sim, everything(sim), edits)
		single, batch := gradientOf(t, s, len(point), 1), gradientOf(t, s, len(point), 3)
		wantClose(t, batch[0], single[0], 1e-5)
		// That leaves room for four states, and one seed at a time.
		s.stateBytes = 4 * 8 * s.Layout.Len
		wantClose(t, slices.Concat(gradientOf(t, s, len(point), 3)...), slices.Concat(batch...), 1e-4)
		if kept := len(s.tape.checkpoints) + len(s.tape.segment); kept >= s.Steps() {
			t.Errorf("%d states are kept for %d steps", kept, s.Steps())
		}
	}
}
