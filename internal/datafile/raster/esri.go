package raster

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// defaultNoData applies where an ESRI header has no NODATA_value.
const defaultNoData = -9999.0

// esriEntry splits a header line into its key, in lower case, and its value.
func esriEntry(line string) (key, value string, ok bool) {
	const keys = " ncols nrows xllcorner yllcorner xllcenter yllcenter cellsize dx dy nodata_value "
	const padding = " \t,;\"="
	line = strings.Trim(line, padding)
	end := strings.IndexAny(line, padding)
	if end < 0 || end > len("nodata_value") {
		return "", "", false
	}
	key = strings.Replace(strings.ToLower(line[:end]), "centre", "center", 1)
	if key == "nodata" {
		key = "nodata_value"
	}
	return key, strings.Trim(line[end:], padding), strings.Contains(keys, " "+key+" ")
}

// isESRI looks for the header among the first lines, below any title.
func isESRI(text string) bool {
	for n, line := range datafile.Lines(text, 1) {
		if key, _, _ := esriEntry(line); key == "ncols" || key == "nrows" || n > 100 {
			return n <= 100
		}
	}
	return false
}

// An esriHeader maps each key to its value and line.
type esriHeader struct {
	values map[string]float64
	lines  map[string]int
	titles datafile.Tally
}

// readESRIHeader also returns the text after the header, and that text's first line.
func readESRIHeader(text string, decimal string) (h esriHeader, body string, first int, err error) {
	h.values, h.lines = map[string]float64{}, map[string]int{}
	for n, line := range datafile.Lines(text, 1) {
		key, value, isEntry := esriEntry(line)
		switch {
		case isEntry:
			// Headers never group thousands, unless a spreadsheet has formatted them.
			v, ok := datafile.Mark(cmp.Or(decimal, ".")[0]).Parse(value)
			if _, point := datafile.Point.Parse(value); point && decimal == "," && strings.Contains(value, ".") {
				return h, "", 0, datafile.Fault(n, `decimal = "," is set, but the header has `+datafile.Quote(value), "remove decimal; if the point groups thousands, write the number without it")
			}
			if comma, also := datafile.Comma.Parse(value); also && decimal == "" && strings.Contains(value, ",") {
				if ok {
					return h, "", 0, datafile.Fault(n, datafile.Quote(value)+" is ambiguous: its comma may be the decimal mark or may group thousands", `set decimal = "," or decimal = "."`)
				}
				v, ok = comma, true
			}
			if !ok && key == "nodata_value" && datafile.IsMissing(value) {
				v, ok = math.NaN(), true
			}
			if !ok {
				return h, "", 0, notNumber(n, value)
			}
			if h.lines[key] > 0 {
				return h, "", 0, datafile.Fault(n, key+" is given twice", "keep one")
			}
			h.values[key], h.lines[key] = v, n
		case isComment(line) || len(words(line)) == 0:
		case len(h.lines) == 0:
			h.titles.Add(n, line)
		default:
			return h, text, n, nil
		}
		text = text[min(len(text), len(line)+1):]
	}
	return h, "", 0, nil
}

// edges returns the outer edges along the axis "x" or "y", which has count cells.
func (h esriHeader) edges(axis string, count int) ([]float64, error) {
	sizeKey := "d" + axis
	if h.lines[sizeKey] == 0 {
		sizeKey = "cellsize"
	}
	size := h.values[sizeKey]
	corner, centre := axis+"llcorner", axis+"llcenter"
	if size <= 0 {
		return nil, datafile.Fault(h.lines[sizeKey], "the header has no positive cell size", "give cellsize, or dx and dy")
	}
	if (h.lines[corner] > 0) == (h.lines[centre] > 0) {
		return nil, datafile.Fault(h.lines[centre], "the header needs either "+corner+" or "+centre, "give one of the two")
	}
	low := h.values[corner]
	if h.lines[centre] > 0 {
		low = h.values[centre] - size/2
	}
	return []float64{low, low + float64(float64(count)*size)}, nil
}

func readESRI(text string, o Options) (*stack, error) {
	declared, text := datafile.DeclaredSeparator(text)
	h, body, first, err := readESRIHeader(text, o.Decimal)
	if err != nil {
		return nil, err
	}
	if h.lines["ncols"] == 0 || h.lines["nrows"] == 0 {
		return nil, datafile.Fault(first, "the header lacks ncols or nrows", "add it, or remove the header and set rows, columns and extent")
	}
	s := &stack{firstRow: "north", flagged: h.lines["nodata_value"] > 0}
	columns, rows := h.values["ncols"], h.values["nrows"]
	if err := checkSize(h.lines["nrows"], columns, rows); err != nil {
		return nil, err
	}
	xs, xErr := h.edges("x", int(columns))
	ys, yErr := h.edges("y", int(rows))
	if err := cmp.Or(s.setShape(h.lines["nrows"], int(columns), int(rows), o), xErr, yErr); err != nil {
		return nil, err
	}
	if s.Extent = append(xs, ys...); !validExtent(s.Extent) {
		return nil, datafile.Fault(h.lines["cellsize"], fmt.Sprintf("the header gives the extent %v, which is not a rectangle", s.Extent), "correct the corner or the cell size")
	}
	b, err := readBlock(body, first, declared, o.Decimal, s.Columns)
	if err != nil {
		return nil, err
	}
	if len(b.values) != s.Columns*s.Rows {
		return nil, datafile.Fault(b.oddLine(s.Columns), fmt.Sprintf("the header promises %d rows by %d columns, or %d values, but the file has %d", s.Rows, s.Columns, s.Rows*s.Columns, len(b.values)),
			"check ncols and nrows, and that the file is complete")
	}
	if err := b.checkRows(s.Columns, s.Rows); err != nil {
		return nil, err
	}
	s.Values, s.Notes = b.values, h.titles.AppendNote(b.notes, "title lines skipped")
	if s.flagged {
		blank(s.Values, h.values["nodata_value"])
	} else {
		blank(s.Values, defaultNoData)
	}
	return s, nil
}
