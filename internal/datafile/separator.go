package datafile

import (
	"slices"
	"strings"
)

// DeclaredSeparator reads a spreadsheet's "sep=;" first line. It returns 0 and the
// text unchanged if there is none, and otherwise leaves that line blank.
func DeclaredSeparator(text string) (Separator, string) {
	first, _, _ := strings.Cut(text, "\n")
	line := strings.TrimPrefix(first, `"`)
	if len(line) >= 5 && strings.EqualFold(line[:4], "sep=") && strings.IndexByte(",;\t| :", line[4]) >= 0 {
		return Separator(line[4]), text[len(first):]
	}
	return 0, text
}

// DetectSeparator picks the separator that most lines with a number share. Tabs,
// semicolons and bars outrank commas, which may be decimal marks. The text starts
// on line first, and decimal is the option of that name.
func DetectSeparator(text string, first int, decimal string) (Separator, error) {
	s := sampleLines(text, first)
	if len(s.lines) == 0 {
		return Blanks, nil
	}
	at := max(0, slices.IndexFunc(s.lines, func(line string) bool { return splits(',', line) }))
	typical := s.lines[at]
	headedByCommas := splits(',', s.heading) && len(Separator(',').Fields(s.heading)) == len(Separator(',').Fields(typical))
	for _, sep := range []Separator{';', '\t', '|'} {
		inText := headedByCommas && !splits(sep, s.heading) && !IsComment(s.heading)
		if inText || !s.mostly(func(line string) bool { return splits(sep, line) }) {
			continue
		}
		if sep != '\t' {
			return sep, nil
		}
		if s.mostly(func(line string) bool { return strings.Contains(line, ",\t") }) {
			return ',', nil
		}
		if s.alignedByTabs() {
			return Blanks, nil
		}
		return sep, nil
	}
	if !s.mostly(func(line string) bool { return splits(',', line) }) {
		return Blanks, nil
	}
	if !s.mostly(commasInsideNumbers) || (headedByCommas && (!IsComment(s.heading) || len(Blanks.Fields(typical)) == 1)) {
		return ',', nil
	}
	switch {
	case decimal == "," || s.mostly(func(line string) bool { return len(Blanks.Fields(line)) > 1 }):
		return Blanks, nil
	case decimal == "." || len(Separator(',').Fields(typical)) > 2:
		return ',', nil
	}
	return 0, Fault(s.numbers[at], Quote(typical)+" may be two values or one with a decimal comma", `set decimal = "." for two, or decimal = "," for one`)
}

// sample holds early lines that have a number, and the heading: the last line
// without a number before the data.
type sample struct {
	lines   []string
	numbers []int
	heading string
	earlier []string // lines between the heading and the sample
}

func sampleLines(text string, first int) sample {
	const mostLines, mostBytes = 1000, 1 << 16
	var s, words sample
	inBody, titles := false, 0
	for n, line := range Lines(text, first) {
		if strings.Trim(line, " \t,;|") == "" {
			continue
		}
		line = line[:min(len(line), mostBytes)]
		numeric := !IsComment(line) && slices.ContainsFunc(strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(" \t,;|\"", r) }), IsNumber)
		if !numeric {
			if !inBody {
				s.heading, titles = line, len(s.lines)
			}
			if !IsComment(line) && len(words.lines) < mostLines {
				words.lines, words.numbers = append(words.lines, line), append(words.numbers, n)
			}
			continue
		}
		inBody = inBody || strings.IndexFunc(line, func(r rune) bool { return r > '9' }) != 0 || len(s.lines) > 2
		s.lines, s.numbers = append(s.lines, line), append(s.numbers, n)
		if len(s.lines) == mostLines {
			break
		}
	}
	if len(s.lines) == 0 {
		return words
	}
	// The later half is clear of titles.
	half := (len(s.lines) - 1) / 2
	if len(s.lines) == 2 {
		half = 1
	}
	s.earlier = s.lines[min(half, titles):half]
	s.lines, s.numbers = s.lines[half:], s.numbers[half:]
	return s
}

// mostly reports whether at least half of the lines pass.
func (s sample) mostly(pass func(string) bool) bool {
	count := 0
	for _, line := range s.lines {
		if pass(line) {
			count++
		}
	}
	return count > 0 && 2*count >= len(s.lines)
}

// alignedByTabs reports whether tabs only line up columns of numbers: every line
// has as many words as the others, but not as many tabs, or spaces separate some.
func (s sample) alignedByTabs() bool {
	words, tabs := len(Blanks.Fields(s.lines[0])), strings.Count(s.lines[0], "\t")
	uneven := false
	for _, line := range slices.Concat(s.earlier, s.lines) {
		if len(Blanks.Fields(line)) != words {
			return false
		}
		uneven = uneven || strings.Count(line, "\t") != tabs
	}
	if len(Blanks.Fields(s.heading)) == words {
		return uneven || strings.Count(s.heading, "\t") != tabs
	}
	return uneven && s.heading == ""
}

// splits reports whether sep occurs outside quotes.
func splits(sep Separator, line string) bool {
	quoted := false
	for i := range len(line) {
		if line[i] == '"' {
			quoted = !quoted
		} else if line[i] == byte(sep) && !quoted {
			return true
		}
	}
	return false
}

func commasInsideNumbers(line string) bool {
	for word := range strings.FieldsSeq(line) {
		if strings.Contains(word, ",") && (word[0] == ',' || word[len(word)-1] == ',' || !IsNumber(word)) {
			return false
		}
	}
	// 1,234.5 alone on a line is far more often two values than one.
	return !strings.Contains(line, ".") || len(Blanks.Fields(line)) > 1
}
