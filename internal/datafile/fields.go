package datafile

import (
	"fmt"
	"strings"
)

// MaxFields bounds the fields on one line of a table, and so its columns.
const MaxFields = 100_000

// Separator is the byte between fields.
type Separator byte

// Blanks separates fields by any run of spaces and tabs.
const Blanks Separator = ' '

// Split appends the trimmed fields of the first record of text to dst, and returns
// the text after the record's line end. A field in double quotes may hold
// separators, line ends and doubled quotes. Past limit fields it gives an error.
func (sep Separator) Split(dst []string, text string, limit int) (fields []string, rest string, err error) {
	for count := 0; ; count++ {
		for text != "" && (text[0] == ' ' || (text[0] == '\t' && sep != '\t')) {
			text = text[1:]
		}
		if sep == Blanks && (text == "" || text[0] == '\n' || strings.HasPrefix(text, "# ")) {
			_, rest, _ = strings.Cut(text, "\n")
			return dst, rest, nil
		}
		if count == limit {
			return dst, "", fmt.Errorf("the line has more than the limit of %d fields", limit)
		}
		var field string
		if strings.HasPrefix(text, `"`) {
			if field, text, err = sep.quoted(text); err != nil {
				return dst, "", err
			}
		} else {
			end := sep.fieldEnd(text)
			field, text = text[:end], text[end:]
		}
		dst = append(dst, unwrap(strings.TrimSpace(field)))
		if text == "" {
			return dst, "", nil
		}
		if text[0] == '\n' {
			return dst, text[1:], nil
		}
		text = text[1:]
	}
}

func (sep Separator) fieldEnd(text string) int {
	for i := range len(text) {
		if c := text[i]; c == byte(sep) || c == '\n' || (c == '\t' && sep == Blanks) {
			return i
		}
	}
	return len(text)
}

// quoted reads a field that starts with a quote, up to the next separator.
func (sep Separator) quoted(text string) (field, rest string, err error) {
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if strings.HasPrefix(text[i+1:], `"`) {
			i++
			continue
		}
		field, rest = strings.ReplaceAll(text[1:i], `""`, `"`), text[i+1:]
		end := sep.fieldEnd(rest)
		if strings.TrimSpace(rest[:end]) == "" {
			return field, rest[end:], nil
		}
		if strings.Contains(field, "\n") {
			break
		}
		return text[:i+1+end], rest[end:], nil
	}
	return "", "", fmt.Errorf("the quote that opens %s is never closed", Quote(text))
}

// unwrap removes the ="007" guard that keeps a spreadsheet from changing text.
func unwrap(field string) string {
	if len(field) >= 3 && field[0] == '=' && field[1] == '"' && field[len(field)-1] == '"' {
		return field[2 : len(field)-1]
	}
	return field
}

// Fields splits one line for a look at its shape; a malformed line has no fields.
func (sep Separator) Fields(line string) []string {
	fields, _, err := sep.Split(nil, line, MaxFields)
	if err != nil {
		return nil
	}
	return fields
}

// IsComment reports whether a line starts with #, %, !, // or "-- ". A spreadsheet's
// error values, such as #N/A, start no comment.
func IsComment(line string) bool {
	line = strings.TrimLeft(line, " \t")
	if line == "" {
		return false
	}
	switch line[0] {
	case '#':
		for _, value := range [...]string{"#N/A", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"} {
			if strings.HasPrefix(line, value) {
				return false
			}
		}
		return true
	case '%', '!':
		return true
	case '-':
		return strings.HasPrefix(line, "-- ") && !strings.ContainsAny(line, "0123456789")
	}
	return strings.HasPrefix(line, "//")
}

// TrimEmpty drops the empty fields at the end of a line.
func TrimEmpty(fields []string) []string {
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}
