package pest

import (
	"fmt"
	"strings"
)

// Template is a model input file with spaces for parameters.
type Template struct {
	// Spaces are in the order of the file.
	Spaces []Space
	body   string
}

// Space is a place for a parameter. Its Width includes both delimiters.
type Space struct {
	Name        string
	Line, Width int
	offset      int
}

// ParseTemplate reads a "ptf" file.
func ParseTemplate(text string) (*Template, error) {
	delimiter, body, err := splitHeader(text, "ptf", "")
	if err != nil {
		return nil, err
	}
	t := &Template{body: body}
	for line, open, i := 2, -1, 0; i <= len(body); i++ {
		switch {
		case i == len(body) || body[i] == '\n':
			if open >= 0 {
				return nil, fmt.Errorf("line %d: a parameter space opens with %q and does not close", line, delimiter)
			}
			line++
		case body[i] != delimiter:
		case open < 0:
			open = i
		default:
			name := Fold(body[open+1 : i])
			if name == "" || strings.ContainsAny(name, blanks) {
				return nil, fmt.Errorf("line %d: the parameter space %.40q must hold one name", line, body[open:i+1])
			}
			t.Spaces = append(t.Spaces, Space{Name: name, Line: line, Width: i + 1 - open, offset: open})
			open = -1
		}
	}
	return t, nil
}

// Fill returns the input file, with each parameter's number at the right of its
// spaces. A number must fit the narrowest of them: see [Format]. All other
// bytes, line endings included, are the template's.
func (t *Template) Fill(numbers map[string]string) []byte {
	file := []byte(t.body)
	for _, space := range t.Spaces {
		field, number := file[space.offset:space.offset+space.Width], numbers[space.Name]
		for i := range field {
			field[i] = ' '
		}
		copy(field[space.Width-len(number):], number)
	}
	return file
}
