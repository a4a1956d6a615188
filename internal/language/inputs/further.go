package inputs

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"

	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
)

// AddFurther records the files that a model reads without the workflow naming them, and
// returns one hash of their contents in order. It leaves out their paths, so that a project may move.
func (r *Recorder) AddFurther(paths []string) (string, error) {
	known := map[string]string{}
	for _, input := range r.inputs {
		known[Resolve(r.dir, input.Path)] = input.SHA256
	}
	hash := sha256.New()
	for _, path := range paths {
		if path = filepath.Clean(path); known[path] == "" {
			name := path
			if relative, err := filepath.Rel(r.dir, path); err == nil {
				name = filepath.ToSlash(relative)
			}
			digest, err := hashRegular(path)
			if err := cmp.Or(r.ctx.Err(), err); err != nil {
				return "", diagnostic.Problem("Check that it exists and can be read.", "cannot read the model's file %q: %v", name, err)
			}
			known[path], r.inputs = digest, append(r.inputs, Input{Path: name, SHA256: digest})
		}
		fmt.Fprintln(hash, known[path])
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}

// hashRegular refuses a pipe or a device, which might never end.
func hashRegular(path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() || info.Size() > maxInputBytes {
		return "", fmt.Errorf("it is not a regular file of at most %d GiB", maxInputBytes>>30)
	}
	return HashFile(path)
}
