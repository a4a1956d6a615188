// Package export converts a finished run for other programs.
package export

import "errors"

// Options says what to export.
type Options struct {
	// Dir is the run folder. Out defaults to its subfolder "export".
	Dir, Out string
	// Samplers and Formats ("csv", "asc", "vtk") choose what is written. Empty means all.
	Samplers, Formats []string
	// Force replaces files that exist.
	Force bool
	// Note, if set, receives a sentence about each thing that was resampled or left out.
	Note func(string)
}

// UsageError is a request that cannot be met. Its text gives the remedy.
type UsageError struct{ Reason string }

func (e *UsageError) Error() string { return e.Reason }

// Run writes the files and returns their paths.
func Run(Options) (written []string, err error) {
	return nil, errors.New("export is not written yet")
}
