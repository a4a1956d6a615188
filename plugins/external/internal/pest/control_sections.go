package pest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// optionSection gathers the lines that start with "++", wherever they stand.
const optionSection = "++"

// section is the lines under a heading such as "* parameter data", without comments and blank lines.
type section struct {
	name  string
	lines []controlLine
}

type controlLine struct {
	Place
	text string
}

var (
	quotedWord = regexp.MustCompile(`"[^"]*"|'[^']*'|\S+`)
	// A comment starts a word. The PEST++ manual also shows "~", which in a command may be a home folder.
	comment = regexp.MustCompile(`^(#|~([^/]|$))|\s(#|~(\s|[a-zA-Z]|$))`)
)

// words splits a line at blanks outside quotes.
func (l controlLine) words() []string {
	if !strings.ContainsAny(l.text, `"'`) {
		return strings.Fields(l.text)
	}
	return Words(l.text)
}

// Words splits a text at blanks outside quotes, and drops the quotes.
func Words(text string) []string {
	words := quotedWord.FindAllString(text, -1)
	for i, word := range words {
		if last := len(word) - 1; last > 0 && word[0] == word[last] && strings.ContainsRune(`"'`, rune(word[0])) {
			words[i] = word[1:last]
		}
	}
	return words
}

func withoutComment(text string) string {
	if strings.ContainsAny(text, "#~") {
		unquoted := quotedWord.ReplaceAllStringFunc(text, func(word string) string {
			if word[0] == '"' || word[0] == '\'' {
				return strings.Repeat("_", len(word))
			}
			return word
		})
		if at := comment.FindStringIndex(unquoted); at != nil {
			text = text[:at[0]]
		}
	}
	return strings.TrimSpace(text)
}

func readSections(path string) ([]section, error) {
	data, err := datafile.Load(path)
	if err != nil {
		return nil, err
	}
	text, _, err := datafile.Decode(data, "")
	if err != nil {
		return nil, err
	}
	sections, begun := []section{{name: optionSection}}, false
	for number, written := range datafile.Lines(text, 1) {
		l := controlLine{Place{path, number}, withoutComment(strings.TrimSpace(written))}
		switch last := &sections[len(sections)-1]; {
		case l.text == "":
		case !begun && Fold(l.words()[0]) == "pcf":
			begun = true
		case !begun:
			return nil, l.Fault(`a control file starts with the line "pcf"`, "%s is not the first line of a PEST control file", datafile.Quote(l.text))
		case strings.HasPrefix(l.text, optionSection):
			sections[0].lines = append(sections[0].lines, l)
		case l.text[0] == '*':
			sections = append(sections, section{name: Fold(strings.Join(strings.Fields(l.text[1:]), " "))})
		case len(sections) == 1:
			return nil, l.Fault(`start a section with a line such as "* control data"`, "%s stands before the first section", datafile.Quote(l.text))
		default:
			last.lines = append(last.lines, l)
		}
	}
	return sections, nil
}

// Locate returns the file that a path in the control file means. One written on Windows may differ in letter case.
func (c *Control) Locate(written string) string {
	if filepath.IsAbs(written) {
		return written
	}
	path := c.Dir()
	for part := range strings.SplitSeq(slashed(written), "/") {
		if _, err := os.Stat(filepath.Join(path, part)); err != nil {
			entries, _ := os.ReadDir(path)
			for _, entry := range entries {
				if strings.EqualFold(entry.Name(), part) {
					part = entry.Name()
					break
				}
			}
		}
		path = filepath.Join(path, part)
	}
	return path
}
