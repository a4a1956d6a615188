package external

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// parsePestFile parses the file of a block, or records why it cannot and returns nil.
func parsePestFile[T any](c *coupling, block sdk.Config, parse func(string) (*T, error)) *T {
	path := block.Path("file")
	var text []byte
	var parsed *T
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		err = errors.New("not a regular file")
	case info.Size() > maxFileSize:
		err = errTooLarge()
	default:
		if text, err = os.ReadFile(path); err == nil {
			parsed, err = parse(string(text))
		}
	}
	if err != nil {
		c.refuse(block.Errorf("file", "%s: %v", filepath.Base(path), err).Fix("Correct the file."))
	}
	return parsed
}

// firstOf quotes the first name, and counts the others.
func firstOf(names []string) string {
	if len(names) == 1 {
		return fmt.Sprintf("%q", names[0])
	}
	return fmt.Sprintf("%q and %d more", names[0], len(names)-1)
}
