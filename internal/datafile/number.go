package datafile

import (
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
