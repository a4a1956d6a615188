package datafile

import (
	"fmt"
	"strings"
)

// Sighting is a field and its line. The zero value means none was seen.
type Sighting struct {
	Line int
	Text string
}

// Evidence gathers what a set of fields shows about their decimal mark.
type Evidence struct {
	Point, Comma Sighting // the first field that is a number under only this mark
	Either       Sighting // the first field, such as 1,234, that is a different number under each
}

// See adds a field to the evidence.
func (e *Evidence) See(line int, s string) {
	hasComma := strings.IndexByte(s, ',') >= 0
	if !hasComma && (e.Point.Line > 0 || strings.IndexByte(s, '.') < 0) {
		return
	}
	_, point := Point.Parse(s)
	_, comma := Comma.Parse(s)
	var slot *Sighting
	switch {
	case point && comma:
		slot = &e.Either
	case point:
		slot = &e.Point
	case comma:
		slot = &e.Comma
	default:
		return
	}
	if slot.Line == 0 {
		*slot = Sighting{line, s}
	}
}

// Decide returns the mark that the evidence shows. Where only fields such as 1.234
// were seen, the mark in them is accepted if it is usual, which may be 0 for none.
// The note is not empty if such a field is read as thousands.
func (e *Evidence) Decide(usual Mark) (mark Mark, note string, err error) {
	const remedy = `set decimal = "," or decimal = "."`
	switch {
	case e.Point.Line > 0 && e.Comma.Line > 0:
		return 0, "", Fault(max(e.Point.Line, e.Comma.Line), fmt.Sprintf("decimal marks are mixed: %s on line %d but %s on line %d",
			Quote(e.Point.Text), e.Point.Line, Quote(e.Comma.Text), e.Comma.Line), "write all numbers with the same mark")
	case e.Comma.Line > 0:
		mark = Comma
	case e.Point.Line > 0 || e.Either.Line == 0:
		mark = Point
	case usual != 0 && strings.IndexByte(e.Either.Text, byte(usual)) >= 0:
		mark = usual
	default:
		return 0, "", Fault(e.Either.Line, Quote(e.Either.Text)+" is ambiguous: its mark may be the decimal mark or may group thousands", remedy)
	}
	if e.Either.Line > 0 && strings.IndexByte(e.Either.Text, byte(mark)) < 0 {
		note = fmt.Sprintf("%s on line %d is read as thousands, since other values have the decimal mark %q", Quote(e.Either.Text), e.Either.Line, string(mark))
	}
	return mark, note, nil
}
