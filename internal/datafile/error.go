// Package datafile holds what the table and raster readers share: loading and
// decoding a file, splitting it into fields, parsing numbers, and reporting faults.
package datafile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Error is a fault in a user's file, or in the options that describe it.
type Error struct {
	Path    string
	Line    int // 1-based; 0 when the fault has no line
	Problem string
	Remedy  string // names options as a workflow spells them
}

// Error joins the parts as "path:line: problem; remedy".
func (e *Error) Error() string {
	text := e.Problem
	if e.Remedy != "" {
		text += "; " + e.Remedy
	}
	switch {
	case e.Path == "":
		return text
	case e.Line > 0:
		return fmt.Sprintf("%s:%d: %s", e.Path, e.Line, text)
	}
	return e.Path + ": " + text
}

// Fault returns an *Error whose path is still to be set by InFile.
func Fault(line int, problem, remedy string) error {
	return &Error{Line: line, Problem: problem, Remedy: remedy}
}

// InFile returns err as an *Error that names path, or nil if err is nil.
func InFile(path string, err error) error {
	if err == nil {
		return nil
	}
	e, ok := errors.AsType[*Error](err)
	if !ok {
		return &Error{Path: path, Problem: err.Error()}
	}
	placed := *e
	placed.Path = path
	return &placed
}

// Choice checks that an option is unset or has one of the allowed values.
func Choice(option, value string, allowed ...string) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	return Fault(0, fmt.Sprintf("%s = %s is not known", option, Quote(value)),
		fmt.Sprintf("set %s to one of %s", option, List(allowed)))
}

// Quote shows a user's text in a message: quoted, escaped and cut short.
func Quote(s string) string {
	const longest = 60
	count := 0
	for i := range s {
		if count++; count > longest {
			return strconv.Quote(s[:i]) + "..."
		}
	}
	return strconv.Quote(s)
}

// List quotes the first items and counts the rest.
func List(items []string) string {
	const most = 20
	var shown []string
	for _, s := range items[:min(len(items), most)] {
		shown = append(shown, Quote(s))
	}
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(items)-most)
	}
	return strings.Join(shown, ", ")
}
