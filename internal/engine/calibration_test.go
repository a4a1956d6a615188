package engine

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/store"
)

var replications = flag.Int("replications", 0, "data sets in the simulation-based calibration")

// A well's position, a recharge field and its precision are all drawn from the prior.
const hierarchicalFlow = `
variable "seed" {}
variable "tolerance" {}

hyperprior "gamma" "gamma" {
  shape      = 4
  rate       = 4
  truth_seed = var.seed
}
prior "gaussian" "recharge" {
  nodes      = { x = linspace(0, 1, 4), y = linspace(0, 1, 4) }
  precision  = hyperprior.gamma
  truth_seed = var.seed
  kle {
    kernel = "gaussian"
    length = 0.5
    terms  = 3
  }
}
prior "uniform" "well" {
  lower      = [0.2, 0.2]
  upper      = [0.8, 0.8]
  truth_seed = var.seed
}
forward "darcy" "aquifer" {
  grid {
    x = linspace(0, 1, 11)
    y = linspace(0, 1, 11)
  }
  conductivity = 1 + x
  source       = prior.recharge
  boundary "west" { head = 0 }
  boundary "east" { head = 0 }
  well "w" {
    at    = prior.well
    rate  = 1
    width = 0.15
  }
}
observations "heads" {
  simulate = forward.aquifer
  at       = { x = [0.2, 0.4, 0.6, 0.8], y = [0.1, 0.5, 0.9] }
  noise    = 0.001
  seed     = var.seed
}
reduction "lsscm" "poor" {
  model = forward.aquifer
  order = 1
}
sampler "auto" "s" {
  model     = reduction.poor
  ess       = 200
  tolerance = var.tolerance
}`

// calibrate returns, for each of four values, how far the ranks of the truth among
// the draws are from uniform: the Anderson–Darling statistic, which weighs the tails.
func calibrate(t *testing.T, tolerance string, sets int) []float64 {
	p := newProject(t, hierarchicalFlow)
	p.Mode, p.Verify = store.Replace, tolerance != "null"
	ranks := make([][]float64, 4)
	for seed := range sets {
		p.Variables, p.Seed = []string{fmt.Sprint("seed=", seed), "tolerance=" + tolerance}, new(uint64(seed))
		unknowns := p.run().Samplers["s"].Unknowns
		for k, name := range []string{"well", "well", "gamma", "recharge"} {
			truth, draws, below, count := unknowns[name].Truth, p.stored("s", name), 0.5, 1.0
			index := k % len(truth)
			for draw := range slices.Chunk(draws, len(truth)) {
				if count++; draw[index] < float64(truth[index]) {
					below++
				}
			}
			ranks[k] = append(ranks[k], below/count)
		}
	}
	var statistics []float64
	for _, u := range ranks {
		slices.Sort(u)
		statistic := -float64(sets)
		for i := range u {
			statistic -= float64(2*i+1) / float64(sets) * (math.Log(u[i]) + math.Log(1-u[sets-1-i]))
		}
		statistics = append(statistics, statistic)
	}
	t.Logf("Anderson–Darling statistics over %d data sets: %.2f", sets, statistics)
	return statistics
}

// critical is the statistic that uniform ranks exceed once in a thousand times.
const critical = 6.0

func TestRanksAreUniformUnderATolerance(t *testing.T) {
	if *replications == 0 {
		t.Skip("it makes dozens of runs: pass -replications, as .ci/run does")
	}
	t.Parallel()
	if worst := slices.Max(calibrate(t, "0.02", *replications)); worst > critical {
		t.Errorf("the ranks are not uniform: %g", worst)
	}
}

func TestRanksAreNotUniformUnderAPoorSurrogate(t *testing.T) {
	if *replications == 0 {
		t.Skip("it makes dozens of runs: pass -replications, as .ci/run does")
	}
	t.Parallel()
	if worst := slices.Max(calibrate(t, "null", *replications/2)); worst < critical {
		t.Errorf("the calibration does not notice the poor surrogate: %g", worst)
	}
}
