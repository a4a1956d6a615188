// Package drafting helps a plugin write the text of a first workflow, in which a user's names stay text.
package drafting

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	commentWidth = 110
	// maxLabel leaves room for a suffix or two within the 64 characters of a block's label.
	maxLabel = 56
)

// Writer builds a draft. The zero Writer is empty. It does not indent, as the engine lays the text out.
type Writer struct {
	text   strings.Builder
	files  []sdk.DraftFile
	notes  []string
	labels map[string]bool
}

// Draft returns what has been written.
func (w *Writer) Draft() sdk.Draft {
	return sdk.Draft{Workflow: w.text.String(), Files: w.files, Notes: w.notes}
}

// Line adds HCL and ends the line.
func (w *Writer) Line(format string, args ...any) { fmt.Fprintf(&w.text, format+"\n", args...) }

// Comment adds a comment, on as many lines as it needs.
func (w *Writer) Comment(format string, args ...any) {
	line := "#"
	for _, word := range strings.Fields(fmt.Sprintf(format, args...)) {
		if len(line) > 1 && len(line)+len(word) >= commentWidth {
			w.Line("%s", line)
			line = "#"
		}
		line += " " + word
	}
	w.Line("%s", line)
}

// Note adds a sentence for the user.
func (w *Writer) Note(format string, args ...any) {
	w.notes = append(w.notes, fmt.Sprintf(format, args...))
}

// Table adds a CSV file, whose first row is its header, and returns its name.
func (w *Writer) Table(name string, rows [][]string) string {
	var text strings.Builder
	_ = csv.NewWriter(&text).WriteAll(rows) // a Builder cannot fail
	w.files = append(w.files, sdk.DraftFile{Name: name, Text: text.String()})
	return name
}

var notInLabel = regexp.MustCompile(`[^a-z0-9_]+`)

// Label returns an identifier like a name, which it has not returned before.
func (w *Writer) Label(name string) string {
	stem := strings.Trim(notInLabel.ReplaceAllString(strings.ToLower(name), "_"), "_")
	// The netCDF file has dimensions of these names.
	if stem == "" || stem[0] <= '9' || stem == "chain" || stem == "draw" {
		stem = "p_" + stem
	}
	if w.labels == nil {
		w.labels = map[string]bool{}
	}
	stem = stem[:min(len(stem), maxLabel)]
	label := stem
	for n := 2; w.labels[label]; n++ {
		label = stem + "_" + strconv.Itoa(n)
	}
	w.labels[label] = true
	return label
}

// Quote returns a text as an HCL string, in which nothing is interpolated.
func Quote(text string) string { return string(hclwrite.TokensForValue(cty.StringVal(text)).Bytes()) }

// List returns texts as an HCL list.
func List(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = Quote(text)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

// Column returns the expression for a column of a table.
func Column(table, name string) string { return "column(" + Quote(table) + ", " + Quote(name) + ")" }

// Number returns the shortest text that reads back as v.
func Number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

// Numbers is [Number] for each.
func Numbers(values ...float64) []string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = Number(v)
	}
	return texts
}
