package external

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// maxFileSize bounds, in bytes, a template, an instruction file or a JSON result.
const maxFileSize = 256 << 20

// coupling collects what is found while a command block is checked.
type coupling struct {
	config   sdk.Config
	problems []error
	warnings []sdk.Error
	// files are the inputs and then the outputs, inside the copy.
	files []string
}

func (c *coupling) refuse(err error) {
	if err != nil {
		c.problems = append(c.problems, err)
	}
}

// claim checks and records the name of a file in the copy. It must differ from
// the first taken files, since an output may be read by several instructions.
func (c *coupling) claim(block sdk.Config, argument, fallback string, taken int) string {
	name := fallback
	if block.Has(argument) {
		name = block.Text(argument)
	}
	clean := filepath.Clean(name)
	info, err := os.Stat(filepath.Join(c.config.Path("folder"), clean))
	switch {
	case !filepath.IsLocal(name):
		c.refuse(block.Errorf(argument, "%q is not a file inside the copy of the folder", name).Fix(`Give a path relative to the folder, without "..".`))
	case err == nil && info.IsDir():
		c.refuse(block.Errorf(argument, "%q is a folder", name).Fix("Name a file."))
	case slices.ContainsFunc(c.files[:taken], func(other string) bool { return strings.EqualFold(other, clean) }):
		c.refuse(block.Errorf(argument, "%q is already an input file", name).Fix("Give each file its own name."))
	}
	c.files = append(c.files, clean)
	return clean
}

// pestBlocks returns the blocks of one name, which exclude the JSON file's argument.
func (c *coupling) pestBlocks(name, argument string) []sdk.Config {
	blocks := c.config.Blocks(name)
	if len(blocks) > 0 && c.config.Has(argument) {
		c.refuse(c.config.Errorf(argument, "%s names a JSON file, which is not used with %s blocks", argument, name).Fix("Remove one or the other."))
	}
	return blocks
}

func (c *coupling) newWriter(names []string, formulas []sdk.Formula) inputWriter {
	if blocks := c.pestBlocks("template", "input"); len(blocks) > 0 {
		return c.newTemplateWriter(blocks, names, formulas)
	}
	return jsonWriter{file: c.claim(c.config, "input", defaultInput, 0), names: names}
}

func (c *coupling) newReader(sites sdk.Sites) outputReader {
	if blocks := c.pestBlocks("instruction", "output"); len(blocks) > 0 {
		return c.newInstructionReader(blocks, sites)
	}
	return jsonReader{file: c.claim(c.config, "output", defaultOutput, len(c.files)), sites: sites}
}

func writeInput(dir *os.Root, name string, content []byte) error {
	if err := dir.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	return dir.WriteFile(name, content, 0o666)
}

// readOutput parses a file that the program wrote, and names it in errors.
func readOutput(dir *os.Root, name string, parse func(io.Reader) ([]float64, error)) ([]float64, error) {
	switch info, err := dir.Stat(name); {
	case errors.Is(err, os.ErrNotExist):
		return nil, fmt.Errorf("the program did not write %s", name)
	case err == nil && !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", name)
	}
	file, err := dir.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	values, err := parse(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return values, nil
}

func errTooLarge() error { return fmt.Errorf("the file exceeds the limit of %d MiB", maxFileSize>>20) }
