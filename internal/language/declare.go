package language

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// loader holds the state of one Load.
type loader struct {
	ctx      context.Context
	workflow *Workflow
	dir      string
	catalog  Catalog
	// fatal is the first error that is not the user's.
	fatal error

	declarations []*declaration
	byName       map[Kind]map[string]*declaration
	// resolving is the chain of references being followed.
	resolving []*declaration
	unknowns  map[string]*Block
	rasters   map[string]cty.Value
	// pins are the plugin blocks, and opened says that the catalog has them.
	pins   map[string]Pin
	opened bool

	// signatures are the functions, and calling is the place of the call being made.
	signatures map[string]signature
	calling    hcl.Range
	// digests holds a hash of each raster's content.
	digests map[*sdk.Raster]string

	steps, depth, blocks int
}

// declaration is a named thing in the file, resolved on first use.
type declaration struct {
	kind  Kind
	name  string
	place hcl.Range
	block *hclsyntax.Block
	// expression is set for a local.
	expression hclsyntax.Expression
	// assigned is a variable's text from the command line.
	assigned *string

	// value is cty.DynamicVal after an error, which silences what depends on it.
	value          cty.Value
	resolved, used bool
}

func (d *declaration) address() string { return string(d.kind) + "." + d.name }

func newLoader(ctx context.Context, w *Workflow, dir string, catalog Catalog) *loader {
	l := &loader{
		ctx: ctx, workflow: w, dir: dir, catalog: catalog, byName: map[Kind]map[string]*declaration{},
		unknowns: map[string]*Block{}, rasters: map[string]cty.Value{}, pins: map[string]Pin{},
		digests: map[*sdk.Raster]string{},
	}
	l.signatures = l.functions()
	for _, kind := range slices.Concat(PluginKinds, []Kind{Observations, Compare, Predict, Plugin, Executor, variable, local}) {
		l.byName[kind] = map[string]*declaration{}
	}
	return l
}

func (l *loader) report(diagnostics ...*hcl.Diagnostic) {
	l.workflow.Diagnostics = append(l.workflow.Diagnostics, diagnostics...)
}

// headers gives the form of each block's first line.
var headers = map[string]string{
	"variable": `"name"`, "locals": "", "observations": `"name"`, "compare": `"name"`, "predict": `"name"`,
	"plugin": `"name"`, "executor": `"type"`, "forward": `"type" "name"`, "reduction": `"type" "name"`,
	"prior": `"type" "name"`, "hyperprior": `"type" "name"`, "sampler": `"type" "name"`,
}

func (l *loader) declare(body *hclsyntax.Body) {
	for _, attribute := range attributesOf(body) {
		l.report(errorAt(attribute.NameRange, "Put it in a block; a named value goes in locals { }.", "%q stands outside any block", attribute.Name))
	}
	for _, block := range body.Blocks {
		header, known := headers[block.Type]
		switch {
		case !known:
			l.report(errorAt(block.TypeRange, Suggest(block.Type, slices.Collect(maps.Keys(headers))), "there is no block %q", block.Type))
		case len(block.Labels) != len(strings.Fields(header)):
			l.report(errorAt(block.DefRange(), "Write "+strings.TrimSpace(block.Type+" "+header)+" {.", "the block has the wrong number of labels"))
			if kind := Kind(block.Type); len(block.Labels) > 0 && l.byName[kind] != nil {
				name := block.Labels[len(block.Labels)-1]
				l.byName[kind][name] = &declaration{kind: kind, name: name, value: cty.DynamicVal, resolved: true}
			}
		case block.Type == "locals":
			for _, attribute := range attributesOf(block.Body) {
				l.add(&declaration{kind: local, name: attribute.Name, place: attribute.NameRange, expression: attribute.Expr})
			}
			for _, inner := range block.Body.Blocks {
				l.report(errorAt(inner.TypeRange, "Write "+inner.Type+" = { ... }.", "locals holds no blocks"))
			}
		default:
			last, kind := len(block.Labels)-1, Kind(block.Type)
			if block.Type == "variable" {
				kind = variable
			}
			l.add(&declaration{kind: kind, name: block.Labels[last], place: block.LabelRanges[last], block: block})
		}
	}
}

func (l *loader) add(d *declaration) {
	if !hclsyntax.ValidIdentifier(d.name) || len(d.name) > maxLabel {
		l.report(errorAt(d.place, "Start with a letter, and go on with letters, digits, _ and -.", "the name is not an identifier of at most %d bytes", maxLabel))
		return
	}
	rivals := []Kind{d.kind}
	if d.kind == Prior || d.kind == Hyperprior {
		rivals = []Kind{Prior, Hyperprior}
		if d.name == "chain" || d.name == "draw" {
			l.report(errorAt(d.place, "Rename the unknown.", "%q is the name of a dimension of the stored draws", d.name))
		}
	}
	for _, kind := range rivals {
		if first := l.byName[kind][d.name]; first != nil {
			l.report(errorAt(d.place, "Rename one of them.", "%s is already declared on line %d", first.address(), first.place.Start.Line))
			return
		}
	}
	if d.kind == Executor && len(l.byName[Executor]) > 0 {
		l.report(errorAt(d.place, "Remove one of them.", "a workflow has one executor"))
		return
	}
	l.byName[d.kind][d.name] = d
	l.declarations = append(l.declarations, d)
}

// attributesOf returns a body's arguments in the order written.
func attributesOf(body *hclsyntax.Body) []*hclsyntax.Attribute {
	return slices.SortedFunc(maps.Values(body.Attributes), func(a, b *hclsyntax.Attribute) int {
		return a.SrcRange.Start.Byte - b.SrcRange.Start.Byte
	})
}

func (l *loader) warnOfUnused() {
	for _, d := range l.declarations {
		if (d.kind == Prior || d.kind == Hyperprior) && !d.used {
			l.report(warningAt(d.place, "It is not sampled. Use it in a forward block, a noise or a precision, or remove it.", "nothing refers to %s", d.address()))
		}
	}
}
