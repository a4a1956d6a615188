package table

import (
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// readSheet makes a record of each row that has a value.
func (w *workbook) readSheet(part string, o Options) (*grid, error) {
	g := &grid{}
	var hidden datafile.Tally
	line, start, next := 0, 0, 0
	size := 0 // as text, which shared strings and gaps could make far larger than the XML
	endRow := func() error {
		if cells := g.cells[start:]; len(cells) > 0 && datafile.IsComment(cells[0]) && (countFilled(cells) == 1 || strings.HasPrefix(cells[0], "# ")) {
			g.addComment(line, cells[0])
			g.cells = g.cells[:start]
		}
		return g.endRecord(line, start)
	}
	err := w.walk(part, datafile.MaxFileBytes, func(d *xml.Decoder, e xml.StartElement) error {
		switch e.Name.Local {
		case "row":
			err := endRow()
			line, start, next = line+1, len(g.cells), 0
			if n, bad := strconv.Atoi(attribute(e, "r")); bad == nil && n > 0 && n <= maxRows {
				line = n
			}
			if state := attribute(e, "hidden"); state == "1" || state == "true" {
				hidden.Add(line, "hidden or filtered out")
			}
			return err
		case "c":
			col := columnOf(attribute(e, "r"), next)
			if col < next || col >= datafile.MaxFields {
				return damaged(fmt.Errorf("cell %s is out of place", datafile.Quote(attribute(e, "r"))))
			}
			next = col + 1
			text, err := w.cellText(d, e, line, o.Decimal)
			if text != "" && line > o.Skip {
				if size += len(text) + start + col - len(g.cells); size > datafile.MaxFileBytes || start+col >= datafile.MaxCells {
					return tooLarge(line)
				}
				g.cells = append(append(g.cells, make([]string, start+col-len(g.cells))...), text)
			}
			return err
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	g.notes = hidden.AppendNote(g.notes, "hidden rows, read like the others")
	if err := endRow(); err != nil {
		return nil, err
	}
	g.takeGeoEASHeader()
	return g, nil
}

// takeGeoEASHeader recognises a GeoEAS file that was opened in a spreadsheet.
func (g *grid) takeGeoEASHeader() {
	var top strings.Builder
	for i := range min(len(g.records), sampled) {
		top.WriteString(strings.Join(g.row(i), "\t") + "\n")
	}
	if header, ok := datafile.ReadGeoEAS(top.String(), 0); ok && header.BodyLine < len(g.records) {
		g.names, g.records = header.Names, g.records[header.BodyLine:]
	}
}

// columnOf returns the column of a reference such as AB12, or next if there is none.
func columnOf(reference string, next int) int {
	col := 0
	for i := 0; i < min(len(reference), 5) && 'A' <= reference[i] && reference[i] <= 'Z'; i++ {
		col = 26*col + int(reference[i]-'A') + 1
	}
	if col == 0 {
		return next
	}
	return col - 1
}

// cellText reads the open cell as a text file would hold it.
func (w *workbook) cellText(d *xml.Decoder, e xml.StartElement, line int, decimal string) (string, error) {
	text, pending, err := content(d)
	kind := attribute(e, "t")
	switch {
	case err != nil:
		return "", err
	case pending && kind != "str":
		return "", datafile.Fault(line, "the formula in cell "+datafile.Quote(attribute(e, "r"))+" has no stored result", "open the workbook in a spreadsheet and save it")
	case text == "":
		return "", nil
	case kind == "s":
		i, err := strconv.Atoi(text)
		if err != nil || i < 0 || i >= len(w.strings) {
			return "", damaged(fmt.Errorf("it has no shared string %s", datafile.Quote(text)))
		}
		return w.strings[i], nil
	case kind == "b" && text == "0":
		return "FALSE", nil
	case kind == "b":
		return "TRUE", nil
	case kind != "" && kind != "n":
		return text, nil
	}
	i, _ := strconv.Atoi(attribute(e, "s"))
	if days, ok := datafile.Point.Parse(text); ok && i >= 0 && i < len(w.styles) && w.styles[i] != plainStyle {
		return serialText(days, w.styles[i], w.from1904), nil
	}
	if decimal == "," {
		return strings.Replace(text, ".", ",", 1), nil
	}
	return text, nil
}
