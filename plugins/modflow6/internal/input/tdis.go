package input

import (
	"fmt"
	"math"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func (r *reader) readTiming(file *deck.File) {
	r.options(file, "TDIS", keywords{
		"time_units":      unit(&r.sim.TimeUnit),
		"start_date_time": func(line *deck.Line) { r.sim.Start = line.Word() },
		"ats6": func(line *deck.Line) {
			r.sim.Adaptive = true
			r.unsupported("ATS", line.Place)
		},
	})
	var count int
	dimensions(file, map[string]dimension{"nper": {&count, 1, maxSteps}})
	for period, line := range rows(file.Need("perioddata"), count) {
		r.firstSteps = append(r.firstSteps, len(r.sim.Steps))
		r.readPeriod(period, &line)
	}
	r.firstSteps = append(r.firstSteps, len(r.sim.Steps))
}

// unit takes the name of a unit, which may be given as unknown.
func unit(to *string) func(*deck.Line) {
	return func(line *deck.Line) {
		if word := line.Keyword(); word != "unknown" && word != "undefined" {
			*to = word
		}
	}
}

// readPeriod adds the steps of a period, whose lengths grow geometrically. The last takes up the rounding.
func (r *reader) readPeriod(period int, line *deck.Line) {
	length, count, growth := line.Float("perlen"), line.Int("nstp"), line.Float("tsmult")
	switch {
	case count < 1 || count > maxSteps-len(r.sim.Steps):
		line.Fail(fmt.Sprintf("give each period a step, and the simulation at most %d", maxSteps), "NSTP is %d", count)
	case length < 0:
		line.Fail("give a length of 0 or more", "PERLEN is %g", length)
	case growth <= 0 && length > 0:
		line.Fail("give a positive multiplier, or 1 for equal steps", "TSMULT is %g", growth)
	}
	start := 0.0
	if period > 0 {
		start = r.sim.Steps[len(r.sim.Steps)-1].End
	}
	step := length / float64(count)
	if growth != 1 && length > 0 {
		step = length * (1 - growth) / (1 - math.Pow(growth, float64(count)))
	}
	time := start
	for i := range count {
		if i > 0 {
			step *= growth
		}
		if i > 0 && i == count-1 {
			step = start + length - time
		}
		if length > 0 && (!(time+step > time) || math.IsInf(time+step, 0)) {
			line.Fail("use fewer steps, or a TSMULT nearer to 1", "step %d has the length %g, which cannot be added to the time %g", i+1, step, time)
		}
		time += step
		r.sim.Steps = append(r.sim.Steps, simulation.Step{Period: period, End: time, Length: step})
	}
}
