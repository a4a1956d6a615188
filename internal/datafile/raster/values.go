package raster

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// maxLineFields bounds the values written on one line.
const maxLineFields = 2_000_000

// A dialect is how a file separates and writes its numbers.
type dialect struct {
	separator datafile.Separator
	mark      datafile.Mark
	notes     []string
}

// detectDialect studies text, which starts on line first. A separator of 0 is detected.
func detectDialect(text string, first int, separator datafile.Separator, decimal string) (d dialect, err error) {
	if d.separator = separator; separator == 0 {
		if d.separator, err = datafile.DetectSeparator(text, first, decimal); err != nil {
			return d, err
		}
	}
	if decimal != "" {
		d.mark = datafile.Mark(decimal[0])
		stated := datafile.Stated{Mark: d.mark}
		if err := d.eachValue(text, first, stated.See); err != nil {
			return d, err
		}
		note, err := stated.Check(&stated, d.separator)
		if note != "" {
			d.notes = []string{note}
		}
		return d, err
	}
	var evidence datafile.Evidence
	usual := datafile.Point
	if d.separator == ';' {
		usual = 0
	}
	if usual == 0 || strings.Contains(text, ",") {
		if err := d.eachValue(text, first, evidence.See); err != nil {
			return d, err
		}
	}
	var note string
	if d.mark, note, err = evidence.Decide(usual); note != "" {
		d.notes = []string{note}
	}
	return d, err
}

// eachValue visits each field, without its repeat count.
func (d dialect) eachValue(text string, first int, visit func(line int, field string)) error {
	return d.eachLine(text, first, func(line int, fields []string) error {
		for _, field := range fields {
			visit(line, field[strings.IndexByte(field, '*')+1:])
		}
		return nil
	})
}

// eachLine visits the fields of each line that is neither blank nor a comment.
func (d dialect) eachLine(text string, first int, visit func(line int, fields []string) error) error {
	var fields []string
	for n, line := range datafile.Lines(text, first) {
		if isComment(line) || strings.TrimSpace(line) == "" {
			continue
		}
		var err error
		if fields, _, err = d.separator.Split(fields[:0], line, maxLineFields); err != nil {
			return datafile.Fault(n, err.Error(), "correct the line, or break it into several")
		}
		if err := visit(n, fields); err != nil {
			return err
		}
	}
	return nil
}

func isComment(line string) bool { return datafile.IsComment(strings.TrimPrefix(line, `"`)) }

// repeat splits "n*value" into n, capped just past the limit, and the value. Any
// other field counts once.
func repeat(field string) (count int, value string) {
	if times, rest, repeated := strings.Cut(field, "*"); repeated {
		if n, err := strconv.ParseUint(times, 10, 63); err == nil && n > 0 {
			return int(min(n, datafile.MaxCells+1)), rest
		}
	}
	return 1, field
}

// measure counts the cells and lines of text and the most fields on a line, so that
// a raster past the limit is refused before its values are stored.
func (d dialect) measure(text string, first int) (cells, lines, width int, err error) {
	err = d.eachLine(text, first, func(line int, fields []string) error {
		lines, width = lines+1, max(width, len(datafile.TrimEmpty(fields)))
		for _, field := range fields {
			count, _ := repeat(field)
			if cells += count; cells > datafile.MaxCells {
				return datafile.Fault(line, fmt.Sprintf("%s takes the raster past the limit of %d cells", datafile.Quote(field), datafile.MaxCells), "coarsen or crop the raster")
			}
		}
		return nil
	})
	return cells, lines, width, err
}

// appendValue appends a number, NaN for a missing one, or n copies for "n*value".
func (d dialect) appendValue(values []float64, line int, field string) ([]float64, error) {
	count, text := repeat(field)
	v, ok := d.mark.Parse(text)
	if !ok {
		if !datafile.IsMissing(text) {
			return nil, notNumber(line, field)
		}
		v = math.NaN()
	}
	for range count {
		values = append(values, v)
	}
	return values, nil
}

func notNumber(line int, field string) error {
	return datafile.Fault(line, datafile.Quote(field)+" is not a number", "correct the value, or set format or decimal")
}

// words splits the start of a header line, which a spreadsheet may have padded.
func words(line string) []string {
	return strings.FieldsFunc(line[:min(len(line), 1024)], func(r rune) bool { return strings.ContainsRune(" \t,;\"=", r) })
}
