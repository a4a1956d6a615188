package pest

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxLine bounds a line of a model output file, in bytes. The file itself is streamed.
const maxLine = 64 << 20

// Read returns the value of each of [Instructions.Names] in a model output file.
func (in *Instructions) Read(output io.Reader) ([]float64, error) {
	c := cursor{scanner: bufio.NewScanner(output)}
	c.scanner.Buffer(nil, maxLine)
	values := make([]float64, 0, len(in.Names))
	for _, group := range in.groups {
		done, err := c.findLine(group)
		if err != nil {
			return nil, c.describe(group[0], err)
		}
		for i := done; i < len(group); i++ {
			field, err := c.follow(group[i], group[i+1:])
			if err != nil {
				return nil, c.describe(group[i], err)
			}
			if !group[i].observes() {
				continue
			}
			value, ok := parseNumber(strings.TrimSuffix(field, ","))
			if !ok {
				return nil, c.describe(group[i], fmt.Errorf("%.40q is not a finite number", field))
			}
			values = append(values, value)
		}
	}
	return values, nil
}

// cursor is a place in an output file: the first column bytes of the line have been passed.
type cursor struct {
	scanner        *bufio.Scanner
	line           string
	number, column int
}

func (c *cursor) describe(it item, err error) error {
	return fmt.Errorf("line %d: %w (instruction %.40q on line %d)", c.number, err, it.source, it.line)
}

func (c *cursor) nextLine() error {
	if !c.scanner.Scan() {
		if err := c.scanner.Err(); err != nil {
			return err
		}
		return errors.New("the file ends")
	}
	c.line, c.column = c.scanner.Text(), 0
	if c.number++; c.number == 1 {
		c.line = strings.TrimPrefix(c.line, byteOrderMark)
	}
	return nil
}

// findLine moves to the line of a group, and returns the number of items that
// this used. A primary marker finds the next line that also holds the secondary
// markers which directly follow it.
func (c *cursor) findLine(group []item) (int, error) {
	if group[0].kind == advance {
		for range group[0].first {
			if err := c.nextLine(); err != nil {
				return 0, err
			}
		}
		return 1, nil
	}
	for {
		if err := c.nextLine(); err != nil {
			return 0, err
		}
		for done := 1; c.pass(group[done-1].text); done++ {
			if done == len(group) || group[done].kind != marker {
				return done, nil
			}
		}
	}
}

// pass moves to the end of the next occurrence of text, if there is one.
func (c *cursor) pass(text string) bool {
	i := strings.Index(c.line[c.column:], text)
	if i >= 0 {
		c.column += i + len(text)
	}
	return i >= 0
}

// skip returns the end of the run of blanks, or of other bytes, that starts at from.
func (c *cursor) skip(from int, blank bool) int {
	for from < len(c.line) && (c.line[from] == ' ' || c.line[from] == '\t') == blank {
		from++
	}
	return from
}

// follow carries out an item within the line, and returns the text of an observation.
func (c *cursor) follow(it item, following []item) (string, error) {
	if it.first > len(c.line) {
		return "", fmt.Errorf("the line ends before column %d", it.first)
	}
	switch it.kind {
	case marker:
		if !c.pass(it.text) {
			return "", errors.New("the marker is not on the rest of the line")
		}
	case whitespace:
		if c.column = c.skip(c.skip(c.column, false), true); c.column == len(c.line) {
			return "", errors.New("the line ends")
		}
	case tab:
		if it.first < c.column {
			return "", fmt.Errorf("column %d has been passed", it.first)
		}
		c.column = it.first
	case fixed:
		c.column = min(it.last, len(c.line))
		return strings.Trim(c.line[it.first-1:c.column], blanks), nil
	case semiFixed:
		return c.semiFixedField(it)
	case nonFixed:
		return c.nonFixedField(following)
	}
	return "", nil
}

// semiFixedField returns the first word that reaches into the item's columns.
func (c *cursor) semiFixedField(it item) (string, error) {
	inside := c.skip(it.first-1, true)
	if inside >= min(it.last, len(c.line)) {
		return "", fmt.Errorf("columns %d to %d are blank", it.first, it.last)
	}
	if inside < c.column {
		return "", fmt.Errorf("column %d has been passed", inside+1)
	}
	c.column = c.skip(inside, false)
	return c.line[strings.LastIndexAny(c.line[:inside], blanks)+1 : c.column], nil
}

// nonFixedField returns the next word, which also ends where a following marker starts.
func (c *cursor) nonFixedField(following []item) (string, error) {
	start := c.skip(c.column, true)
	if start == len(c.line) {
		return "", errors.New("the line ends")
	}
	stop := ""
	if len(following) > 0 && following[0].kind == marker {
		stop = following[0].text
	}
	for c.column = start + 1; c.column < len(c.line); c.column++ {
		if rest := c.line[c.column:]; rest[0] == ' ' || rest[0] == '\t' || stop != "" && strings.HasPrefix(rest, stop) {
			break
		}
	}
	return c.line[start:c.column], nil
}
