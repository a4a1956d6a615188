package input

import (
	"maps"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/series"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// boundary holds the options that all stress packages share.
type boundary struct {
	*reader
	file *deck.File
	p    *simulation.Package

	auxiliary []string
	named     bool
	series    map[string]*series.Series
}

// openBoundary reads the options of a stress package, with more of its own.
func (r *reader) openBoundary(file *deck.File, p *simulation.Package, more keywords) *boundary {
	b := &boundary{reader: r, file: file, p: p, series: map[string]*series.Series{}}
	auxiliary := func(line *deck.Line) { b.auxiliary = line.Keywords() }
	known := keywords{
		"auxiliary":  auxiliary,
		"aux":        auxiliary,
		"boundnames": flag(&b.named),
		"obs6":       func(line *deck.Line) { r.readObservations(r.openInput(line), p) },
		"ts6": func(line *deck.Line) {
			for _, s := range series.Read(r.openInput(line)) {
				b.series[s.Name] = s
			}
		},
	}
	maps.Copy(known, more)
	r.options(file, label(p), known)
	return b
}

// value takes a number, or the name of a time series.
func (b *boundary) value(line *deck.Line, what string) (float64, *series.Series) {
	word := line.Need(what)
	if value, ok := deck.ParseFloat(word); ok {
		return value, nil
	}
	s := b.series[strings.ToLower(word)]
	if s == nil {
		line.Fail("write a number, or name the series' file with TS6 FILEIN", "%s is %s, which is neither a number nor a time series", strings.ToUpper(what), datafile.Quote(word))
	}
	return 0, s
}

// name takes the boundary name that may end a line. It does not keep the file's text in memory.
func (b *boundary) name(line *deck.Line) string { return strings.Clone(line.Keyword()) }
