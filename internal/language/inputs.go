package language

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// RunMarker is the file that marks a run folder. Such a folder is no part of an
// input folder that holds it.
const RunMarker = "run.json"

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
	if path = filepath.FromSlash(name); !filepath.IsAbs(path) {
		path = filepath.Join(l.dir, path)
	}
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
		digest, err = l.hashFolder(path)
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

// hashFolder hashes the names and contents below root. It leaves out the
// workflow, run folders and version control, so that root may be the project's folder.
func (l *loader) hashFolder(root string) (string, error) {
	workflow, _ := os.Stat(l.workflow.Source.Path)
	hash, total := sha256.New(), int64(0)
	err := filepath.WalkDir(root+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() {
			if _, err := os.Stat(filepath.Join(path, RunMarker)); err == nil || entry.Name() == ".git" {
				return fs.SkipDir
			}
			return l.ctx.Err()
		}
		content, _ := os.Readlink(path)
		if info, statErr := os.Stat(path); statErr == nil && info.Mode().IsRegular() {
			if os.SameFile(info, workflow) {
				return nil
			}
			if total += info.Size(); total > maxInputBytes {
				return fmt.Errorf("it holds more than the limit of %d GiB", maxInputBytes>>30)
			}
			content, err = HashFile(path)
		}
		fmt.Fprintf(hash, "%q %q\n", filepath.ToSlash(strings.TrimPrefix(path, root)), content)
		return err
	})
	return fmt.Sprintf("%x", hash.Sum(nil)), err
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
