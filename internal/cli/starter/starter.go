// Package starter writes a first workflow for the table of a pumping test.
package starter

import (
	"embed"
	"path/filepath"
	"strconv"
	"strings"
	"text/template"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// source is the file for which a workflow is written.
type source struct {
	// path opens it, and written is how the workflow refers to it.
	path, written string
}

// From returns a workflow, to be saved in dir, for the table at path. Its errors are faults in that file.
func From(path, dir string) (sdk.Draft, error) {
	absolute, err := filepath.Abs(path)
	if err == nil {
		dir, err = filepath.Abs(dir)
	}
	if err != nil {
		return sdk.Draft{}, err
	}
	return draftWellTest(source{path, sdk.DraftRequest{Dir: dir}.Written(absolute)})
}

//go:embed *.hcl.tmpl
var templates embed.FS

// render fills in a template, and lays it out as `bayesflow fmt` does.
func render(name string, data any) ([]byte, error) {
	functions := template.FuncMap{"quote": drafting.Quote, "number": number}
	parsed, err := template.New(name).Funcs(functions).ParseFS(templates, name)
	if err != nil {
		return nil, err
	}
	var text strings.Builder
	err = parsed.Execute(&text, data)
	return hclwrite.Format([]byte(text.String())), err
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', 10, 64) }
