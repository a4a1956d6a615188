package sdk

import (
	"context"
	"path/filepath"
)

// InputsRequest asks a [ForwardType] for the files that a block makes it read.
type InputsRequest struct {
	Config Config
}

// InputWriter is a forward model that can write the input files of its simulator.
type InputWriter interface {
	// WriteInput fills an empty folder with all that the simulator needs to run at
	// a point. It may be called without Build.
	WriteInput(ctx context.Context, request WriteRequest) error
}

// WriteRequest says what an [InputWriter] writes, and where.
type WriteRequest struct {
	Point []float64
	// Dir is absolute. It is renamed afterwards, so no file may refer to it.
	Dir string
}

// DraftRequest asks a [ForwardType] for a first workflow.
type DraftRequest struct {
	// File is the user's, and Dir the folder, perhaps not yet made, that the workflow goes into. Both are absolute.
	File, Dir string
}

// Written returns an absolute path as the workflow is to write it.
func (r DraftRequest) Written(path string) string {
	// A file on another drive has no relative path.
	if relative, err := filepath.Rel(r.Dir, path); err == nil {
		path = relative
	}
	return filepath.ToSlash(path)
}

// Draft is a first workflow. The engine lays it out, and writes it without replacing any file.
type Draft struct {
	// Workflow is HCL.
	Workflow string
	// Files go beside it.
	Files []DraftFile
	// Notes are sentences on what was assumed, left out, or is left to fill in.
	Notes []string
}

// DraftFile is a text file of a [Draft].
type DraftFile struct {
	// Name is a path within the workflow's folder, with / between its parts.
	Name, Text string
}
