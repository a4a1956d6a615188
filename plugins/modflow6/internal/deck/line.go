package deck

import (
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// Line is a line of input, whose words are taken from left to right. MODFLOW ignores
// whatever follows the words that it needs.
type Line struct {
	Place Place
	Text  string
	// taken is the length of the text that has been read.
	taken int
}

func isSeparator(c byte) bool { return c == ' ' || c == ',' || c == '\t' }

// span takes the next word, and returns where it starts and ends, quotes included.
func (l *Line) span() (start, end int) {
	text := l.Text
	for start = l.taken; start < len(text) && isSeparator(text[start]); {
		start++
	}
	end = start
	if start < len(text) && (text[start] == '"' || text[start] == '\'') {
		if end = len(text); strings.IndexByte(text[start+1:], text[start]) >= 0 {
			end = start + 2 + strings.IndexByte(text[start+1:], text[start])
		}
	} else {
		for end < len(text) && !isSeparator(text[end]) {
			end++
		}
	}
	l.taken = end
	return start, end
}

// Word takes the next word, without its quotes. It is empty at the end of the line.
func (l *Line) Word() string {
	start, end := l.span()
	word := l.Text[start:end]
	if word != "" && (word[0] == '"' || word[0] == '\'') {
		return strings.TrimSuffix(word[1:], word[:1])
	}
	return word
}

// Keyword takes the next word, in lower case.
func (l *Line) Keyword() string { return strings.ToLower(l.Word()) }

// Keywords takes all the words that are left, in lower case.
func (l *Line) Keywords() (words []string) {
	for word := l.Keyword(); word != ""; word = l.Keyword() {
		words = append(words, word)
	}
	return words
}

// Peek returns the next word without taking it.
func (l Line) Peek() string { return l.Word() }

// Accept takes the next word if it is the keyword.
func (l *Line) Accept(keyword string) bool {
	ahead := *l
	if !strings.EqualFold(ahead.Word(), keyword) {
		return false
	}
	*l = ahead
	return true
}

// Expect takes keywords that must come next.
func (l *Line) Expect(keywords ...string) {
	for _, keyword := range keywords {
		if !l.Accept(keyword) {
			l.Fail("write "+strings.ToUpper(strings.Join(keywords, " "))+" there", "found %s in place of %s", datafile.Quote(l.Peek()), strings.ToUpper(keyword))
		}
	}
}

// Need takes a word that must be there. What names it in an error, as in the input guide.
func (l *Line) Need(what string) string {
	word := l.Word()
	if word == "" {
		l.Fail("complete the line", "the line ends before %s", shown(what))
	}
	return word
}

// Float takes a number.
func (l *Line) Float(what string) float64 {
	word := l.Need(what)
	value, ok := ParseFloat(word)
	if !ok {
		l.Fail(numberRemedy, "%s is %s, which is not a number", shown(what), datafile.Quote(word))
	}
	return value
}

// Int takes a whole number.
func (l *Line) Int(what string) int {
	word := l.Need(what)
	value, ok := ParseInt(word)
	if !ok {
		l.Fail(wholeRemedy, "%s is %s, which is not a whole number", shown(what), datafile.Quote(word))
	}
	return int(value)
}

// Index takes a number from 1 to count, and returns it counted from 0.
func (l *Line) Index(what string, count int) int {
	number := l.Int(what)
	if number < 1 || number > count {
		l.Fail("correct it, or the dimension that bounds it", "%s is %d, which is not between 1 and %d", shown(what), number, count)
	}
	return number - 1
}

// shown writes the name of a variable in capitals, as the input guide does, and a phrase as it is.
func shown(what string) string {
	if strings.Contains(what, " ") {
		return what
	}
	return strings.ToUpper(what)
}

// Fail raises a fault of this line.
func (l *Line) Fail(remedy, problem string, args ...any) { Fail(l.Place, remedy, problem, args...) }

// Replace returns a line's text with a word, counted from 0, replaced, or added if the line ends just before it.
func Replace(text string, index int, word string) string {
	line := Line{Text: text}
	for range index {
		line.span()
	}
	start, end := line.span()
	if start == len(text) {
		return text + " " + word
	}
	return text[:start] + word + text[end:]
}

// Quote returns a name as one word.
func Quote(name string) string {
	switch {
	case !strings.ContainsAny(name, " ,\t") && !strings.HasPrefix(name, "'") && !strings.HasPrefix(name, `"`):
		return name
	case strings.Contains(name, "'"):
		return `"` + name + `"`
	default:
		return "'" + name + "'"
	}
}

// source is text that is still to be read.
type source struct {
	file, text string
	// line is the number of the last line taken.
	line int
}

// raw takes the next line, whatever it holds.
func (s *source) raw() (Line, bool) {
	if s.text == "" {
		return Line{}, false
	}
	var text string
	text, s.text, _ = strings.Cut(s.text, "\n")
	s.line++
	return Line{Place: Place{File: s.file, Line: s.line}, Text: text}, true
}

// next takes the next line that is neither blank nor a comment.
func (s *source) next() (Line, bool) {
	for {
		if line, ok := s.raw(); !ok || !isComment(line.Text) {
			return line, ok
		}
	}
}

// initial returns the index of a line's first character that is no separator.
func initial(text string) (i int) {
	for i < len(text) && isSeparator(text[i]) {
		i++
	}
	return i
}

func isComment(text string) bool {
	text = text[initial(text):]
	return text == "" || text[0] == '#' || text[0] == '!' || strings.HasPrefix(text, "//")
}

// starts reports whether a line's first word is a keyword in lower case. It is quick to say no.
func (l *Line) starts(keyword string) bool {
	const lowerCaseBit = 'a' - 'A'
	i := initial(l.Text)
	return i < len(l.Text) && l.Text[i]|lowerCaseBit == keyword[0] && strings.EqualFold(l.Peek(), keyword)
}

// IsComment reports whether MODFLOW skips the line.
func (l Line) IsComment() bool { return isComment(l.Text) }
