package starter

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/datafile/table"
	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
)

const digits = "0123456789"

// readings is a table, and which of its columns have been given a meaning.
type readings struct {
	*table.Table
	path    string
	options table.Options
	taken   map[int]bool
	// clocks has one entry, or one for each column of times where every well has its own.
	clocks []clock
}

// open reads a table and its times. It settles what the file leaves open as a pumping test
// would have it: a comma in a level is a decimal mark, and the dates lie close together.
func open(path string) (*readings, error) {
	r, err := openWith(path, table.Options{})
	if err == nil {
		return r, nil
	}
	for _, decimal := range []string{"", ",", "."} {
		for _, order := range []string{"", "dmy", "mdy"} {
			other, otherErr := openWith(path, table.Options{Decimal: decimal, DateOrder: order})
			if otherErr == nil && (err != nil || other.clocks[0].span() < r.clocks[0].span()) {
				r, err = other, nil
			}
		}
		if err == nil {
			break
		}
	}
	return r, err
}

func openWith(path string, options table.Options) (*readings, error) {
	t, err := table.Read(path, options)
	if err != nil {
		return nil, err
	}
	r := &readings{Table: t, path: path, options: options, taken: map[int]bool{}}
	err = r.readClocks()
	for col := 0; col < t.Width() && err == nil; col++ {
		if !r.taken[col] && !t.IsDates(col) {
			_, _, err = t.NumbersAndTexts(col)
		}
	}
	return r, err
}

func (r *readings) refuse(problem, remedy string) error {
	return &datafile.Error{Path: r.path, Problem: problem, Remedy: remedy}
}

// words returns the lower-case words of a column's name and unit.
func (r *readings) words(col int) []string {
	return strings.Split(table.Slug(r.Names()[col]+" "+r.Unit(col)), "_")
}

// says reports whether a column's name has one of the words in a list.
func (r *readings) says(col int, list string) bool {
	return slices.ContainsFunc(r.words(col), func(word string) bool { return slices.Contains(strings.Fields(list), word) })
}

// take returns the first free column whose name starts with one of the words in a list, or -1.
// It passes over a name with a number, such as "r = 30", which stands for one of several wells.
func (r *readings) take(list string) int {
	for col := range r.Width() {
		if !r.taken[col] && slices.Contains(strings.Fields(list), r.words(col)[0]) && !strings.ContainsAny(r.Names()[col], digits) {
			r.taken[col] = true
			return col
		}
	}
	return -1
}

// reference returns how a formula names a column.
func (r *readings) reference(col int) string {
	name := r.Names()[col]
	if found, err := r.Find(name); err != nil || found != col || name == fmt.Sprint("column_", col) || strings.HasPrefix(name, "[") {
		return fmt.Sprintf("row[%d]", col)
	}
	return "row[" + drafting.Quote(name) + "]"
}

// Words in the headings of columns.
const (
	drawdownWords = "drawdown dd"
	changeWords   = drawdownWords + " change displacement"
	// datumWords mark readings that are measured from something other than the level at rest.
	datumWords = "depth dtw level wl elevation pressure pres masl asl amsl mnap nap mbgl bgl bgs mbtoc btoc toc"
	levelWords = changeWords + " head level wl depth dtw value pressure pres"
	rateWords  = "rate q discharge flow"
	otherWords = rateWords + " temp temperature ec conductivity baro barometric battery id no nr index record sd sigma error weight time date elapsed ms z"
)

// numbers returns a column, or nil if it has more texts than numbers.
func (r *readings) numbers(col int) []float64 {
	values, texts, err := r.NumbersAndTexts(col)
	if err != nil || 2*len(texts) > len(values) || !slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
		return nil
	}
	return values
}

// mayBeLevels reports whether a column is free, and holds numbers that its heading does not call something else.
func (r *readings) mayBeLevels(col int) bool {
	return !r.taken[col] && !r.IsDates(col) && r.MayBeLevel(col) && !r.says(col, otherWords) && r.Names()[col] != "#" && r.numbers(col) != nil
}

// levelColumns returns the columns of water levels, which are those named so if any is, and the others that might have been.
func (r *readings) levelColumns(groups []group) (chosen, passed []int) {
	var all []int
	for col := range r.Width() {
		// What never changes in a well, such as the depth of its screen, is no reading.
		if r.mayBeLevels(col) && varies(r.numbers(col), groups) {
			all = append(all, col)
		}
	}
	// Where a file has both, the drawdowns were worked out from the levels.
	for _, words := range []string{drawdownWords, levelWords} {
		chosen, passed = nil, nil
		for _, col := range all {
			if r.says(col, words) {
				chosen = append(chosen, col)
			} else {
				passed = append(passed, col)
			}
		}
		if chosen != nil {
			return chosen, passed
		}
	}
	return all, nil
}

// varies reports whether some group has two different values.
func varies(values []float64, groups []group) bool {
	for _, g := range groups {
		previous := math.NaN()
		for _, row := range g.rows {
			if math.Abs(values[row]-previous) > 0 {
				return true
			}
			if !math.IsNaN(values[row]) {
				previous = values[row]
			}
		}
	}
	return false
}
