package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

const (
	maxNotices = 10
	maxRepairs = 20
)

// section opens with the standing and the findings, and has a part for each of the reader's questions.
func (s posterior) section(folded, plotted bool) *section {
	whole := &section{
		Title:   fmt.Sprintf("sampler.%s on %s", s.Name, s.Model),
		Notices: append([]notice{s.standing()}, findingNotices(s.Findings)...),
		Text:    []string{firstOf(maxNotices, len(s.Findings), "findings are shown")},
		Parts:   []*section{s.valuesPart(), s.trustPart()},
	}
	for _, note := range leading(s.NotChecked, maxNotices) {
		whole.Notices = append(whole.Notices, notice{caution, "Not checked", note})
	}
	if s.readings != nil {
		whole.Parts = slices.Insert(whole.Parts, 0, s.fitPart())
	}
	for _, part := range whole.Parts {
		part.Folded, part.stem = folded, result.FileStem(s.Name)
		if !plotted {
			part.plots = nil
		}
	}
	return whole
}

func findingNotices(findings []result.Finding) []notice {
	var notices []notice
	for _, f := range leading(findings, maxNotices) {
		notices = append(notices, notice{bad, "Finding: " + strings.ReplaceAll(string(f.Kind), "_", " "), f.Message})
	}
	return notices
}

// fault says in a few words how the model does not meet the data, or nothing if it does.
func (s posterior) fault() string {
	if len(s.Findings) == 0 && s.readings != nil && s.readings.missed() {
		return "large residuals"
	}
	return strings.ReplaceAll(result.FindingKinds(s.Findings), "_", " ")
}

// standing sums up all the checks. It is the only notice of a sampler that can be good.
func (s posterior) standing() notice {
	var faults, doubts []string
	if fault := s.fault(); fault != "" {
		faults = append(faults, "The model does not meet the data: "+fault+".")
	}
	if !s.Converged {
		faults = append(faults, "The chains have not converged.")
	}
	if verdict := s.Verification.Verdict; verdict == result.Untrusted {
		faults = append(faults, "The posterior is untrusted: it may be far from the full model's.")
	} else if !verdict.Sound() {
		doubts = append(doubts, fmt.Sprintf("The posterior is %s: its distance from the full model's is not known.", verdict))
	}
	if s.ModesInWords() != "" {
		doubts = append(doubts, "The data allow more than one answer: see the modes among the values.")
	}
	if len(s.Warnings) > 0 {
		doubts = append(doubts, "Read the warnings under “Can I trust them?”.")
	}
	switch {
	case faults != nil:
		return notice{bad, "Do not rely on these values", strings.Join(append(faults, doubts...), " ")}
	case doubts != nil:
		return notice{caution, "Take care", strings.Join(doubts, " ")}
	case len(s.NotChecked) > 0:
		return notice{neutral, "No findings", "The checks that were made all pass."}
	default:
		return notice{good, "No findings", fmt.Sprintf("The model meets the data, the chains converged, and the posterior is %s.", s.Verification.Verdict)}
	}
}

func (s posterior) fitPart() *section {
	return &section{Title: "Does it fit?", plots: []func() figure{s.sensors, s.residuals, s.residualMaps, s.drawdown}, Closing: []table{s.readings.blockTable()}}
}

func (s posterior) valuesPart() *section {
	part := &section{Title: "What are the values?", Tables: []table{s.estimates(), s.wholes(), s.learnt()}}
	if modes := s.ModesInWords(); modes != "" {
		part.Notices = []notice{{caution, "Modes", modes}}
		part.Tables = slices.Insert(part.Tables, 0, tableOf("Modes", s.ModeTable(s.SamplerView.Unknowns)))
	}
	fields := slices.DeleteFunc(s.unknowns(), func(u unknown) bool { return len(u.Axes) == 0 && !u.long() })
	for _, u := range leading(fields, maxFields) {
		part.plots = append(part.plots, u.plots()...)
	}
	part.Text = []string{firstOf(maxFields, len(fields), "fields and long lists are drawn")}
	part.plots = append(part.plots, s.marginals, s.narrowing, s.sources, s.pairs, s.sketch)
	part.plots = append(part.plots, s.layerPlots()...)
	return part
}

func (s posterior) trustPart() *section {
	convergence := notice{bad, "Not converged", "The values may be wrong."}
	if s.Converged {
		convergence = notice{neutral, "Converged", s.WhyConverged()}
	}
	v := s.Verification
	notices := []notice{convergence, verdictNotice(v.Verdict, v.Explanation)}
	for _, warning := range leading(s.Warnings, maxNotices) {
		notices = append(notices, notice{caution, "Warning", warning})
	}
	run := fmt.Sprintf("%d chains of %d draws after %d of warm-up, in %s", s.Chains, s.Draws, s.Warmup, result.Seconds(s.SamplingSeconds))
	if s.Failures > 0 {
		run += fmt.Sprintf("; %d points rejected because the model failed", s.Failures)
	}
	text := []string{"Method: " + strings.TrimSuffix(s.Method, ".") + "."}
	for _, method := range leading(s.Abandoned, maxNotices) {
		text = append(text, "Tried and given up: "+strings.TrimSuffix(method, ".")+".")
	}
	return &section{
		Title: "Can I trust them?", Notices: notices, Tables: []table{s.mixing()}, Repairs: leading(v.Repairs, maxRepairs),
		Text: append(text, strings.Join(append([]string{run}, s.Statistics()...), "; ")+".",
			firstOf(maxNotices, len(s.Warnings), "warnings are shown")+firstOf(maxRepairs, len(v.Repairs), "repairs are shown")),
		plots: []func() figure{s.traces, s.ranks},
	}
}

func verdictNotice(v result.Verdict, text string) notice {
	return notice{verdictTone(v), "Verdict: " + string(v), text}
}
