// Package report turns a finished run into one self-contained HTML page and its plots.
package report

import (
	"errors"

	"github.com/bayesflow-go/bayesflow/internal/result"
)

// File is a result file. Its Name is relative to the run folder, with forward slashes.
type File struct {
	Name string
	Data []byte
}

// Render returns the page, and then each of its plots as an SVG file.
func Render(o *result.Outcome) ([]File, error) {
	if o.Summary == nil {
		return nil, errors.New("the run has no summary")
	}
	return nil, nil
}
