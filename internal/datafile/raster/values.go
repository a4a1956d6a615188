package raster

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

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
		return d, nil
	}
	var evidence datafile.Evidence
	usual := datafile.Point
	if d.separator == ';' {
		usual = 0
	}
	if usual == 0 || strings.Contains(text, ",") {
		err = d.eachLine(text, first, func(line int, fields []string) error {
			for _, field := range fields {
				evidence.See(line, field[strings.IndexByte(field, '*')+1:])
			}
			return nil
		})
		if err != nil {
			return d, err
		}
	}
	var note string
	if d.mark, note, err = evidence.Decide(usual); note != "" {
		d.notes = []string{note}
	}
	return d, err
}

// eachLine visits the fields of each line that is neither blank nor a comment.
func (d dialect) eachLine(text string, first int, visit func(line int, fields []string) error) error {
	var fields []string
	for n, line := range datafile.Lines(text, first) {
		if isComment(line) || strings.TrimSpace(line) == "" {
			continue
		}
		var err error
		if fields, _, err = d.separator.Split(fields[:0], line, datafile.MaxCells); err != nil {
			return datafile.Fault(n, err.Error(), "correct the line")
		}
		if err := visit(n, fields); err != nil {
			return err
		}
	}
	return nil
}

func isComment(line string) bool { return datafile.IsComment(strings.TrimPrefix(line, `"`)) }

// appendValue appends a number, NaN for a missing one, or n copies for "n*value".
func (d dialect) appendValue(values []float64, line int, field string) ([]float64, error) {
	count, text := 1, field
	if times, rest, repeated := strings.Cut(field, "*"); repeated {
		n, err := strconv.ParseUint(times, 10, 63)
		if err != nil || n == 0 {
			return nil, notNumber(line, field)
		}
		count, text = int(min(n, datafile.MaxCells+1)), rest
	}
	v, ok := d.mark.Parse(text)
	if !ok {
		if !datafile.IsMissing(text) {
			return nil, notNumber(line, field)
		}
		v = math.NaN()
	}
	if len(values)+count > datafile.MaxCells {
		return nil, datafile.Fault(line, fmt.Sprintf("%s takes the raster past the limit of %d cells", datafile.Quote(field), datafile.MaxCells), "coarsen or crop the raster")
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
