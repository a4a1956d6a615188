package result

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/bayesflow-go/bayesflow/internal/language"
)

// maxRows is the most values of one unknown, or predictions, that a table lists.
const maxRows = 12

// Printer writes results for people.
type Printer struct {
	Out io.Writer
	// Color marks verdicts with terminal colours.
	Color bool
	// doubtful withholds the colour of what is good, beside something that is not.
	doubtful bool
}

func (p Printer) printf(format string, args ...any) {
	fmt.Fprint(p.Out, language.Printable(fmt.Sprintf(format, args...)))
}

// Table prints rows in aligned columns.
func (p Printer) Table(rows [][]string) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			fmt.Fprint(w, "\t", strings.ReplaceAll(language.Printable(cell), "\n", " "))
		}
		fmt.Fprintln(w)
	}
	w.Flush()
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(p.Out, strings.TrimRight(line, " \n"))
	}
}

// paragraph prints a marked word and then text, folded to the width of a terminal.
func (p Printer) paragraph(word string, good bool, text string) {
	line := "  " + word + ":"
	width := len(line)
	if p.Color && (!good || !p.doubtful) {
		line = "  \x1b[1;" + map[bool]string{true: "32", false: "31"}[good] + "m" + word + ":\x1b[0m"
	}
	for field := range strings.FieldsSeq(language.Printable(text)) {
		if width += 1 + len(field); width > 100 {
			line, width = line+"\n   ", 4+len(field)
		}
		line += " " + field
	}
	fmt.Fprintln(p.Out, line)
}

// Sampler prints a posterior. The names give the order of its unknowns.
func (p Printer) Sampler(name string, s *Sampler, unknowns []string) {
	p.doubtful = len(s.Findings) > 0 || !s.Converged || !s.Verification.Verdict.Sound()
	p.printf("\nsampler.%s on %s\n  %s\n  %d x %d draws after %d of warm-up, in %s\n\n",
		name, s.Model, s.Method, s.Chains, s.Draws, s.Warmup, Seconds(s.SamplingSeconds))
	rows := [][]string{{"unknown", "mean", "sd", "5%", "50%", "95%", "MAP", "MCSE", "ESS bulk", "ESS tail", "R-hat"}}
	var notes []string
	for k, unknown := range unknowns {
		u := s.Unknowns[unknown]
		if u.Output && !s.Unknowns[unknowns[k-1]].Output {
			rows = append(rows, make([]string, len(rows[0])), append([]string{"output"}, rows[0][1:]...))
		}
		if len(u.Mean) > maxRows {
			rows = append(rows, []string{fmt.Sprintf("%s (%d values)", WithUnit(unknown, u.Unit), len(u.Mean)), span(u.Mean), span(u.SD), "", "", "", "", "",
				Whole(slices.Min(u.ESSBulk)), Whole(slices.Min(u.ESSTail)), RHat(slices.Max(u.RHat))})
		}
		for i := 0; i < len(u.Mean) && len(u.Mean) <= maxRows; i++ {
			row := []string{WithUnit(EntryName(unknown, i, len(u.Mean)), u.Unit), Rounded(u.Mean[i], u.SD[i]), Significant(u.SD[i], 3)}
			for _, column := range [][]Number{u.Q05, u.Q50, u.Q95, u.MAP} {
				row = append(row, Rounded(column[i], u.SD[i]))
			}
			rows = append(rows, append(row, Significant(u.MCSE[i], 2), Whole(u.ESSBulk[i]), Whole(u.ESSTail[i]), RHat(u.RHat[i])))
		}
		if u.Description != "" {
			notes = append(notes, unknown+": "+u.Description)
		}
		if u.Watched != nil {
			notes = append(notes, fmt.Sprintf("%s: summarised over all draws, with %d of them kept whole; ESS and R-hat are those of %d values", unknown, s.Chains*u.WholeDraws, len(u.Watched)))
		} else if u.WholeDraws > 0 {
			notes = append(notes, fmt.Sprintf("%s: from the %d draws that are kept whole; field_draws sets their number", unknown, s.Chains*u.WholeDraws))
		}
		if u.RelativeError != nil {
			notes = append(notes, unknown+": "+u.againstTruth())
		}
	}
	p.Table(rows)
	p.printf("\n")
	if modes := s.ModesInWords(); modes != "" {
		p.paragraph("modes", true, modes)
		p.printf("\n")
		p.Table(s.ModeTable(unknowns))
		p.printf("\n")
	}
	for _, note := range append(notes, s.Statistics()...) {
		p.printf("  %s\n", note)
	}
	if s.Converged {
		p.paragraph("converged", true, s.WhyConverged())
	}
	for _, repair := range s.Verification.Repairs {
		p.paragraph("repair", true, repair)
	}
	verdict := s.Verification.Verdict
	p.paragraph(string(verdict), verdict.Sound(), s.Verification.Explanation)
	for _, warning := range s.Warnings {
		p.paragraph("warning", false, warning)
	}
	for _, f := range s.Findings {
		p.finding(f)
	}
	for _, note := range s.NotChecked {
		p.paragraph("not checked", false, note)
	}
}

// WhyConverged says in a sentence what it means that a sampler has converged.
func (s *Sampler) WhyConverged() string {
	if s.Direct {
		return "The draws come from no Markov chain, so there is no mixing to judge."
	}
	return "R-hat and ESS pass for every unknown."
}

func (u *Unknown) againstTruth() string {
	text := fmt.Sprintf("the 90%% interval holds %.0f of %d true values", float64(*u.Coverage)*float64(len(u.Mean)), len(u.Mean))
	if len(u.Mean) == 1 {
		text = fmt.Sprintf("the truth, %s, lies %s the 90%% interval", Significant(u.Truth[0], 6), map[Number]string{0: "outside", 1: "inside"}[*u.Coverage])
	}
	if !(*u.RelativeError < math.MaxFloat64) {
		return text
	}
	return "relative L2 error " + Significant(100**u.RelativeError, 3) + "%; " + text
}

// Statistics describes what the sampler recorded, in short phrases.
func (s *Sampler) Statistics() []string {
	var phrases []string
	if s.AcceptanceRate != nil {
		phrases = append(phrases, fmt.Sprintf("acceptance rate %.2f", *s.AcceptanceRate))
	}
	if s.Divergences != nil {
		phrases = append(phrases, fmt.Sprintf("%d divergences", *s.Divergences))
	}
	if s.LogEvidence != nil {
		phrases = append(phrases, fmt.Sprintf("log evidence %s ± %s", Rounded(*s.LogEvidence, *s.LogEvidenceSE), Significant(*s.LogEvidenceSE, 2)))
	}
	return phrases
}

// Comparison prints the table of a compare block.
func (p Printer) Comparison(name string, candidates []*Candidate, conclusion *Conclusion) {
	p.printf("\ncompare.%s against %s\n\n", name, conclusion.Reference.Model)
	p.Table(ComparisonTable(candidates, conclusion))
	p.printf("\n")
	p.paragraph("conclusion", conclusion.Cheapest != "", conclusion.Explanation)
}

// ComparisonTable returns a header, the reference's row and the candidates'.
func ComparisonTable(candidates []*Candidate, conclusion *Conclusion) [][]string {
	rows := [][]string{{"model", "size", "offline", "evaluation", "speed-up", "total", "L2 error", "KL (nats)", "mean shift", "sd shift", "verdict"}}
	for _, c := range append([]*Candidate{conclusion.Reference}, candidates...) {
		row := []string{c.Model, strconv.Itoa(c.Size), Seconds(c.OfflineSeconds), Seconds(c.EvaluationSeconds), Significant(c.SpeedUp, 3), Seconds(c.TotalSeconds)}
		if c == conclusion.Reference {
			row = append(row, "", "", "", "", "reference")
		} else {
			row = append(row, Significant(c.L2Error, 3), fmt.Sprint(c.Divergence), fmt.Sprintf("%.2f sd", c.MeanShift), fmt.Sprintf("%.0f%%", 100*c.SDShift), string(c.Verdict))
		}
		rows = append(rows, row)
	}
	return rows
}

// Prediction prints the result of a predict block.
func (p Printer) Prediction(name string, prediction *Prediction) {
	p.printf("\npredict.%s by %s, from %d draws of %s (%s)\n", name, prediction.Model, prediction.Draws, prediction.Sampler, prediction.Verdict)
	if band := prediction.At; band != nil {
		tail := float64(50 * (1 - prediction.Level))
		var header []string
		columns := band.SiteColumns()
		for _, column := range columns {
			header = append(header, column.Name)
		}
		rows := [][]string{append(header, "mean", "sd", fmt.Sprintf("%.3g%%", tail), fmt.Sprintf("%.4g%%", 100-tail))}
		for i := range min(len(band.Mean), maxRows) {
			var row []string
			for _, column := range columns {
				row = append(row, column.Cell(i, func(v float64) string { return Significant(Number(v), 7) }))
			}
			sd := band.SD[i]
			rows = append(rows, append(row, Rounded(band.Mean[i], sd), Significant(sd, 3), Rounded(band.Lower[i], sd), Rounded(band.Upper[i], sd)))
		}
		p.printf("\n")
		p.Table(rows)
		p.printf("\n  the whole table is in %s\n", band.File)
	}
	if band := prediction.Map; band != nil {
		p.printf("  the map of %d by %d points is in %s\n", band.Columns, len(band.Mean)/band.Columns, band.File)
	}
	for _, warning := range prediction.Warnings {
		p.paragraph("warning", false, warning)
	}
}

// String gives the estimate with its error, or as a bound.
func (d Divergence) String() string {
	switch {
	case math.IsInf(float64(d.KL), 1):
		return "infinite"
	case d.Reliable:
		return Significant(d.KL, 2) + " ± " + Significant(d.SE, 1)
	default:
		return "about " + Significant(d.KL, 2) + " or more"
	}
}

func span(values []Number) string {
	return Significant(slices.Min(values), 3) + " to " + Significant(slices.Max(values), 3)
}

// Significant writes a number with so many digits, and without an exponent where that is short.
func Significant(n Number, digits int) string {
	if math.IsNaN(float64(n)) {
		return "-"
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(float64(n), 'e', digits-1, 64), 64)
	if size := math.Abs(rounded); size >= 1e-4 && size < 1e8 {
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}

// Rounded writes a number down to the second digit of its standard deviation.
func Rounded(n, sd Number) string {
	last := math.Floor(math.Log10(float64(sd))) - 1
	first := math.Floor(math.Log10(max(math.Abs(float64(n)), float64(sd))))
	switch {
	case !(first-last < 15):
		return Significant(n, 6)
	case n != 0 && math.Abs(float64(n)) < math.Pow(10, last):
		return Significant(n, 2)
	case first >= -4 && first < 8:
		return strconv.FormatFloat(float64(n), 'f', int(max(-last, 0)), 64)
	default:
		return strconv.FormatFloat(float64(n), 'e', int(first-last), 64)
	}
}

// Whole writes a count such as an ESS.
func Whole(n Number) string {
	if math.IsNaN(float64(n)) {
		return "-"
	}
	return strconv.FormatFloat(float64(n), 'f', 0, 64)
}

// RHat writes one, or a dash where the draws are too few to have one.
func RHat(n Number) string {
	if math.IsNaN(float64(n)) {
		return "-"
	}
	return strconv.FormatFloat(float64(n), 'f', 3, 64)
}

// Seconds writes a duration with a fitting unit.
func Seconds(n Number) string {
	switch {
	case n >= 0.9995:
		return Significant(n, 3) + " s"
	case n >= 0.9995e-3:
		return Significant(n*1e3, 3) + " ms"
	default:
		return Significant(n*1e6, 3) + " µs"
	}
}
