package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// Numbers returns a column's values, with NaN for a missing one. Any other text is
// an error, and so is a placeholder such as -9999 unless Options.Missing is set.
func (t *Table) Numbers(col int) ([]float64, error) { return gather(t, col, (*source).numbers) }

func (s *source) numbers() ([]float64, error) {
	if s.markErr != nil {
		return nil, s.markErr
	}
	var flags []float64
	for _, text := range s.options.Missing {
		if v, ok := datafile.Point.Parse(text); ok {
			flags = append(flags, v)
		}
	}
	values := make([]float64, len(s.lines))
	for i := range values {
		cell := s.cell(i)
		v, ok := s.mark.Parse(cell)
		switch {
		case ok && !datafile.IsDryFlag(v) && !slices.Contains(flags, v) && !slices.Contains(s.options.Missing, cell):
			values[i] = v
		case ok || s.isMissing(cell):
			values[i] = math.NaN()
		case datafile.IsNumber(cell):
			return nil, s.fault(i, fmt.Sprintf("is not a number with the decimal mark %q", string(s.mark)), "correct the cell or change decimal")
		case isDate(cell) || isClock(cell):
			return nil, s.fault(i, "is a date or time, not a number", "correct the cell; for a column of dates, set origin and time_unit")
		default:
			return nil, s.fault(i, "is not a number", fmt.Sprintf("correct the cell, or set missing = [%s] to skip such rows", datafile.Quote(cell)))
		}
	}
	if i := datafile.Placeholder(values); i >= 0 && len(s.options.Missing) == 0 {
		return nil, s.fault(i, "looks like a placeholder for a missing value",
			fmt.Sprintf(`set missing = [%s] to skip such rows, or missing = [""] if it is a reading`, datafile.Quote(s.cell(i))))
	}
	return values, nil
}

// settleMarks gives each column its decimal mark. A column's own cells decide; if
// they are all like 1,234 the other columns must show that same mark. With no sign
// of a decimal comma or of semicolons, 1.234 has a decimal point.
func settleMarks(sources []*source, separator datafile.Separator, o Options) (notes []string) {
	if o.Decimal == "" {
		return detectMarks(sources, separator)
	}
	if o.DetectFirst && separator != 0 {
		notes = detectMarks(sources, separator)
	}
	file := datafile.Stated{Mark: datafile.Mark(o.Decimal[0])}
	columns := slices.Repeat([]datafile.Stated{file}, len(sources))
	for col, s := range sources {
		for i, line := range s.lines {
			columns[col].See(int(line), s.cell(i))
		}
		file.Used, file.Foreign = file.Used || columns[col].Used, cmp.Or(file.Foreign, columns[col].Foreign)
	}
	for col, s := range sources {
		if s.mark != 0 {
			continue
		}
		note, err := columns[col].Check(&file, separator)
		if s.mark, s.markErr = file.Mark, err; note != "" {
			notes = append(notes, note)
		}
	}
	return notes
}

// detectMarks leaves the mark at 0 in a column whose cells do not settle it.
func detectMarks(sources []*source, separator datafile.Separator) (notes []string) {
	evidence := make([]datafile.Evidence, len(sources))
	var points, commas bool
	for col, s := range sources {
		e := &evidence[col]
		for i, line := range s.lines {
			e.See(int(line), s.cell(i))
		}
		points, commas = points || e.Point.Line > 0, commas || e.Comma.Line > 0
	}
	var usual datafile.Mark
	switch {
	case separator == 0 || (!commas && (points || separator != ';')):
		usual = datafile.Point
	case commas && !points:
		usual = datafile.Comma
	}
	for col, s := range sources {
		var note string
		s.mark, note, s.markErr = evidence[col].Decide(usual)
		if text := evidence[col].Comma; separator == 0 && text.Line > 0 {
			// The sheet's true numbers have points, whatever those stored as text have.
			s.markErr = datafile.Fault(text.Line, datafile.Quote(text.Text)+" is stored as text with a decimal comma", `set decimal = ","`)
		} else if note != "" {
			notes = append(notes, note)
		}
	}
	return notes
}
