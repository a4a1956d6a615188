package external

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// maxFolderEntries bounds the files and folders that are copied for each evaluation.
const maxFolderEntries = 100_000

// folder is what a folder held while planning. Links are followed, so that
// nothing in a copy leads back to a file that other evaluations use.
type folder struct {
	path string
	// entries has each folder before its content.
	entries []folderEntry
}

type folderEntry struct {
	name string
	mode fs.FileMode
}

// listFolder lists the block's folder, without any subfolder that holds the run's own files.
func (c *coupling) listFolder(scratch string) *folder {
	f := &folder{path: c.config.Path("folder")}
	top, err := os.Stat(f.path)
	if err != nil || !top.IsDir() {
		c.refuse(c.config.Errorf("folder", "%s is not a folder", filepath.Base(f.path)).Fix("Name the folder that holds the program's files."))
		return nil
	}
	own := existingAncestors(scratch)
	if i := slices.IndexFunc(own, sameFile(top)); i >= 0 {
		own = own[:i]
	}
	skip := func(name string, info fs.FileInfo) bool {
		skipped := slices.ContainsFunc(own, sameFile(info))
		if skipped {
			c.warnings = append(c.warnings, *c.config.Errorf("folder", "%q holds the run's output and is not copied", name).
				Fix("Keep the program's files in a folder of their own."))
		}
		return skipped
	}
	if err := f.list(".", []fs.FileInfo{top}, skip); err != nil {
		c.refuse(c.config.Errorf("folder", "the folder cannot be copied: %v", err).Fix("Keep in it only what the program needs."))
	}
	return f
}

// existingAncestors returns path and the folders above it, as far as they exist, with links resolved.
func existingAncestors(path string) []fs.FileInfo {
	var ancestors []fs.FileInfo
	for {
		if resolved, err := filepath.EvalSymlinks(path); err == nil {
			path = resolved
		}
		if info, err := os.Stat(path); err == nil {
			ancestors = append(ancestors, info)
		}
		if filepath.Dir(path) == path {
			return ancestors
		}
		path = filepath.Dir(path)
	}
}

func sameFile(a fs.FileInfo) func(fs.FileInfo) bool {
	return func(b fs.FileInfo) bool { return os.SameFile(a, b) }
}

// list adds the content of dir, which is the last of the open folders.
func (f *folder) list(dir string, open []fs.FileInfo, skip func(string, fs.FileInfo) bool) error {
	children, err := os.ReadDir(filepath.Join(f.path, dir))
	if err != nil {
		return err
	}
	for _, child := range children {
		name := filepath.Join(dir, child.Name())
		info, err := os.Stat(filepath.Join(f.path, name))
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return fmt.Errorf("the link %q leads nowhere", name)
		case err != nil:
			return err
		case slices.ContainsFunc(open, sameFile(info)):
			return fmt.Errorf("the link %q leads to a folder that holds it", name)
		case !info.IsDir() && !info.Mode().IsRegular():
			return fmt.Errorf("%q is neither a file nor a folder", name)
		case len(f.entries) == maxFolderEntries:
			return fmt.Errorf("it holds more than %d files", maxFolderEntries)
		case skip(name, info):
			continue
		}
		f.entries = append(f.entries, folderEntry{name, info.Mode()})
		if info.IsDir() {
			if err := f.list(name, append(open, info), skip); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *folder) copyTo(ctx context.Context, dir string) error {
	for _, entry := range f.entries {
		err := ctx.Err()
		switch target := filepath.Join(dir, entry.name); {
		case err != nil:
		case entry.mode.IsDir():
			err = os.Mkdir(target, 0o777)
		default:
			err = copyFile(filepath.Join(f.path, entry.name), target, entry.mode.Perm()|0o600)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func copyFile(from, to string, mode fs.FileMode) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}
