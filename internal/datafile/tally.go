package datafile

import (
	"fmt"
)

// Tally counts occurrences of one oddity and keeps the first as an example.
type Tally struct {
	count, line int
	example     string
}

// Add records one occurrence.
func (t *Tally) Add(line int, example string) {
	if t.count == 0 {
		t.line, t.example = line, example
	}
	t.count++
}

// AppendNote appends a note about the occurrences, if there were any.
func (t *Tally) AppendNote(notes []string, what string) []string {
	if t.count == 0 {
		return notes
	}
	return append(notes, fmt.Sprintf("%s: %d, first on line %d (%s)", what, t.count, t.line, Quote(t.example)))
}
