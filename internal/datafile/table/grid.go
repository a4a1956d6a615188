package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// A grid is a file cut into records of cells. Once findLayout has run, its records
// are the rows of data and it has a name for each column.
type grid struct {
	cells     []string
	records   []record
	comments  []datafile.Sighting
	names     []string
	separator datafile.Separator // 0 for a workbook
	notes     []string
}

// A record is cells[start:end], and begins on the given line of the file.
type record struct{ line, start, end int32 }

func (g *grid) row(i int) []string { return g.cells[g.records[i].start:g.records[i].end] }
func (g *grid) line(i int) int     { return int(g.records[i].line) }

// cell is empty past the end of a short row.
func (g *grid) cell(row, col int) string { return cellAt(g.row(row), col) }

func cellAt(cells []string, col int) string {
	if col < len(cells) {
		return cells[col]
	}
	return ""
}

// shown is a record as a message shows it.
func (g *grid) shown(i int) string {
	separator := ","
	if g.separator != 0 {
		separator = string(g.separator)
	}
	return strings.Join(datafile.TrimEmpty(g.row(i)), separator)
}

func countFilled(cells []string) int {
	n := 0
	for _, c := range cells {
		if c != "" {
			n++
		}
	}
	return n
}

// split cuts text, which starts on the given line, into records and comments.
func (g *grid) split(text string, line int) error {
	lines := min(strings.Count(text, "\n")+1, MaxRows)
	g.records = make([]record, 0, lines)
	if g.separator != datafile.Blanks {
		g.cells = make([]string, 0, min(lines+strings.Count(text, string(g.separator)), datafile.MaxCells+datafile.MaxFields))
	}
	for text != "" {
		if raw, rest, _ := strings.Cut(text, "\n"); datafile.IsComment(raw) {
			g.addComment(line, raw)
			text = rest
			line++
			continue
		}
		start := len(g.cells)
		cells, rest, err := g.separator.Split(g.cells, text, datafile.MaxFields)
		if err != nil {
			return datafile.Fault(line, err.Error(), "correct the line, or set separator")
		}
		g.cells = cells
		if err := g.endRecord(line, start); err != nil {
			return err
		}
		line += strings.Count(text[:len(text)-len(rest)], "\n")
		text = rest
	}
	return nil
}

func (g *grid) addComment(line int, text string) {
	const mostKept = 10_000
	if len(g.comments) < mostKept {
		g.comments = append(g.comments, datafile.Sighting{Line: line, Text: strings.TrimSpace(text)})
	}
}

// endRecord makes a record of cells[start:], unless they are blank or a comment.
func (g *grid) endRecord(line, start int) error {
	cells := g.cells[start:]
	switch {
	case len(datafile.TrimEmpty(cells)) == 0:
		g.cells = g.cells[:start]
	case strings.HasPrefix(cells[0], "# ") && countFilled(cells) == 1:
		g.addComment(line, cells[0])
		g.cells = g.cells[:start]
	case len(g.records) == MaxRows || len(g.cells) > datafile.MaxCells:
		return tooLarge(line)
	default:
		g.records = append(g.records, record{int32(line), int32(start), int32(len(g.cells))})
	}
	return nil
}

func tooLarge(line int) error {
	return datafile.Fault(line, fmt.Sprintf("the table exceeds the limit of %d rows or %d cells", MaxRows, datafile.MaxCells), "thin the readings or split the file")
}

// recogniseDialect takes the names of a USGS RDB table or a PEST sample file.
func (g *grid) recogniseDialect(o Options) error {
	format := o.Format
	if len(g.records) == 0 || g.names != nil {
		return nil
	}
	isRDB := len(g.records) > 1 && isRDBFormats(g.row(1))
	first := datafile.TrimEmpty(g.row(0))
	isSample := (len(first) == 4 || (len(first) == 5 && strings.EqualFold(first[4], "x"))) && isDate(first[1]) && isClock(first[2])
	switch {
	case isRDB:
		return g.keepRDBRows()
	case format == "rdb":
		return datafile.Fault(g.line(0), "no line of column formats such as 5s and 10d follows the header", "remove format")
	case isSample && (format == "smp" || (format == "" && o.Columns == nil)):
		g.keepSampleRows()
	case format == "smp":
		return datafile.Fault(g.line(0), datafile.Quote(g.shown(0))+" is not a PEST sample: a well, a date, a time and a value", `correct the line, or set format = "whitespace" or "csv"`)
	}
	return nil
}

// isRDBFormats recognises RDB's second line: a width and s, d or n for each column.
func isRDBFormats(cells []string) bool {
	return len(cells) > 1 && !slices.ContainsFunc(datafile.TrimEmpty(cells), func(c string) bool {
		kind := strings.TrimLeft(c, "0123456789")
		return kind == c || len(kind) != 1 || !strings.Contains("sdnSDN", kind)
	})
}

// keepRDBRows drops the header and formats, which USGS repeats for each site.
func (g *grid) keepRDBRows() error {
	g.names = slices.Clone(datafile.TrimEmpty(g.row(0)))
	var kept []record
	for i := 0; i < len(g.records); i++ {
		switch {
		case i+1 == len(g.records) || !isRDBFormats(g.row(i+1)):
			kept = append(kept, g.records[i])
		case slices.Equal(datafile.TrimEmpty(g.row(i)), g.names):
			i++
		default:
			return datafile.Fault(g.line(i), "a second table with other columns starts here", "save each site's table to its own file")
		}
	}
	g.records = kept
	return nil
}

// keepSampleRows joins each sample's date and time. A trailing x marks a sample
// as unreliable, so its value becomes missing.
func (g *grid) keepSampleRows() {
	g.names = []string{"well", "datetime", "value"}
	var flagged datafile.Tally
	for i := range g.records {
		cells := datafile.TrimEmpty(g.row(i))
		if len(cells) == 5 && strings.EqualFold(cells[4], "x") {
			flagged.Add(g.line(i), g.shown(i))
			cells[3], cells = "", cells[:4]
		}
		g.records[i].end = g.records[i].start + int32(max(len(cells), min(len(g.row(i)), 4)))
		g.joinCells(i, 1)
	}
	g.notes = flagged.AppendNote(g.notes, "samples marked x, read as missing")
}

// joinCells merges cell col of a record with the next one.
func (g *grid) joinCells(i, col int) {
	if cells := g.row(i); col+1 < len(cells) {
		cells[col] += " " + cells[col+1]
		copy(cells[col+1:], cells[col+2:])
		g.records[i].end--
	}
}
