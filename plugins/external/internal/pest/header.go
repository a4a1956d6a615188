// Package pest writes a simulator's input files from PEST templates, and reads
// its output files by PEST instructions. It also reads control files.
//
// It follows chapter 2 of the PEST and PEST++ manuals. Where they differ it
// follows PEST: "&" continues a line, "w" stops at no comma, and a tab reaches the
// next multiple of eight columns. Names have any length and are folded by [Fold].
// Columns count bytes.
package pest

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
)

const (
	byteOrderMark = "\ufeff"
	blanks        = " \t"
)

// Fold returns the form in which names are compared and reported.
func Fold(name string) string { return strings.ToLower(strings.TrimSpace(name)) }

// splitHeader reads a first line such as "ptf ~", and returns the delimiter and
// the following lines. A delimiter is no letter, no digit and none of forbidden.
// The keyword may start with j in place of p, as in the files of JUPITER and UCODE.
func splitHeader(text, keyword, forbidden string) (delimiter byte, body string, err error) {
	if strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff") {
		return 0, "", errors.New("the file is in UTF-16, not in ASCII or UTF-8")
	}
	first, body, _ := strings.Cut(strings.TrimPrefix(text, byteOrderMark), "\n")
	if strings.Contains(strings.TrimSpace(first), "\r") {
		return 0, "", errors.New("the lines end in CR alone, not in LF or CRLF")
	}
	words := strings.Fields(first)
	if len(words) != 2 || (!strings.EqualFold(words[0], keyword) && !strings.EqualFold(words[0], "j"+keyword[1:])) || len(words[1]) != 1 {
		return 0, "", fmt.Errorf("line 1: expected %q, a space and one delimiter, as in \"%s ~\"", keyword, keyword)
	}
	c := rune(words[1][0])
	if c < '!' || c > '~' || unicode.IsLetter(c) || unicode.IsDigit(c) || strings.ContainsRune(forbidden, c) {
		return 0, "", fmt.Errorf("line 1: %q cannot be the delimiter", words[1])
	}
	return words[1][0], body, nil
}
