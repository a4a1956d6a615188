package raster

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// maxKeywords bounds the keywords in an Eclipse file.
const maxKeywords = 10_000

// A keyword is an Eclipse keyword and the text that follows it, up to the next one.
type keyword struct {
	name string
	line int
	text string
}

// leadingKeyword returns the keyword that starts a line, or "".
func leadingKeyword(line string) string {
	line, _, _ = strings.Cut(strings.TrimLeft(line, " \t"), "--")
	if end := strings.IndexAny(line, " \t/"); end >= 0 {
		line = line[:end]
	}
	name := strings.ToUpper(line[:min(len(line), 65)])
	if len(name) < 2 || len(name) > 64 || name[0] < 'A' || name[0] > 'Z' || datafile.IsMissing(name) || strings.Trim(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+") != "" {
		return ""
	}
	return name
}

// isEclipse looks for a keyword first, and for a slash that closes a line's data.
func isEclipse(text string) bool {
	opened := false
	for _, line := range datafile.Lines(text, 1) {
		line, _, _ = strings.Cut(line, "--")
		if line = strings.TrimSpace(line); line == "" || isComment(line) {
			continue
		}
		if opened = opened || leadingKeyword(line) != ""; !opened {
			return false
		}
		if strings.HasSuffix(line, "/") || line[0] == '/' || strings.Contains(line, " / ") {
			return true
		}
	}
	return false
}

func splitKeywords(text string) ([]keyword, error) {
	var keywords []keyword
	offset, start := 0, 0
	for n, line := range datafile.Lines(text, 1) {
		if name := leadingKeyword(line); name != "" {
			if len(keywords) == maxKeywords {
				return nil, datafile.Fault(n, fmt.Sprintf("the file exceeds the limit of %d keywords", maxKeywords), "copy the wanted keyword to its own file")
			}
			start = offset + len(line) - len(strings.TrimLeft(line, " \t")) + len(name)
			keywords = append(keywords, keyword{name: name, line: n})
		}
		if len(keywords) > 0 {
			keywords[len(keywords)-1].text = text[min(start, offset+len(line)) : offset+len(line)]
		}
		offset += len(line) + 1
	}
	return keywords, nil
}

// data returns the keyword's text before its slash, without comments.
func (k keyword) data() (text string, closed bool) {
	var out strings.Builder
	for _, line := range datafile.Lines(k.text, k.line) {
		line, _, _ = strings.Cut(line, "--")
		if line, _, closed = strings.Cut(line, "/"); closed {
			return out.String() + line, true
		}
		out.WriteString(line + "\n")
	}
	return out.String(), false
}

// readEclipse reads one property. I runs fastest, then J, taken to run north, then K
// from the top down. A grid with one cell along J is a vertical section, top first.
func readEclipse(text string, o Options) (*stack, error) {
	keywords, err := splitKeywords(text)
	if err != nil {
		return nil, err
	}
	k, err := chooseProperty(keywords, o.Keyword)
	if err != nil {
		return nil, err
	}
	s := &stack{firstRow: "south"}
	cells := 0
	if i := slices.IndexFunc(keywords, func(k keyword) bool { return k.name == "SPECGRID" || k.name == "DIMENS" }); i >= 0 {
		if cells, err = s.eclipseGrid(keywords[i], o); err != nil {
			return nil, err
		}
	}
	body, closed := k.data()
	b, err := readBlock(body, k.line, datafile.Blanks, o.Decimal, 0)
	switch {
	case err != nil:
		return nil, err
	case !closed:
		return nil, datafile.Fault(k.line+strings.Count(k.text, "\n"), "no slash ends the values of "+k.name, "check that the file is complete and that they are all numbers")
	case cells > 0 && len(b.values) != cells:
		return nil, datafile.Fault(k.line, fmt.Sprintf("%s has %d values but the grid has %d cells", k.name, len(b.values), cells), "export the property for all cells")
	}
	s.Values, s.Notes = b.values, append(s.Notes, b.notes...)
	if o.FirstRow == "" && s.firstRow == "south" {
		s.Notes = append(s.Notes, `the first row (J = 1) is read as the southern one; set first_row = "north" if it is the northern one, or the top of a vertical section`)
	}
	if cells == 0 {
		return s, s.shapeFromOptions(o)
	}
	return s, nil
}

// chooseProperty refuses files that go on to edit their arrays, since reading the
// array alone would give other values than the simulator uses.
func chooseProperty(keywords []keyword, wanted string) (keyword, error) {
	const edits = " BOX EQUALS COPY ADD MULTIPLY OPERATE MINVALUE MAXVALUE EQUALREG MULTIREG ADDREG COPYREG OPERATER COPYBOX "
	const geometry = " SPECGRID DIMENS COORD ZCORN MAPAXES MAPUNITS GRIDUNIT COORDSYS GDORIENT PINCH MINPV "
	var properties []keyword
	var names []string
	for _, k := range keywords {
		if strings.Contains(edits, " "+k.name+" ") {
			return k, datafile.Fault(k.line, k.name+" edits the arrays, which is not supported", "export the final property as a plain keyword")
		}
		body, _ := k.data()
		if w := words(strings.TrimSpace(body)); len(w) > 0 && startsLikeNumber(w[0]) && !strings.Contains(geometry, " "+k.name+" ") {
			properties, names = append(properties, k), append(names, k.name)
		}
	}
	if properties == nil {
		return keyword{}, datafile.Fault(0, "the file has no keyword with values", "name the file that holds the property, or set format")
	}
	i, err := choose("keyword", names, wanted)
	if err != nil {
		return keyword{}, err
	}
	if again := slices.Index(names[i+1:], names[i]); again >= 0 {
		return keyword{}, datafile.Fault(properties[i+1+again].line, names[i]+" is given twice", "keep one")
	}
	return properties[i], nil
}

// eclipseGrid takes the shape from SPECGRID or DIMENS and returns the count of cells.
func (s *stack) eclipseGrid(k keyword, o Options) (int, error) {
	body, _ := k.data()
	var counts []float64
	for field := range strings.FieldsSeq(body) {
		times, text := repeat(field)
		n, ok := datafile.Point.Parse(text)
		if !ok {
			return 0, notNumber(k.line, field)
		}
		counts = append(counts, slices.Repeat([]float64{n}, min(times, 3))...)
		if len(counts) >= 3 {
			break
		}
	}
	if len(counts) < 3 {
		return 0, datafile.Fault(k.line, k.name+" lacks a count of cells", "give three: along I, J and K")
	}
	if err := checkSize(k.line, counts[:3]...); err != nil {
		return 0, err
	}
	ni, nj, nk := int(counts[0]), int(counts[1]), int(counts[2])
	rows := nj
	if nj == 1 && nk > 1 && o.Layer == 0 {
		rows, s.firstRow = nk, "north"
		s.Notes = append(s.Notes, "the grid has one cell along J, so it is read as a vertical section with the top layer at the largest y")
	}
	return ni * nj * nk, s.setShape(k.line, ni, rows, o)
}
