package datafile

import (
	"slices"
	"strconv"
	"strings"
)

// GeoEAS is the header of a GeoEAS table or a GSLIB grid: a title, the number of
// variables, and then one name to a line.
type GeoEAS struct {
	Title    string
	Grid     []float64 // numbers after the count of variables: nx, ny, nz, ...
	Names    []string
	Body     string
	BodyLine int
}

// ReadGeoEAS reports whether text, which starts on line first, has such a header.
// It passes over the empty cells that a spreadsheet pads lines with.
func ReadGeoEAS(text string, first int) (GeoEAS, bool) {
	h := GeoEAS{Body: text, BodyLine: first}
	next := func() string {
		var line string
		line, h.Body, _ = strings.Cut(h.Body, "\n")
		h.BodyLine++
		return strings.Trim(line, " \t,;\"")
	}
	words := func(line string) []string {
		return strings.FieldsFunc(line[:min(len(line), 1024)], func(r rune) bool { return strings.ContainsRune(" \t,;", r) })
	}
	h.Title = next()
	counts := words(next())
	if len(counts) == 0 {
		return h, false
	}
	n, err := strconv.Atoi(counts[0])
	if err != nil || n < 1 || n > MaxFields {
		return h, false
	}
	for _, word := range counts[1:] {
		v, ok := Point.Parse(word)
		if !ok {
			break
		}
		h.Grid = append(h.Grid, v)
	}
	for range n {
		name := next()
		w := words(name)
		if len(w) == 0 || IsNumber(w[0]) || IsMissing(w[0]) || isDigit(name[0]) {
			return h, false
		}
		h.Names = append(h.Names, name)
	}
	row, _, _ := strings.Cut(strings.TrimLeft(h.Body, " \t\n"), "\n")
	values := words(row)
	isText := func(word string) bool { return !IsNumber(word) && !IsMissing(word) }
	// A title, a serial number and a header line also look like one named variable.
	if n == 1 && len(words(h.Names[0])) == len(values) && len(values) > 1 && !IsNumber(row) {
		return h, false
	}
	return h, len(values) > 0 && !slices.ContainsFunc(values, isText)
}
