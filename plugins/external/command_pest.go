package external

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// narrowSpace is the width below which a number such as -1.2e-5 keeps under five digits.
const narrowSpace = 10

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

// templateWriter writes a parameter alike in all its spaces, so that it fits the narrowest.
type templateWriter struct {
	files     []string
	templates []*pest.Template
	// names are folded, and widths has the narrowest space of each.
	names  []string
	widths []int
}

func (c *coupling) newTemplateWriter(blocks []sdk.Config, names []string, formulas []sdk.Formula) inputWriter {
	w := &templateWriter{widths: make([]int, len(names))}
	before := len(c.problems)
	index := map[string]int{}
	for i, name := range names {
		w.names = append(w.names, pest.Fold(name))
		if other, ok := index[w.names[i]]; ok {
			c.refuse(c.config.Errorf("parameters", "%q and %q are one name in a template", names[other], name).Fix("Rename one of them."))
		}
		index[w.names[i]] = i
	}
	for _, block := range blocks {
		template := parsePestFile(c, block, pest.ParseTemplate)
		w.files, w.templates = append(w.files, c.claim(block, "input", "", len(c.files))), append(w.templates, template)
		if template == nil {
			continue
		}
		for _, space := range template.Spaces {
			i, ok := index[space.Name]
			if !ok {
				c.refuse(block.Errorf("file", "%s: line %d: there is no parameter %q", filepath.Base(block.Path("file")), space.Line, space.Name).
					Fix("Add it to parameters."))
				break
			}
			if w.widths[i] == 0 || space.Width < w.widths[i] {
				w.widths[i] = space.Width
			}
		}
	}
	if len(c.problems) == before {
		c.checkWidths(names, formulas, w.widths)
	}
	return w
}

func (c *coupling) checkWidths(names []string, formulas []sdk.Formula, widths []int) {
	var unused, narrow []string
	for i, width := range widths {
		value, constant := formulas[i].Constant()
		switch {
		case width == 0:
			unused = append(unused, names[i])
		case constant && firstNonFinite([]float64{value}) < 0:
			if _, err := pest.Format(value, width); err != nil {
				c.refuse(c.config.Errorf("parameters", "%q: %v", names[i], err).Fix("Widen the space in the template."))
			}
		case width < narrowSpace:
			narrow = append(narrow, names[i])
		}
	}
	if unused != nil {
		c.refuse(c.config.Errorf("parameters", "no template has a space for %s", firstOf(unused)).Fix("Add a space, or remove the parameter."))
	}
	if narrow != nil {
		c.warnings = append(c.warnings, *c.config.Errorf("parameters", "a space of under %d characters rounds %s to few digits", narrowSpace, firstOf(narrow)).
			Fix("Widen it if the program allows; 24 characters lose nothing."))
	}
}

func (w *templateWriter) write(dir *os.Root, values []float64) error {
	numbers := make(map[string]string, len(values))
	for i, name := range w.names {
		var err error
		if numbers[name], err = pest.Format(values[i], w.widths[i]); err != nil {
			return fmt.Errorf("the parameter %q: %w. Widen the space in the template", name, err)
		}
	}
	for i, template := range w.templates {
		if err := writeInput(dir, w.files[i], template.Fill(numbers)); err != nil {
			return err
		}
	}
	return nil
}

type instructionReader struct {
	files        []string
	instructions []*pest.Instructions
	// sources places each site among the values of all files, joined end to end.
	sources []int
}

func (c *coupling) newInstructionReader(blocks []sdk.Config, sites sdk.Sites) outputReader {
	r := &instructionReader{}
	before, inputs := len(c.problems), len(c.files)
	var names []string
	index := map[string]int{}
	for _, block := range blocks {
		instructions := parsePestFile(c, block, pest.ParseInstructions)
		r.files, r.instructions = append(r.files, c.claim(block, "output", "", inputs)), append(r.instructions, instructions)
		if instructions == nil {
			continue
		}
		for _, name := range instructions.Names {
			if _, ok := index[name]; ok {
				c.refuse(block.Errorf("file", "another instruction file already reads the observation %q", name).Fix("Give each observation its own name."))
				break
			}
			index[name], names = len(names), append(names, name)
		}
	}
	if sites.Name == nil && sites.Count > 0 {
		c.refuse(blocks[0].Errorf("", "the observations have no names to match with the instructions").
			Fix(`Give their file a column "name", or set name in the observations block.`))
	} else if len(c.problems) == before {
		r.sources = c.matchSites(sites, names, index)
	}
	return r
}

// matchSites returns the index of each site among the names that the instructions read.
func (c *coupling) matchSites(sites sdk.Sites, names []string, index map[string]int) []int {
	sources, used := make([]int, sites.Count), make([]bool, len(names))
	var missing, repeated []int
	for site, name := range sites.Name {
		switch i, ok := index[pest.Fold(name)]; {
		case !ok:
			missing = append(missing, site)
		case used[i]:
			repeated = append(repeated, site)
		default:
			sources[site], used[i] = i, true
		}
	}
	if missing != nil {
		c.refuse(sites.Errorf(missing, "no instruction reads the observation %q", sites.Name[missing[0]]).Fix("Add it to an instruction file, or correct its name."))
	}
	if repeated != nil {
		c.refuse(sites.Errorf(repeated, "several observations have the name %q", sites.Name[repeated[0]]).Fix("Give each its own name."))
	}
	var unused []string
	for i, name := range names {
		if !used[i] {
			unused = append(unused, name)
		}
	}
	if unused != nil {
		c.warnings = append(c.warnings, *c.config.Errorf("", "the instructions read %s, for which there is no observation", firstOf(unused)).
			Fix("Name a value dum to pass over it."))
	}
	return sources
}

func (r *instructionReader) read(dir *os.Root) ([]float64, error) {
	var all []float64
	for i, instructions := range r.instructions {
		values, err := readOutput(dir, r.files[i], instructions.Read)
		if err != nil {
			return nil, err
		}
		all = append(all, values...)
	}
	values := make([]float64, len(r.sources))
	for site, source := range r.sources {
		values[site] = all[source]
	}
	return values, nil
}
