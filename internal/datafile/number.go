package datafile

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Mark is a decimal mark.
type Mark byte

// The decimal marks. Whichever is not in use may group thousands.
const (
	Point Mark = '.'
	Comma Mark = ','
)

// Parse reads a finite decimal number. It accepts E and Fortran D exponents, a
// Unicode minus, and thousands in groups of exactly three digits.
func (m Mark) Parse(s string) (float64, bool) {
	plain := true
	for i := range len(s) {
		c := s[i]
		if !isDigit(c) && c != '-' && c != 'e' && c != 'E' && (c != '.' || m != Point) {
			plain = false
			break
		}
	}
	if plain {
		if v, err := strconv.ParseFloat(s, 64); err == nil {
			return v, true
		}
	}
	var buffer [40]byte
	canonical, ok := m.canonical(buffer[:0], s)
	if !ok {
		return 0, false
	}
	v, err := strconv.ParseFloat(string(canonical), 64)
	return v, err == nil
}

// canonical appends s to out in the syntax of strconv.ParseFloat.
func (m Mark) canonical(out []byte, s string) ([]byte, bool) {
	out, s = appendSign(out, s)
	lead := digitRun(s)
	groupable := lead >= 1 && lead <= 3 && s[0] != '0'
	out, s = append(out, s[:lead]...), s[lead:]
	group, size := utf8.DecodeRuneInString(s)
	grouped := false
	if groupable && group != rune(m) && strings.ContainsRune(".,' \u2019\u202f\u2009", group) {
		for separator := s[:size]; strings.HasPrefix(s, separator) && digitRun(s[size:]) == 3; s = s[size+3:] {
			out, grouped = append(out, s[size:size+3]...), true
		}
	}
	decimals := 0
	if s != "" && s[0] == byte(m) {
		decimals = digitRun(s[1:])
		out, s = append(append(out, '.'), s[1:1+decimals]...), s[1+decimals:]
	}
	switch {
	case lead+decimals == 0:
		return nil, false
	case s == "":
		return out, true
	case grouped:
		return nil, false
	case strings.IndexByte("eEdD", s[0]) >= 0:
		s = s[1:]
	case lead > 1 || decimals < 4 || len(s) != 4 || (s[0] != '-' && s[0] != '+'):
		// Fortran drops the letter only before three exponent digits: 0.1234-100.
		return nil, false
	}
	out, s = appendSign(append(out, 'e'), s)
	return append(out, s...), s != "" && digitRun(s) == len(s)
}

func appendSign(out []byte, s string) ([]byte, string) {
	switch r, size := utf8.DecodeRuneInString(s); r {
	case '-', '\u2212', '\u2013', '\u2010', '\u2011':
		return append(out, '-'), s[size:]
	case '+':
		return out, s[size:]
	}
	return out, s
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func digitRun(s string) int {
	n := 0
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return n
}

// IsNumber reports whether s is a number under either decimal mark.
func IsNumber(s string) bool {
	if _, ok := Point.Parse(s); ok {
		return true
	}
	_, ok := Comma.Parse(s)
	return ok
}

// IsMissing reports whether s is empty or a usual word for "no value".
func IsMissing(s string) bool {
	if len(s) > 6 {
		return false
	}
	switch strings.ToLower(s) {
	case "", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "-nan", "nat", "null", "none", `\n`, ".", "-", "--", "---", "\u2013", "\u2014":
		return true
	}
	return false
}

// IsDryFlag reports whether v is one of the huge values, from MODFLOW's ±1e30 to
// the largest float32, that programs write for a dry or inactive cell.
func IsDryFlag(v float64) bool {
	return math.Abs(v) > 9.9999e29 && math.Abs(v) < 3.41e38
}

// Placeholder returns the index of a value such as -9999 that lies far below all
// the others and so probably stands for "no value", or -1. NaNs are passed over.
func Placeholder(values []float64) int {
	at := -1
	for i, v := range values {
		if v <= -999 && (at < 0 || v < values[at]) {
			at = i
		}
	}
	if at < 0 {
		return -1
	}
	lowest := values[at]
	if digits := strconv.FormatFloat(lowest, 'f', -1, 64); strings.Trim(digits, "-9.") != "" && lowest != -999.25 {
		return -1
	}
	for _, v := range values {
		if v != lowest && v < lowest/2 {
			return -1
		}
	}
	return at
}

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
