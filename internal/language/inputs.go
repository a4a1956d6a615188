package language

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// Snapshot is the copy of the workflow in a run folder. A folder with one is no
// part of an input folder that holds it.
const Snapshot = "workflow.snapshot.hcl"

// maxInputBytes bounds an input file or folder, which is read whole to be hashed.
const maxInputBytes = 16 << 30

// Input is a file or folder that a workflow reads.
type Input struct {
	// Path is as the user wrote it.
	Path   string `json:"path"`
	SHA256 string `json:"sha256"`
}

// input records a path from the workflow, and returns it absolute with its hash.
func (l *loader) input(name string) (path, digest string, err error) {
	path = resolvePath(l.dir, name)
	for _, known := range l.workflow.Inputs {
		if known.Path == name {
			return path, known.SHA256, nil
		}
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) || name == "":
		return "", "", problem(remedyForPath(path, name), "there is no file %q", name)
	case err != nil:
	case info.IsDir():
		digest, err = l.hashFolder(path, info)
	case !info.Mode().IsRegular():
		return "", "", problem("Save the data to a file first.", "%q is not a regular file", name)
	case info.Size() > datafile.MaxFileBytes:
		return "", "", problem("Thin or split the data.", "%q is larger than the limit of %d MiB", name, datafile.MaxFileBytes>>20)
	default:
		digest, err = HashFile(path)
	}
	if err != nil {
		return "", "", problem("Check that it can be read.", "cannot read %q: %v", name, err)
	}
	l.workflow.Inputs = append(l.workflow.Inputs, Input{Path: name, SHA256: digest})
	return path, digest, nil
}

func resolvePath(dir, name string) string {
	if path := filepath.FromSlash(name); filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, name)
}

// Reads reports whether path is the workflow or one of its input files.
func (w *Workflow) Reads(path string) bool {
	target, _ := os.Stat(path)
	return slices.ContainsFunc(append([]Input{{Path: filepath.Base(w.Source.Path)}}, w.Inputs...), func(input Input) bool {
		info, _ := os.Stat(resolvePath(filepath.Dir(w.Source.Path), input.Path))
		return os.SameFile(info, target)
	})
}

func remedyForPath(path, name string) string {
	remedy := "Paths are relative to the workflow file."
	if strings.Contains(name, `\`) {
		return remedy + " Write / between folders."
	}
	var siblings []string
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		siblings = append(siblings, entry.Name())
	}
	if hint := Suggest(filepath.Base(path), siblings); strings.HasSuffix(hint, "?") {
		remedy += " " + hint
	}
	return remedy
}

// HashFile returns the SHA-256 of a file in hexadecimal.
func HashFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}

// folderHash hashes the names and contents below a folder, following links as a
// copy would. It leaves out the workflow, run folders and version control, so
// that the folder may be the project's.
type folderHash struct {
	hash.Hash
	ctx      context.Context
	workflow fs.FileInfo
	bytes    int64
}

func (l *loader) hashFolder(path string, info fs.FileInfo) (string, error) {
	h := &folderHash{Hash: sha256.New(), ctx: l.ctx}
	h.workflow, _ = os.Stat(l.workflow.Source.Path)
	err := h.add(path, "", []fs.FileInfo{info})
	return fmt.Sprintf("%x", h.Sum(nil)), err
}

func (h *folderHash) add(dir, prefix string, ancestors []fs.FileInfo) error {
	entries, err := os.ReadDir(dir)
	for i := 0; i < len(entries) && err == nil; i++ {
		path, name := filepath.Join(dir, entries[i].Name()), prefix+entries[i].Name()
		switch info, statErr := os.Stat(path); {
		case statErr != nil || os.SameFile(info, h.workflow) || entries[i].Name() == ".git":
		case info.IsDir():
			if !isRunFolder(path) && !slices.ContainsFunc(ancestors, func(a fs.FileInfo) bool { return os.SameFile(a, info) }) {
				err = cmp.Or(h.ctx.Err(), h.add(path, name+"/", append(ancestors, info)))
			}
		case info.Mode().IsRegular():
			if h.bytes += info.Size(); h.bytes > maxInputBytes {
				return fmt.Errorf("it holds more than the limit of %d GiB", maxInputBytes>>30)
			}
			var content string
			content, err = HashFile(path)
			fmt.Fprintf(h, "%q %q\n", name, content)
		}
	}
	return err
}

func isRunFolder(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, Snapshot))
	return err == nil
}

// displayPath shortens a path that lies below the working folder.
func displayPath(path string) string {
	if dir, err := os.Getwd(); err == nil {
		if relative, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(relative) {
			return relative
		}
	}
	return path
}
