package series

import (
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// noData marks a time at which one series of a file has no record.
const noData = 3e30

// Series is one time series.
type Series struct {
	// Name is in lower case.
	Name string
	timeline
	file    string
	factor  float64
	records []float64
	// values are those of the steps that have been covered.
	values  []float64
	covered []bool
}

// Read returns the series of a TS6 file.
func Read(file *deck.File) []*Series {
	all := readAttributes(file)
	for line := range file.Need("timeseries").Lines() {
		time := line.Float("the time")
		for _, s := range all {
			if value := line.Float(s.Name); value != noData {
				s.add(line, time)
				s.records = append(s.records, value*s.factor)
			}
		}
	}
	return all
}

func (s *Series) add(line *deck.Line, time float64) {
	if n := len(s.times); n > 0 && time < s.times[n-1] {
		line.Fail("sort the records by time", "the time %g follows %g", time, s.times[n-1])
	}
	s.times = append(s.times, time)
}

func readAttributes(file *deck.File) (all []*Series) {
	block := file.Need("attributes")
	for line := range block.Lines() {
		switch key := line.Keyword(); key {
		case "name", "names":
			for _, name := range line.Keywords() {
				all = append(all, &Series{Name: name, file: file.Name, factor: 1})
			}
		case "method", "methods", "sfac", "sfacs":
			if all == nil {
				line.Fail("give NAME first", "%s comes before the names of the series", strings.ToUpper(key))
			}
			for _, s := range all {
				words := line
				// The singular gives one word for all.
				if shared := *line; !strings.HasSuffix(key, "s") {
					words = &shared
				}
				if strings.HasPrefix(key, "sfac") {
					s.factor = words.Float(key)
				} else {
					s.method = readMethod(words)
				}
			}
		case "autodeallocate":
		default:
			line.Fail("give NAME, METHOD or SFAC", "%s is no attribute of a series", datafile.Quote(key))
		}
	}
	if all == nil || all[len(all)-1].method == unset {
		block.Header.Fail("give NAME and METHOD", "the series lack a name or a method")
	}
	return all
}

func readMethod(line *deck.Line) method {
	word := line.Need("the method")
	m := map[string]method{"stepwise": stepwise, "linear": linear, "linearend": linearEnd}[strings.ToLower(word)]
	if m == unset {
		line.Fail("write STEPWISE, LINEAR or LINEAREND", "%s is no method of interpolation", datafile.Quote(word))
	}
	return m
}

// terms returns those of the value from start to end, for the line that uses the series.
func (s *Series) terms(start, end float64, user deck.Place) []term {
	if len(s.times) == 0 {
		deck.Fail(user, "add records to "+s.file, "the series %q has no values", s.Name)
	}
	terms, ok := s.over(start, end)
	if !ok {
		deck.Fail(user, "extend the series in "+s.file, "the series %q runs from %g to %g, but is needed from %g to %g", s.Name, s.times[0], s.times[len(s.times)-1], start, end)
	}
	return terms
}

// Value returns the value for the interval from start to end, which may be an instant.
func (s *Series) Value(start, end float64, user deck.Place) (value float64) {
	for _, t := range s.terms(start, end, user) {
		value += t.weight * s.records[t.record]
	}
	return value
}

// Cover works out the values of the steps from first to before last.
func (s *Series) Cover(steps []simulation.Step, first, last int, user deck.Place) {
	if s.values == nil {
		s.values, s.covered = make([]float64, len(steps)), make([]bool, len(steps))
	}
	for step := first; step < last; step++ {
		if !s.covered[step] {
			s.values[step], s.covered[step] = s.Value(startOf(steps, step), steps[step].End, user), true
		}
	}
}

func startOf(steps []simulation.Step, step int) float64 {
	if step == 0 {
		return 0
	}
	return steps[step-1].End
}

// Link ties an entry of a variable to a series.
type Link struct {
	Entry  int
	Series *Series
	// Place is the line that makes the link.
	Place deck.Place
}

// Links is the [simulation.Series] of a list. Each series must cover the steps that are asked for.
type Links []Link

// Fill overwrites the linked values with those of a step.
func (links Links) Fill(step int, values []float64) {
	for _, link := range links {
		values[link.Entry] = link.Series.values[step]
	}
}
