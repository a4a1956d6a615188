package starter

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/datafile/table"
	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// maxSeries bounds the observations blocks that are written.
	maxSeries = 50
	// loggerRows is the length from which a series is averaged, since its errors are then far from independent.
	loggerRows = 300
	// placeholder is the distance between the wells until the user gives theirs.
	placeholder = 10
)

// wellTest fills in welltest.hcl.tmpl.
type wellTest struct {
	File    string
	Options table.Options
	// Positions says that the file gives x and y, so that the pumped well needs a place too.
	Positions bool
	Series    []series
	// unused describes what the file holds, and the workflow does not read.
	unused []string
}

// series is the readings of one well.
type series struct {
	// Name is an identifier.
	Name  string
	Clock clock
	// X and Y are formulas. Placeholder says that X is made up.
	X, Y        string
	Placeholder bool
	// Value is the formula of the change in head, and Where chooses the rows.
	Value, Where string
	// Assumed says how the readings were understood.
	Assumed string
	// Level says that Value takes away a level at rest, and Long that the series is a logger's.
	Level, Long bool
	// recovers says that the head ends less than half as far from rest as it has been.
	recovers bool
}

// draftWellTest takes a table for the readings of a pumping test: a column of
// times, and either a column for each well or one that tells the well of each row. Or each well has its own times.
func draftWellTest(from source) (sdk.Draft, error) {
	r, err := open(from.path)
	if err != nil {
		return sdk.Draft{}, err
	}
	place := r.takePlace()
	groups := r.takeWells(place)
	// A spreadsheet may name each well on its first row alone.
	if len(groups) > 2 && slices.ContainsFunc(groups, func(g group) bool { return g.name == "" && 2*len(g.rows) > r.Len() }) {
		return sdk.Draft{}, r.refuse("most rows do not name their well", "fill in the well's name on every row")
	}
	columns, passed := r.levelColumns(groups)
	if columns == nil {
		return sdk.Draft{}, r.refuse("there is no column of water levels among "+datafile.List(r.Names()), "give a table with a column of times and one of heads or drawdowns")
	}
	if len(groups)*len(columns) > maxSeries {
		return sdk.Draft{}, r.refuse(fmt.Sprintf("it holds %d series, and a workflow is written for at most %d", len(groups)*len(columns), maxSeries), "start from a file with a few of them")
	}
	w := wellTest{File: from.written, Options: r.options, Positions: len(place) == 2}
	for col, name := range r.Names() {
		if slices.Contains(passed, col) || r.says(col, rateWords) {
			w.unused = append(w.unused, datafile.Quote(name))
		}
	}
	for _, g := range groups {
		for _, col := range columns {
			name := w.freeName(g.name, r.Names()[col], len(columns) > 1)
			s, ok := r.series(col, g)
			if !ok {
				w.unused = append(w.unused, name+" (too few readings)")
				continue
			}
			s.Name, s.Placeholder = name, place == nil
			s.X, s.Y = fmt.Sprint(placeholder*(len(w.Series)+1)), "0"
			if place != nil {
				s.X = r.inMetres(place[0])
			}
			if w.Positions {
				s.Y = r.inMetres(place[1])
			}
			w.Series = append(w.Series, s)
		}
	}
	if w.Series == nil {
		return sdk.Draft{}, r.refuse("no well has three readings after t = 0", "give a table with a column of times and one of heads or drawdowns")
	}
	text, err := render("welltest.hcl.tmpl", w)
	return sdk.Draft{Workflow: string(text), Notes: w.notes()}, err
}

// series works out how a well's readings give the change in head. Pumping lowers the head, so
// the readings' own trend tells a level from a drawdown or a depth.
func (r *readings) series(col int, g group) (series, bool) {
	values, times := r.numbers(col), r.clockOf(col).times
	// A flag such as -9999 would set the trend. The workflow's own reader asks about it.
	flag := math.NaN()
	if at, suspicion := datafile.FindFlag(values); suspicion >= datafile.LikelyFlag {
		flag = values[at]
	}
	rows := slices.DeleteFunc(slices.Clone(g.rows), func(row int) bool { return math.IsNaN(values[row]+times[row]) || values[row] == flag })
	slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(times[i], times[j]) })
	started := slices.IndexFunc(rows, func(row int) bool { return times[row] > 0 })
	if started < 0 || len(rows)-started < 3 {
		return series{}, false
	}
	first := values[rows[max(started-1, 0)]]
	furthest := slices.MaxFunc(rows[started:], func(i, j int) int { return cmp.Compare(math.Abs(values[i]-first), math.Abs(values[j]-first)) })
	trend := values[furthest] - first

	s := series{Clock: r.clockOf(col), Value: r.reference(col), Where: "t > 0" + g.where, Long: len(rows) > loggerRows}
	isDrawdown := r.says(col, drawdownWords)
	// Readings that move away from zero are changes already, unless they are named as depths or levels.
	isChange := r.says(col, changeWords) || first == 0 || started == 0 && first*trend > 0 && !r.says(col, datumWords)
	rising, rest := trend > 0, first
	switch {
	case isChange:
		rising = values[furthest] > 0 || isDrawdown && first > 0
		s.Assumed, rest = "changes from rest", 0
	case started > 0:
		s.Assumed = "at rest at " + number(first)
	default:
		s.Assumed = "at rest at the first reading, " + number(first) + ", since none comes before pumping"
	}
	s.recovers = 2*math.Abs(values[rows[len(rows)-1]]-rest) < max(math.Abs(first-rest), math.Abs(values[furthest]-rest))
	if s.Level = !isChange; s.Level {
		s.Value = "(" + s.Value + " - " + number(first) + ")"
		s.Value = strings.Replace(s.Value, " - -", " + ", 1)
	}
	if rising {
		s.Value = "-" + s.Value
		s.Assumed += ", and rising as the head falls"
	}
	conversion, stated := r.conversion(col, levelUnits)
	if s.Value += conversion; !stated {
		s.Assumed += ", in metres"
	}
	return s, true
}

// freeName returns an identifier for a series that no other has.
func (w *wellTest) freeName(well, column string, severalColumns bool) string {
	const longest = 40
	if well == "" || severalColumns {
		well += " " + column
	}
	stem := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII {
			return -1
		}
		return r
	}, table.Slug(well))
	if stem = strings.Trim(stem[:min(len(stem), longest)], "_"); stem == "" || !unicode.IsLetter(rune(stem[0])) {
		stem = strings.TrimSuffix("well_"+stem, "_")
	}
	name := stem
	for n := 2; slices.ContainsFunc(w.Series, func(s series) bool { return s.Name == name }); n++ {
		name = fmt.Sprint(stem, "_", n)
	}
	return name
}

func (w *wellTest) notes() []string {
	missing := "the rate, the aquifer's thickness and the well's radius"
	switch {
	case w.Positions:
		missing = "the pumped well's position, " + missing
	case w.Series[0].Placeholder:
		missing = "each well's distance, " + missing
	}
	notes := []string{"The numbers marked EDIT stand in for " + missing + ". The results mean nothing until you replace them."}
	if origin := w.Series[0].Clock.Origin; origin != "" {
		notes = append(notes, "Pumping is taken to start at "+origin+".")
	} else {
		notes = append(notes, "Pumping is taken to start at time 0.")
	}
	if w.Options.DateOrder != "" {
		notes = append(notes, "The dates could be read in two ways, and are taken as "+w.Options.DateOrder+".")
	}
	if w.Options.Decimal != "" {
		notes = append(notes, "The decimal mark is taken to be "+drafting.Quote(w.Options.Decimal)+".")
	}
	if slices.ContainsFunc(w.Series, func(s series) bool { return s.Clock.Unstated }) {
		notes = append(notes, "The times state no unit, and are taken as days.")
	}
	for _, s := range w.Series {
		notes = append(notes, "The readings of "+s.Name+" are taken as "+s.Assumed+".")
	}
	if i := slices.IndexFunc(w.Series, func(s series) bool { return s.recovers }); i >= 0 {
		notes = append(notes, "The readings of "+w.Series[i].Name+" return towards rest, but the workflow pumps throughout. Replace each rate by a schedule for a recovery, or by a slug.")
	}
	if w.unused != nil {
		notes = append(notes, "The workflow does not read "+strings.Join(w.unused, ", ")+".")
	}
	return notes
}
