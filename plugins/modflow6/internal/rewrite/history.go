package rewrite

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// course is what an entry does within a period.
type course uint8

const (
	// steady is one number for the period.
	steady course = iota
	// linked is a series of the files, unchanged.
	linked
	// varying needs a new series.
	varying
)

// history has the course of each entry of a variable in each period.
type history [][]course

func (h history) varies() bool {
	return slices.ContainsFunc(h, func(courses []course) bool { return slices.Contains(courses, varying) })
}

func seriesName(span *simulation.Span, entry int) string {
	switch {
	case span.Series == nil:
		return ""
	case len(span.SeriesNames) == 1:
		return span.SeriesNames[0]
	default:
		return span.SeriesNames[entry]
	}
}

// history follows a variable through the steps. With keep, an entry keeps a series that the edit does not change.
func (e *editor) history(v *simulation.Variable, keep bool) history {
	h := make(history, e.periods())
	for period := range h {
		first, span := e.firstSteps[period], v.SpanAt(e.firstSteps[period])
		courses, changed := make([]course, len(span.Values)), make([]bool, len(span.Values))
		var initial, original []float64
		for step := first; step < e.firstSteps[period+1] && (e.edits[v] != nil || !keep); step++ {
			values := e.values(v, step)
			if original = span.At(step, original[:0]); step == first {
				initial = values
			}
			for i, value := range values {
				if changed[i] = changed[i] || value != original[i] || !keep; value != initial[i] {
					courses[i] = varying
				}
			}
		}
		for i := range courses {
			switch {
			case seriesName(span, i) == "":
			case !changed[i]:
				courses[i] = linked
			case e.sim.Adaptive:
				// Its values at the steps that MODFLOW will choose are not known.
				deck.Fail(e.p.Place, "change an auxiliary multiplier instead, or give fixed steps", "with ATS, %s.%s cannot be changed where it follows the time series %q", e.p.Name, v.Name, seriesName(span, i))
			}
		}
		h[period] = courses
	}
	return h
}

// words returns what to write for each entry of a variable in each period: a number, or the name of a series.
func (e *editor) words(v *simulation.Variable, h history) [][]string {
	names := e.addSeries(v, h)
	all := make([][]string, len(h))
	for period, courses := range h {
		first := e.firstSteps[period]
		words := make([]string, len(courses))
		for i, value := range e.values(v, first) {
			switch courses[i] {
			case steady:
				words[i] = deck.Format(value)
			case linked:
				words[i] = e.name(seriesName(v.SpanAt(first), i))
			case varying:
				words[i] = names[i]
			}
		}
		if all[period] = words; period > 0 && slices.Equal(words, all[period-1]) {
			all[period] = all[period-1]
		}
	}
	return all
}

// table is the new time series of a package. They are stepwise, with a record at the start of each step.
type table struct {
	prefix  string
	names   []string
	columns [][]float64
	// known has the name of each column, by its text, so that entries with the same values share one.
	known map[string]string
}

// addSeries makes a series for each entry that varies within some period, and returns their names by entry.
// They cover all steps, since MODFLOW checks a series' value of the step before it comes into use.
func (e *editor) addSeries(v *simulation.Variable, h history) map[int]string {
	columns := map[int][]float64{}
	for _, courses := range h {
		for entry, c := range courses {
			if c == varying && columns[entry] == nil {
				columns[entry] = make([]float64, len(e.sim.Steps))
			}
		}
	}
	for step := 0; step < len(e.sim.Steps) && len(columns) > 0; step++ {
		for entry, value := range e.values(v, step) {
			if column := columns[entry]; column != nil {
				column[step] = value
			}
		}
	}
	names, t := map[int]string{}, &e.table
	for _, entry := range slices.Sorted(maps.Keys(columns)) {
		if t.known == nil {
			t.known, t.prefix = map[string]string{}, e.freshPrefix()
		}
		key := fmt.Sprint(columns[entry])
		if t.known[key] == "" {
			t.known[key] = t.prefix + strconv.Itoa(len(t.names)+1)
			t.names, t.columns = append(t.names, t.known[key]), append(t.columns, columns[entry])
		}
		names[entry] = t.known[key]
	}
	return names
}

// addTable adds the file of the new time series, if there are any.
func (e *editor) addTable() {
	t := &e.table
	if t.names == nil {
		return
	}
	records := NewBlock(Text("timeseries"))
	record := func(time float64, step int) {
		words := []string{" ", deck.Format(time)}
		for _, column := range t.columns {
			words = append(words, deck.Format(column[step]))
		}
		records.Lines = append(records.Lines, &Line{Text: strings.Join(words, " ")})
	}
	for step, start := range e.starts() {
		record(start, step)
	}
	record(e.afterEnd(), len(e.sim.Steps)-1)
	attributes := NewBlock(Text("attributes"), Text("  NAMES %s", strings.Join(t.names, " ")), Text("  METHOD stepwise"))
	e.file.AddOption(Naming("  TS6 FILEIN", NewFile(e.file.Name+".ts", attributes, records), ""))
}

// starts yields each step that has a length, with the time at which it starts.
func (e *editor) starts() iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		start := 0.0
		for i, step := range e.sim.Steps {
			if step.Length > 0 && !yield(i, start) {
				return
			}
			start = step.End
		}
	}
}

// afterEnd returns a time that MODFLOW does not reach, however it rounds.
func (e *editor) afterEnd() float64 { return 2 * e.sim.Steps[len(e.sim.Steps)-1].End }

// freshPrefix returns one that starts the name of none of the package's own series, which may be those of an earlier copy.
func (e *editor) freshPrefix() string {
	prefix := "edit_"
	for n := 2; slices.ContainsFunc(e.file.Block("options").Lines, func(l *Line) bool {
		return l.reference != nil && l.reference.Node != nil && strings.Contains(strings.ToLower(l.reference.Node.Text), prefix)
	}); n++ {
		prefix = fmt.Sprintf("edit%d_", n)
	}
	return prefix
}
