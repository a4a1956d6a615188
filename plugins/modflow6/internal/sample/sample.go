// Package sample writes a small simulation for tests.
package sample

import (
	_ "embed" // for the archive
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
)

//go:embed valley.txtar
var valley []byte

// Files is the text of a simulation's files, by their paths.
type Files map[string]string

// Valley returns a model that uses every package which we read.
func Valley() Files {
	files := Files{}
	for _, file := range txtar.Parse(valley).Files {
		files[file.Name] = string(file.Data)
	}
	return files
}

// With changes files. It takes triples of a file, a text in it, and what replaces that. An empty text appends.
func (f Files) With(t testing.TB, changes ...string) Files {
	t.Helper()
	for change := range slices.Chunk(changes, 3) {
		switch name, old, text := change[0], change[1], change[2]; {
		case old == "":
			f[name] += text
		case strings.Contains(f[name], old):
			f[name] = strings.Replace(f[name], old, text, 1)
		default:
			t.Fatalf("%s has no %q", name, old)
		}
	}
	return f
}

// Write saves the files in a new folder, whose parent is new too, and returns the path of mfsim.nam.
func (f Files) Write(t testing.TB) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "model")
	for name, text := range f {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "mfsim.nam")
}
