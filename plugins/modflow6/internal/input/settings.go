package input

import (
	"maps"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/series"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// settable is a variable of SFR or MAW while it is read. A line of a period sets one entry,
// which keeps that number or time series until another line sets it.
type settable struct {
	*simulation.Variable
	now   simulation.Span
	links map[int]series.Link
	// published says that a span shares the slices of now.
	published bool
}

// features reads an advanced package: one whose reaches or wells are numbered once for all periods.
type features struct {
	*boundary
	variables []*settable
}

// variable declares a variable with an entry for each cell of a template, and stores it in to.
func (f *features) variable(to **simulation.Variable, template simulation.Span, name string, aliases ...string) *settable {
	*to = &simulation.Variable{Name: name, Aliases: aliases}
	s := &settable{Variable: *to, now: template, links: map[int]series.Link{}}
	s.now.Values = make([]float64, len(template.Cells))
	f.p.Variables, f.variables = append(f.p.Variables, *to), append(f.variables, s)
	return s
}

// template returns a span of count entries whose cells and names are still to be filled in.
func (f *features) template(count int) simulation.Span {
	span := simulation.Span{Cells: make([]int32, count)}
	if f.named {
		span.Names = make([]string, count)
	}
	return span
}

// finishLine takes the auxiliary values and the name that end a line of PACKAGEDATA.
func (f *features) finishLine(line *deck.Line, template simulation.Span, entry int) {
	for _, name := range f.auxiliary {
		line.Need(name)
	}
	if f.named {
		template.Names[entry] = f.name(line)
	}
}

// follow gives the entries the values of another variable, until they are set.
func (s *settable) follow(other *settable) {
	s.Default, s.now.Unset = other.Variable, slices.Repeat([]bool{true}, len(s.now.Values))
	copy(s.now.Values, other.now.Values)
}

func (s *settable) set(entry int, value float64) {
	if s.published {
		s.now.Values, s.now.Unset, s.published = slices.Clone(s.now.Values), slices.Clone(s.now.Unset), false
	}
	s.now.Values[entry] = value
	delete(s.links, entry)
	if s.now.Unset != nil {
		s.now.Unset[entry] = false
	}
}

// number sets an entry to the number that is next on a line, and returns it.
func (s *settable) number(line *deck.Line, entry int) float64 {
	s.set(entry, line.Float(s.Name))
	return s.now.Values[entry]
}

// take sets an entry to the number or time series that is next on a line.
func (f *features) take(s *settable, line *deck.Line, entry int) {
	value, source := f.value(line, s.Name)
	if s.set(entry, value); source != nil {
		s.links[entry] = series.Link{Entry: entry, Series: source, Place: line.Place}
	}
}

// require refuses an entry whose number has the wrong sign. It passes one that a series gives.
func (s *settable) require(want sign, line *deck.Line, entry int) {
	if _, linked := s.links[entry]; !linked && !want.allows(s.now.Values[entry]) {
		line.Fail("make it "+string(want), "%s is %g", strings.ToUpper(s.Name), s.now.Values[entry])
	}
}

// publish starts a span of every variable.
func (f *features) publish(first int) {
	for _, s := range f.variables {
		if !s.published {
			s.now.Series, s.now.SeriesNames, s.published = nil, nil, true
			link(&s.now, slices.SortedFunc(maps.Values(s.links), func(a, b series.Link) int { return a.Entry - b.Entry }))
		}
		s.now.First = first
		addSpan(s.Variable, s.now)
	}
}

// settings says what to do with the rest of a period's line, for each keyword.
type settings map[string]func(line *deck.Line, entry int)

// setter is the setting that takes one number or time series.
func (f *features) setter(s *settable) func(*deck.Line, int) {
	return func(line *deck.Line, entry int) { f.take(s, line, entry) }
}

// readPeriods reads the periods of count features. It calls begin for the first step of each span, to publish what is no variable.
func (f *features) readPeriods(count int, known settings, begin func(first int)) {
	known["auxiliary"] = func(*deck.Line, int) {}
	f.publish(0)
	begin(0)
	for period, block := range f.file.Periods(f.periods()) {
		for line := range block.Lines() {
			entry := line.Index("ifno", count)
			choice(line, "a setting of "+label(f.p), known)(line, entry)
		}
		f.publish(f.firstSteps[period])
		begin(f.firstSteps[period])
	}
	f.cover(f.p)
}

// offsets returns where each feature's parts start, and then their number, which a block of lines must have.
func offsets(counts []int) []int {
	starts := make([]int, len(counts)+1)
	for i, count := range counts {
		starts[i+1] = starts[i] + count
	}
	return starts
}

// partRows is numberedRows for lines that start with the numbers of a feature and of one of its parts.
func partRows(block *deck.Block, part string, starts []int) []deck.Line {
	lines := rows(block, starts[len(starts)-1])
	sorted := make([]deck.Line, len(lines))
	for i := range lines {
		feature := lines[i].Index("ifno", len(starts)-1)
		index := starts[feature] + lines[i].Index(part, starts[feature+1]-starts[feature])
		place(sorted, index, &lines[i])
	}
	return sorted
}
