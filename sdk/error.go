package sdk

import "fmt"

// Error is a fault in the user's input. The engine shows it with its place in
// the workflow and exits with status 2. Return several at once with errors.Join.
// Any other error from a plugin fails the run with status 1.
type Error struct {
	// Path leads to the argument at fault, as in "well[0].rate". [Config.Errorf] sets it.
	Path string
	// Sites lists the observations at fault, if any: see [Sites.Errorf].
	Sites []int
	// Problem says what is wrong in a short phrase, and Remedy what to do about it.
	Problem, Remedy string
}

// Fix sets the remedy and returns e.
func (e *Error) Fix(format string, args ...any) *Error {
	e.Remedy = fmt.Sprintf(format, args...)
	return e
}

// Error joins the path, the problem and the remedy.
func (e *Error) Error() string {
	text := e.Problem
	if e.Path != "" {
		text = e.Path + ": " + text
	}
	if e.Remedy != "" {
		text += ". " + e.Remedy
	}
	return text
}
