package raster

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// widestWrap is the most values that usual MODFLOW formats, such as (50I2), put on a line.
const widestWrap = 50

// mostInferred bounds the bytes in which every field width is tried.
const mostInferred = 32 << 20

// A preamble is what stands above a matrix: titles and a MODFLOW control line.
type preamble struct {
	factor  float64 // multiplies every value
	width   int     // of a Fortran field; 0 for free format
	implied bool    // the format gives decimals to a field that has no point
	labels  bool    // a row of column numbers, above a column of row numbers
	titles  datafile.Tally
	body    string
	first   int
}

// readMatrix reads a plain matrix, or a MODFLOW array whose rows may be wrapped.
func readMatrix(text string, o Options) (*stack, error) {
	declared, text := datafile.DeclaredSeparator(text)
	p, err := readPreamble(text)
	if err != nil {
		return nil, err
	}
	b, err := p.readValues(declared, o)
	if err != nil {
		return nil, err
	}
	s := &stack{firstRow: "north"}
	if o.Rows > 0 || o.Columns > 0 {
		s.Values = b.values
		if err = s.shapeFromOptions(o); err == nil {
			err = b.checkRows(s.Columns, s.Rows)
		}
	} else {
		err = s.shapeFromLines(b, o)
	}
	if err != nil {
		return nil, err
	}
	s.Notes = p.titles.AppendNote(b.notes, "title lines skipped")
	if p.factor != 1 {
		for i, v := range s.Values {
			if !datafile.IsDryFlag(v) && (o.NoData == nil || v != *o.NoData) {
				s.Values[i] *= p.factor
			}
			if math.IsInf(s.Values[i], 0) {
				return nil, datafile.Fault(0, fmt.Sprintf("%g times the control line's factor overflows", v), "correct the factor")
			}
		}
		s.Notes = append(s.Notes, fmt.Sprintf("values are multiplied by the control line's factor, %g", p.factor))
	}
	return s, nil
}

func (p *preamble) readValues(separator datafile.Separator, o Options) (*block, error) {
	if p.width > 0 {
		b := readFixed(p.body, p.first, p.width)
		if b == nil || len(b.values) == 0 || (p.implied && !strings.Contains(p.body, ".")) {
			return nil, datafile.Fault(p.first, fmt.Sprintf("the values are not the fields of %d characters that the control line states, or lack their decimal points", p.width), "correct the format, or change it to (FREE)")
		}
		return b, nil
	}
	b, err := readBlock(p.body, p.first, separator, o.Decimal, o.Columns)
	cells := o.Rows * o.Columns
	if err != nil || len(b.values) < cells {
		// Without a shape, only decimal points and signs show where fields end.
		if len(p.body) <= mostInferred && (cells > 0 || strings.ContainsAny(p.body, ".-")) {
			if fixed := inferFixed(p.body, p.first, cells, o.Layer > 0); fixed != nil {
				return fixed, nil
			}
		}
	}
	switch {
	case err != nil:
		return nil, err
	case len(b.values) == 0:
		return nil, datafile.Fault(0, "the file has no rows of numbers", "check the file, or set format")
	case p.labels:
		b.dropFirstColumn()
	}
	return b, nil
}

func (b *block) dropFirstColumn() {
	kept, rest := b.values[:0], b.values
	for i, s := range b.lines {
		kept, rest = append(kept, rest[1:s.count]...), rest[s.count:]
		b.lines[i].count--
	}
	b.values = kept
	b.notes = append(b.notes, "the first column is read as row labels, since the cell above it is empty")
}

// shapeFromLines takes each line as a row.
func (s *stack) shapeFromLines(b *block, o Options) error {
	s.Values, s.Columns, s.Rows = b.values, int(b.lines[0].count), len(b.lines)
	if odd := b.uneven(); odd != nil {
		return datafile.Fault(int(odd.line), fmt.Sprintf("the line has %d values but line %d has %d", odd.count, b.lines[0].line, s.Columns),
			fmt.Sprintf("correct the line or, if rows are wrapped, set rows and columns (the file has %d values)", len(b.values)))
	}
	if s.Rows == 1 || s.Columns <= 1 || o.Format == "modflow" || o.Layer > 1 {
		return s.shapeFromOptions(o)
	}
	if !b.delimited && s.Columns <= widestWrap && o.Format == "" {
		b.notes = append(b.notes, fmt.Sprintf("each line is read as a row, giving %d rows by %d columns; set rows and columns to confirm this, or if rows are wrapped", s.Rows, s.Columns))
	}
	counting := s.Columns > 2 && (s.Values[0] == 0 || s.Values[0] == 1)
	for i, v := range s.Values[:s.Columns] {
		counting = counting && v == s.Values[0]+float64(i)
	}
	if counting {
		b.notes = append(b.notes, fmt.Sprintf("line %d counts the columns but is read as values; remove it if it is a header", b.lines[0].line))
	}
	return nil
}

func readPreamble(text string) (*preamble, error) {
	p := &preamble{factor: 1, body: text, first: 1}
	for n, line := range datafile.Lines(text, 1) {
		w := words(strings.ToUpper(line))
		switch {
		case len(w) == 0 || isComment(line):
		case w[0] == "CONSTANT" || w[0] == "EXTERNAL" || w[0] == "OPEN/CLOSE":
			return nil, datafile.Fault(n, "the control line "+datafile.Quote(line)+" has no array after it", "use the constant itself, or the file that the line refers to")
		case w[0] == "INTERNAL" || (len(w) > 1 && datafile.IsNumber(w[0]) && strings.Contains(line, "(")):
			if err := p.readControl(n, line); err != nil {
				return nil, err
			}
		case len(w) > 2 && (w[0] == "X" || w[0] == "EASTING") && (w[1] == "Y" || w[1] == "NORTHING"):
			return nil, datafile.Fault(n, datafile.Quote(line)+" heads a table of points, not a raster", "grid the points and save them as ESRI ASCII")
		case isLabelRow(line, w):
			p.labels = true
			p.titles.Add(n, line)
		case startsLikeNumber(w[0]) || datafile.IsMissing(w[0]):
			return p, nil
		case len(w) > 2 && !slices.ContainsFunc(w[1:], func(word string) bool { return !datafile.IsNumber(word) }):
			return nil, notNumber(n, words(line)[0])
		default:
			p.titles.Add(n, line)
		}
		p.body, p.first = p.body[min(len(p.body), len(line)+1):], n+1
	}
	return p, nil
}

func startsLikeNumber(word string) bool {
	word = strings.TrimLeft(word, "+-\u2212\u2013.")
	return word != "" && '0' <= word[0] && word[0] <= '9'
}

// isLabelRow recognises the headers ",0,1,2" of pandas and `"","V1","V2"` of R.
func isLabelRow(line string, w []string) bool {
	line = strings.TrimPrefix(line, `""`)
	if line == "" || (line[0] != ',' && line[0] != ';') || len(w) < 2 {
		return false
	}
	for i, word := range w[:min(len(w), 100)] {
		if word != strconv.Itoa(i) && word != "V"+strconv.Itoa(i+1) {
			return false
		}
	}
	return true
}

// readControl reads "INTERNAL 2.0 (10E12.4) -1", MODFLOW 6's "INTERNAL FACTOR 2.0",
// or the fixed form that has a unit number in place of INTERNAL.
func (p *preamble) readControl(n int, line string) error {
	head, format, _ := strings.Cut(strings.ToUpper(line), "(")
	w := words(strings.Trim(head, "'"))
	at := slices.Index(w, "FACTOR") + 1
	if at == 0 && len(w) > 1 && w[1] != "IPRN" {
		at = 1
	}
	if at > 0 {
		factor, ok := datafile.Point.Parse(strings.Join(w[at:min(len(w), at+1)], ""))
		if !ok {
			return datafile.Fault(n, "the control line "+datafile.Quote(line)+" has no factor", "write it as INTERNAL 1.0 (FREE) -1")
		}
		p.factor = cmp.Or(factor, 1) // MODFLOW reads 0 as 1
	}
	format, _, _ = strings.Cut(format, ")")
	if i := strings.LastIndexAny(format, "IFEGDS"); i >= 0 {
		width, decimals, _ := strings.Cut(format[i+1:], ".")
		p.width, _ = strconv.Atoi(strings.TrimSpace(width))
		p.implied = strings.Trim(decimals, "0 ") != ""
	}
	return nil
}
