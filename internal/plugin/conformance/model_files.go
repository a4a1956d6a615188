package conformance

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// checkInputs wants files that exist, in an order that another process repeats, since their hash names stored chains.
func (s *suite) checkInputs(ctx context.Context, b block) (string, error) {
	if !b.ListsInputs {
		return "", skip("it lists none")
	}
	paths, err := s.first.plugin.Inputs(ctx, b.BlockType, b.config)
	if err != nil {
		return "", err
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			return "", fmt.Errorf("%s is not a file", path)
		}
	}
	again, err := s.twin.plugin.Inputs(ctx, b.BlockType, b.config)
	if err == nil && !slices.Equal(paths, again) {
		err = errors.New("a new process lists other files, or lists them in another order")
	}
	return fmt.Sprint(len(paths), " listed"), err
}

// checkDraft can only try a file that is missing, since the suite has none of the type's kind.
func (s *suite) checkDraft(ctx context.Context, b block) (string, error) {
	if !b.Drafts {
		return "", skip("it drafts none")
	}
	dir := filepath.Join(s.scratch, s.newID())
	_, err := s.first.plugin.Draft(ctx, b.BlockType, sdk.DraftRequest{File: filepath.Join(dir, "missing"), Dir: dir})
	if !refused(err) {
		return "", errors.Join(errors.New("a missing file must be refused as the user's fault"), err)
	}
	return "a missing file is refused", nil
}

// checkWriting wants the files to depend on the point, and on nothing else.
func (s *suite) checkWriting(ctx context.Context, m *subject) (string, error) {
	if !m.model.Writes {
		return "", skip("it writes none")
	}
	var written [3]map[string]string
	for k, point := range [][]float64{m.points[0], m.points[1], m.points[0]} {
		dir := filepath.Join(s.scratch, s.newID())
		err := os.Mkdir(dir, 0o777)
		if err == nil {
			err = m.model.WriteInput(ctx, sdk.WriteRequest{Point: point, Dir: dir})
		}
		if err == nil {
			written[k], err = hashFiles(dir)
		}
		if err != nil {
			return "", err
		}
	}
	switch {
	case !maps.Equal(written[0], written[2]):
		return "", errors.New("the files differ when they are written again, into another folder")
	case maps.Equal(written[0], written[1]) && !identical(m.values[0], m.values[1]):
		return "", errors.New("the files are the same at two points whose predictions differ")
	default:
		return fmt.Sprint(len(written[0]), " written"), repeats(ctx, m.model, m.points, m.values, "after it wrote its input")
	}
}

// hashFiles returns the hash of each file below a folder, by its path there.
func hashFiles(dir string) (map[string]string, error) {
	hashes := map[string]string{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			hashes[name], err = language.HashFile(filepath.Join(dir, name))
		}
		return err
	})
	return hashes, err
}
