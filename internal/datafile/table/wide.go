package table

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// Stack turns a table with a column for each series into one with a row for each reading, in the columns
// name and value. The columns of times and dates, and the ones named, are no series and stay beside these.
func (t *Table) Stack(kept []string) (*Table, error) {
	var apart []int
	for _, name := range append(TimeNames(), kept...) {
		apart = append(apart, t.matches(name)...)
	}
	value, all := column{name: "value"}, t.Names()
	var names []string
	var others []column
	for col, c := range t.columns {
		s := c.sources[0]
		switch {
		case slices.Contains(apart, col) || s.isDates() || s.stamp != nil:
			others = append(others, c)
		case s.firstCell() != "":
			names, value.sources = append(names, all[col]), append(value.sources, s)
		}
	}
	if names == nil {
		return nil, &datafile.Error{Path: t.path, Problem: "no column beside the time holds readings", Remedy: "give each series a column, with its name in the header"}
	}
	for row := range int32(t.Len()) {
		for pick := range int32(len(names)) {
			value.rows, value.picks = append(value.rows, row), append(value.picks, pick)
		}
	}
	stacked := t.withRows(value.rows)
	header := &source{path: t.path, name: "name", lines: stacked.lines, mark: datafile.Point, cell: func(row int) string { return names[row%len(names)] }}
	stacked.columns = []column{{name: "name", sources: []*source{header}}, value}
	for _, c := range others {
		stacked.columns = append(stacked.columns, c.withRows(value.rows))
	}
	return stacked, nil
}
