package raster

import (
	"fmt"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// readFixed reads Fortran fields of one width, which may run together. It returns
// nil unless every field is a right-aligned number, and all or none have a point.
func readFixed(text string, first, width int) *block {
	if len(text)/width > 2*datafile.MaxCells {
		return nil
	}
	b := &block{}
	pointed := strings.Contains(text, ".")
	for n, line := range datafile.Lines(text, first) {
		if line = strings.TrimRight(line, " "); line == "" || isComment(line) {
			continue
		}
		if len(line)%width != 0 || len(b.values)+len(line)/width > datafile.MaxCells {
			return nil
		}
		start := len(b.values)
		for ; line != ""; line = line[width:] {
			field := strings.TrimLeft(line[:width], " ")
			v, ok := datafile.Point.Parse(field)
			if !ok || strings.ContainsAny(field, " ,") || strings.Contains(field, ".") != pointed {
				return nil
			}
			b.values = append(b.values, v)
		}
		b.endLine(n, start)
	}
	return b
}

// inferFixed returns the fixed-width reading, if exactly one width fits. With cells
// above 0, the values must also fill whole layers of that size.
func inferFixed(text string, first, cells int, layered bool) *block {
	const widest = 30
	var found *block
	for width := 1; width <= widest; width++ {
		b := readFixed(text, first, width)
		if b == nil || len(b.values) == 0 || (cells > 0 && len(b.values) != cells && (!layered || len(b.values)%cells != 0)) {
			continue
		}
		if found != nil {
			return nil
		}
		found = b
		b.notes = []string{fmt.Sprintf("values run together, and are read as fields of %d characters", width)}
	}
	return found
}
