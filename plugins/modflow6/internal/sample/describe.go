package sample

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Values returns every variable's cells, names and values at every step, under keys such as "riv-1.2 cond at 3".
func Values(sim *simulation.Simulation, edits map[*simulation.Variable]func(step int) []float64) map[string]string {
	all := map[string]string{}
	for _, p := range sim.Packages {
		for i, v := range p.Variables {
			for step := range sim.Steps {
				span := v.SpanAt(step)
				values := span.At(step, nil)
				if edits[v] != nil {
					values = edits[v](step)
				}
				all[fmt.Sprintf("%s.%d %s at %d", p.Name, i, v.Name, step)] = fmt.Sprint(span.Cells, span.Names, values)
			}
		}
	}
	return all
}

// Same fails a test where two results of [Values] differ.
func Same(t testing.TB, got, want map[string]string) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("got %d values, want %d", len(got), len(want))
	}
	for _, key := range slices.Sorted(maps.Keys(want)) {
		if got[key] != want[key] {
			t.Errorf("%s: got %s, want %s", key, got[key], want[key])
		}
	}
}
