package raster

import (
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// A block is lines of numbers.
type block struct {
	values    []float64
	lines     []span
	delimited bool // by something other than blanks, so that a cell can be empty
	notes     []string
}

// A span is a line of the file and how many values it holds.
type span struct{ line, count int32 }

// readBlock reads free-format numbers. An empty cell is NaN, but empty cells that
// only pad the lines on the right are dropped. Lines narrower than a known count of
// columns are wrapped rows, so all their closing empty cells are padding.
func readBlock(text string, first int, separator datafile.Separator, decimal string, columns int) (*block, error) {
	d, err := detectDialect(text, first, separator, decimal)
	if err != nil {
		return nil, err
	}
	cells, lines, width, err := d.measure(text, first)
	if err != nil {
		return nil, err
	}
	b := &block{values: make([]float64, 0, cells), lines: make([]span, 0, lines), delimited: d.separator != datafile.Blanks, notes: d.notes}
	var empty, gaps datafile.Tally
	var gap int
	err = d.eachLine(text, first, func(line int, fields []string) (err error) {
		if len(datafile.TrimEmpty(fields)) == 0 {
			gap = line
			return nil
		}
		if gap > 0 && len(b.lines) > 0 {
			gaps.Add(gap, "no values")
		}
		gap = 0
		if width < columns {
			fields = datafile.TrimEmpty(fields)
		}
		fields = fields[:min(width, len(fields))]
		start := len(b.values)
		for col, field := range fields {
			if field == "" {
				empty.Add(line, fmt.Sprintf("column %d", col+1))
			}
			if b.values, err = d.appendValue(b.values, line, field); err != nil {
				return err
			}
		}
		b.endLine(line, start)
		return nil
	})
	b.notes = gaps.AppendNote(empty.AppendNote(b.notes, "empty cells, read as no data"), "empty rows skipped")
	return b, err
}

func (b *block) endLine(line, start int) {
	b.lines = append(b.lines, span{int32(line), int32(len(b.values) - start)})
}

// uneven returns the first line that is not as long as the first, or nil.
func (b *block) uneven() *span {
	if i := slices.IndexFunc(b.lines, func(s span) bool { return s.count != b.lines[0].count }); i >= 0 {
		return &b.lines[i]
	}
	return nil
}

// oddLine returns the likeliest place of a wrong count of values.
func (b *block) oddLine(columns int) int {
	if len(b.lines) == 0 {
		return 0
	}
	if odd := b.uneven(); odd != nil && int(b.lines[0].count) == columns {
		return int(odd.line)
	}
	return int(b.lines[len(b.lines)-1].line)
}

// checkRows refuses lines that hold the right number of values in the wrong shape:
// rows and columns swapped, or a value that slipped from one row to another.
func (b *block) checkRows(columns, rows int) error {
	first, odd := b.lines[0], b.uneven()
	switch {
	case odd == nil && len(b.lines) == columns && int(first.count) == rows && rows > 1 && columns > 1 && (columns%rows != 0 || (b.delimited && columns != rows)):
		return datafile.Fault(int(first.line), fmt.Sprintf("the file has %d lines of %d values, not %d rows of %d columns", columns, rows, rows, columns), "swap the counts of rows and columns")
	case odd != nil && len(b.lines) == rows && int(first.count) == columns:
		return datafile.Fault(int(odd.line), fmt.Sprintf("the line has %d values, where a row has %d", odd.count, columns), "correct the line")
	case odd == nil && len(b.lines) == columns && int(first.count) == rows && rows > 1 && columns > rows:
		b.notes = append(b.notes, fmt.Sprintf("the file has %d lines of %d values, read as wrapped rows of %d; check that rows and columns are not swapped", columns, rows, columns))
	}
	return nil
}
