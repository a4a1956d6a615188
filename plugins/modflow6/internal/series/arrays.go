package series

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Arrays is a time-array series. It is a [simulation.Series] for the steps that it has covered.
type Arrays struct {
	Name   string
	clock  *Series
	arrays [][]float64
	steps  map[int][]term
}

// ReadArrays reads a TAS6 file whose arrays have size values.
func ReadArrays(file *deck.File, size int) *Arrays {
	clock := readAttributes(file)[0]
	if clock.method == linearEnd {
		deck.Fail(deck.Place{File: file.Name}, "write STEPWISE or LINEAR", "a time-array series cannot use LINEAREND")
	}
	a := &Arrays{Name: clock.Name, clock: clock, steps: map[int][]term{}}
	for block := file.Need("time"); block != nil; block = file.Optional("time") {
		clock.add(&block.Header, block.Header.Float("the time"))
		a.arrays = append(a.arrays, block.OnlyFloats(a.Name, size))
	}
	return a
}

// Cover prepares the steps from first to before last.
func (a *Arrays) Cover(steps []simulation.Step, first, last int, user deck.Place) {
	for step := first; step < last; step++ {
		start, end := startOf(steps, step), steps[step].End
		a.steps[step] = a.clock.terms(start, end, user)
		// At an instant, and unlike a time series, these have already taken the value of a record of that time.
		for record := 0; start == end && record < len(a.arrays); record++ {
			if a.clock.times[record] == end {
				a.steps[step] = []term{{record, 1}}
			}
		}
	}
}

// Fill overwrites all values with those of a step.
func (a *Arrays) Fill(step int, values []float64) {
	clear(values)
	for _, t := range a.steps[step] {
		weight := t.weight * a.clock.factor
		for i, value := range a.arrays[t.record] {
			values[i] += weight * value
		}
	}
}
