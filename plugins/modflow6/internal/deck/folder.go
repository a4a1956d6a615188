package deck

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// SimulationFile is the name under which MODFLOW looks for a simulation.
const SimulationFile = "mfsim.nam"

// maxFileBytes bounds a file, which is held in memory whole.
const maxFileBytes = 2 << 30

// Folder is that of a simulation. The paths in all of its files start from it.
type Folder struct {
	Dir      string
	listings map[string][]fs.DirEntry
}

// Locate returns the folder and the name of a simulation's name file, given that file or its folder.
func Locate(path string) (folder *Folder, name string) {
	full, err := filepath.Abs(path)
	if err != nil {
		Fail(Place{File: path}, "give its full path", "cannot find the simulation: %v", err)
	}
	dir, name := filepath.Dir(full), filepath.Base(full)
	if info, err := os.Stat(full); err == nil && info.IsDir() {
		dir, name = full, SimulationFile
	}
	return &Folder{Dir: dir, listings: map[string][]fs.DirEntry{}}, name
}

// Path returns the full path of a name that Find gave.
func (f *Folder) Path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	// Joining would clean the path, but ".." after a symbolic link is not its lexical parent.
	return f.Dir + string(filepath.Separator) + filepath.FromSlash(name)
}

// Slashed returns a path as written on any system, with forward slashes.
func Slashed(written string) string { return strings.ReplaceAll(written, `\`, "/") }

// HasDrive reports whether a path starts with a Windows drive letter.
func HasDrive(written string) bool { return len(written) > 1 && written[1] == ':' }

// Find returns the name on disk of a file as another names it, which may be with backslashes or in another letter case.
func (f *Folder) Find(written string) (string, error) {
	name := Slashed(written)
	if _, err := os.Stat(f.Path(name)); err == nil {
		return name, nil
	}
	parts := strings.Split(name, "/")
	for i, part := range parts {
		if _, err := os.Stat(f.Path(strings.Join(parts[:i+1], "/") + "/.")); err == nil && i < len(parts)-1 {
			continue
		}
		parent := ""
		if i > 0 {
			parent = strings.Join(parts[:i], "/") + "/"
		}
		matches := f.matches(parent, part)
		switch len(matches) {
		case 0:
			return "", fs.ErrNotExist
		case 1:
			parts[i] = matches[0]
		default:
			return "", fmt.Errorf("it could be any of %s", datafile.List(matches))
		}
	}
	return strings.Join(parts, "/"), nil
}

// matches returns the entry of a folder that has a name or, failing that, those that have it in another case.
func (f *Folder) matches(parent, name string) (found []string) {
	entries, listed := f.listings[parent]
	if !listed {
		entries, _ = os.ReadDir(f.Path(parent)) // A folder that cannot be listed has no match.
		f.listings[parent] = entries
	}
	for _, entry := range entries {
		if entry.Name() == name {
			return []string{name}
		}
		if strings.EqualFold(entry.Name(), name) {
			found = append(found, entry.Name())
		}
	}
	return found
}

// Need is Find for a file that must exist.
func (f *Folder) Need(written string, from Place) string {
	name, err := f.Find(written)
	switch {
	case err == nil:
	case !errors.Is(err, fs.ErrNotExist):
		Fail(from, "write the name in the letter case of the one that you mean", "cannot choose the file %q: %v", written, err)
	case HasDrive(written):
		Fail(from, "write its path from the simulation's folder, without a drive", "there is no file %q", written)
	default:
		Fail(from, "check the path, which starts from the simulation's folder "+f.Dir, "there is no file %q", written)
	}
	return name
}

// Bytes returns the name on disk and the content of a file that a line names.
func (f *Folder) Bytes(written string, from Place) (name string, data []byte) {
	name = f.Need(written, from)
	// Stat comes first because opening a pipe blocks.
	info, err := os.Stat(f.Path(name))
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		Fail(from, "name a file", "%q is a folder, a device or a pipe", written)
	case info.Size() > maxFileBytes:
		Fail(from, "move its arrays and lists to files of their own with OPEN/CLOSE", "%q exceeds the limit of %d GiB", written, maxFileBytes>>30)
	default:
		data, err = os.ReadFile(f.Path(name))
	}
	if err != nil {
		Fail(from, "check the file's permissions", "cannot read %q: %v", written, err)
	}
	return name, data
}

// Open reads a text file that a line names.
func (f *Folder) Open(written string, from Place) *File {
	name, data := f.Bytes(written, from)
	file := &File{Name: name, folder: f}
	if len(bytes.Trim(data, " \t\r\n\x1a\ufeff")) > 0 {
		var err error
		if file.Text, _, err = datafile.Decode(data, ""); err != nil {
			fault, _ := errors.AsType[*datafile.Error](datafile.InFile(name, err))
			Fail(Place{File: name, Line: fault.Line}, "save it as plain text or, if it is a binary array or list, write (BINARY) after its name", "%s", fault.Problem)
		}
	}
	file.unread = source{file: name, text: file.Text}
	return file
}
