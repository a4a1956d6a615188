package datafile

import (
	"fmt"
	"strings"
)

// Stated checks the option decimal against the fields of a file or of a column.
type Stated struct {
	Mark Mark
	// Used says that some number bears the mark out.
	Used bool
	// Foreign is the first field that is a number under the other mark only, and Grouped
	// the first in which the other mark is read as grouping thousands, but need not be.
	Foreign, Grouped Sighting
}

func (m Mark) other() Mark { return Point + Comma - m }

// See adds a field.
func (s *Stated) See(line int, field string) {
	if strings.IndexByte(field, byte(s.Mark.other())) < 0 && (s.Used || strings.IndexByte(field, byte(s.Mark)) < 0) {
		return
	}
	_, stated := s.Mark.Parse(field)
	_, other := s.Mark.other().Parse(field)
	switch {
	case stated && (!other || strings.IndexByte(field, byte(s.Mark)) >= 0):
		s.Used = true
	case stated && s.Grouped.Line == 0:
		s.Grouped = Sighting{line, field}
	case !stated && other && s.Foreign.Line == 0:
		s.Foreign = Sighting{line, field}
	}
}

// Check refuses the mark if no number in the whole file has it, and the other is the
// likelier one: a number fits only that, or it is the one that goes with the separator.
// Otherwise the note tells of a field that is read as thousands.
func (s *Stated) Check(file *Stated, separator Separator) (note string, err error) {
	seen, option := s.Grouped, fmt.Sprintf("decimal = %q", string(s.Mark))
	if s.Foreign.Line > 0 {
		seen = s.Foreign
	}
	unusual := (s.Mark == Point) == (separator == ';')
	if seen.Line > 0 && !file.Used && (unusual || file.Foreign.Line > 0) {
		other := string(s.Mark.other())
		return "", Fault(seen.Line, fmt.Sprintf("%s is set, but the file's numbers only have %q, as in %s", option, other, Quote(seen.Text)),
			fmt.Sprintf("remove decimal, or set decimal = %q; if that mark groups thousands, save the numbers without it", other))
	}
	if s.Grouped.Line > 0 {
		note = fmt.Sprintf("%s on line %d is read as thousands, since %s", Quote(s.Grouped.Text), s.Grouped.Line, option)
	}
	return note, nil
}
