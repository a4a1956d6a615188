package rewrite

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// features edits SFR or MAW: words of the blocks that are read once, and the settings of the periods.
type features struct {
	*editor
	periodBlocks map[int]*Block
	cache        map[*simulation.Variable][][]string
}

func (e *editor) features() *features {
	return &features{e, e.file.takePeriods(), map[*simulation.Variable][][]string{}}
}

func (f *features) wordsOf(v *simulation.Variable) [][]string {
	if f.cache[v] == nil {
		f.cache[v] = f.words(v, f.history(v, true))
	}
	return f.cache[v]
}

// columns replaces the edited ones among a run of words in each line of a block. Locate gives a line's entry and first such word.
func (f *features) columns(block string, locate func(*Line) (entry, word int), variables ...*simulation.Variable) {
	for i, v := range variables {
		if f.edits[v] == nil {
			continue
		}
		for _, line := range f.file.Block(block).Lines {
			if line.word(0) != "" {
				entry, word := locate(line)
				line.Text = deck.Replace(line.Text, word+i, f.wordsOf(v)[0][entry])
			}
		}
	}
}

// afterNumber locates the words that follow the number of a reach or a well.
func afterNumber(line *Line) (entry, word int) { return line.number(0) - 1, 1 }

// setting is a keyword of the periods, with the variables that follow it.
type setting struct {
	keyword   string
	variables []*simulation.Variable
	// column says that PACKAGEDATA gives the first value, and numbers that MODFLOW takes no time series.
	column, numbers bool
	// off, if not nil, says when the setting does not apply, and offWord is what says so.
	off     func(step, entry int) bool
	offWord string
	// heading, if not nil, returns the start of an entry's line in place of its number and the keyword.
	heading func(entry int) string
}

func simple(keyword string, variables ...*simulation.Variable) setting {
	return setting{keyword: keyword, variables: variables}
}

// settings replaces the lines of those that are edited, and ends the file.
func (f *features) settings(all ...setting) {
	for _, s := range all {
		if slices.ContainsFunc(s.variables, func(v *simulation.Variable) bool { return f.edits[v] != nil || f.edits[v.Default] != nil }) {
			f.replace(s)
		}
	}
	for period := range f.periods() {
		if block := f.periodBlocks[period]; block != nil {
			f.file.Blocks = append(f.file.Blocks, block)
		}
	}
}

// replace writes a line wherever an entry's setting differs from what is in force.
func (f *features) replace(s setting) {
	for _, v := range s.variables {
		if s.numbers {
			f.refuseVarying(v, f.history(v, true))
		}
	}
	inForce := f.initial(s)
	for period := range f.periods() {
		block := cmp.Or(f.periodBlocks[period], periodBlock(period, nil))
		block.Lines = slices.DeleteFunc(block.Lines, func(l *Line) bool { return l.word(1) == s.keyword })
		for entry := range inForce {
			if now := f.arguments(s, period, entry); now != inForce[entry] {
				heading := fmt.Sprint(entry+1, " ", s.keyword)
				if inForce[entry] = now; s.heading != nil {
					heading = s.heading(entry)
				}
				block.Lines, f.periodBlocks[period] = append(block.Lines, Text("  %s %s", heading, now)), block
			}
		}
	}
}

// initial returns each entry's setting before the first period.
func (f *features) initial(s setting) []string {
	v := s.variables[0]
	switch count := len(v.Spans[0].Values); {
	case s.column:
		return slices.Clone(f.wordsOf(v)[0])
	case v.Default != nil:
		words := slices.Clone(f.wordsOf(v.Default)[0])
		for entry := range words {
			// The default may have been a series, which then is still in force.
			if !v.Spans[0].Unset[entry] {
				words[entry] = ""
			}
		}
		return words
	case s.off != nil:
		return slices.Repeat([]string{s.offWord}, count)
	default:
		return slices.Repeat([]string{strings.TrimSpace(strings.Repeat("0 ", len(s.variables)))}, count)
	}
}

// arguments returns what follows the keyword for an entry in a period.
func (f *features) arguments(s setting, period, entry int) string {
	step := f.firstSteps[period]
	if s.off != nil && s.off(step, entry) {
		return s.offWord
	}
	var words []string
	for _, v := range s.variables {
		if v.Default != nil && f.edits[v] == nil && v.SpanAt(step).Unset[entry] {
			v = v.Default
		}
		words = append(words, f.wordsOf(v)[period][entry])
	}
	return strings.Join(words, " ")
}

func (e *editor) editStreams() {
	f := e.features()
	sfr := e.sim.Streams[slices.IndexFunc(e.sim.Streams, func(s *simulation.Streams) bool { return &s.Package == e.p })]
	f.columns("packagedata", func(line *Line) (entry, word int) {
		if line.word(1) == "none" {
			return line.number(0) - 1, 2
		}
		return line.number(0) - 1, 1 + len(e.sim.Grid.IDNames())
	}, sfr.Length, sfr.Width, sfr.Slope, sfr.Top, sfr.Thickness, sfr.BedK, sfr.Roughness, nil, sfr.Fraction)
	f.columns("initialstages", afterNumber, sfr.InitialStage)

	bedK, roughness, fraction := simple("bedk", sfr.BedK), simple("manning", sfr.Roughness), simple("upstream_fraction", sfr.Fraction)
	bedK.column, roughness.column, fraction.column = true, true, true
	diversion := simple("diversion", sfr.Diverted)
	diversion.heading = func(entry int) string {
		from := sfr.Diversions[entry].From
		first := slices.IndexFunc(sfr.Diversions, func(d simulation.Diversion) bool { return d.From == from })
		return fmt.Sprint(from+1, " diversion ", entry-first+1)
	}
	f.settings(bedK, roughness, fraction, diversion, simple("stage", sfr.Stage), simple("inflow", sfr.Inflow),
		simple("rainfall", sfr.Rainfall), simple("evaporation", sfr.Evaporation), simple("runoff", sfr.Runoff))
}

func (e *editor) editMultiaquifer() {
	f := e.features()
	maw := e.sim.Multiaquifer[slices.IndexFunc(e.sim.Multiaquifer, func(m *simulation.Multiaquifer) bool { return &m.Package == e.p })]
	f.columns("packagedata", afterNumber, maw.Radius, maw.Bottom, maw.Start)
	f.columns("connectiondata", func(line *Line) (entry, word int) {
		first, _ := slices.BinarySearch(maw.Well, int32(line.number(0)-1))
		return first + line.number(1) - 1, 2 + len(e.sim.Grid.IDNames())
	}, maw.ScreenTop, maw.ScreenBottom, maw.SkinK, maw.SkinRadius)

	limit, scaling := simple("head_limit", maw.HeadLimit), simple("rate_scaling", maw.PumpElevation, maw.ScalingLength)
	limit.off, limit.offWord = func(step, well int) bool { return !maw.Controls.At(step)[well].Limited }, "OFF"
	scaling.off = func(step, well int) bool { return !maw.Controls.At(step)[well].Scaled }
	shutOff, flowing := simple("shut_off", maw.MinRate, maw.MaxRate), simple("flowing_well", maw.FlowingElevation, maw.FlowingConductance, maw.FlowingLength)
	limit.numbers, scaling.numbers, shutOff.numbers, flowing.numbers = true, true, true, true
	f.settings(limit, scaling, shutOff, flowing, simple("rate", maw.Rate), simple("well_head", maw.Head))
}
