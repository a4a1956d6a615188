package external

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// narrowSpace is the width below which a number such as -1.2e-5 keeps under five digits.
const narrowSpace = 10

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
		case constant && linalg.Finite(value):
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
