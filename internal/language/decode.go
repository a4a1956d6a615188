package language

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/datafile/table"
	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/internal/language/expression"
	"github.com/bayesflow-go/bayesflow/internal/language/inputs"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// decoder checks blocks against their schemas.
type decoder struct {
	evaluator *expression.Evaluator
	expander  *expander
	unknowns  expression.Unknowns
	files     *inputs.Recorder
	rasters   *rasterCache
	report    diagnostic.Reporter
}

func newDecoder(names expression.Names, files *inputs.Recorder, report diagnostic.Reporter) *decoder {
	d := &decoder{unknowns: expression.Unknowns{}, files: files, report: report}
	d.rasters = &rasterCache{files: files, report: report, values: map[string]cty.Value{}, digests: map[*sdk.Raster]string{}}
	d.evaluator = expression.NewEvaluator(names, d.unknowns, report)
	d.evaluator.Define("raster", 1, 2, d.rasters.call)
	d.evaluator.Define("column", 2, 2, (&tableCache{files: files, report: report, tables: map[string]*table.Table{}}).column)
	d.expander = &expander{evaluator: d.evaluator, report: report}
	return d
}

// blockDecoder is a decoder at work on one block.
type blockDecoder struct {
	*decoder
	block *Block
	// config is that of the argument being read: the block's Config or Shared.
	config *sdk.Config
	shared []sdk.Argument
	// sharedBlocks are the nested blocks that the engine reads.
	sharedBlocks []sdk.Block
	ok           bool
}

func (d *blockDecoder) fail(place hcl.Range, remedy, format string, args ...any) {
	d.report(diagnostic.Error(place, remedy, format, args...))
	d.ok = false
}

// decode fills in b from its body, and reports whether all was well.
func (dc *decoder) decode(b *Block, own sdk.Schema, body *hclsyntax.Body, scope *hcl.EvalContext) bool {
	b.places, b.Digests = map[string]hcl.Range{}, map[string]string{}
	b.Coordinates, b.Gaps = slices.Clone(own.Coordinates), own.Gaps
	d := &blockDecoder{decoder: dc, block: b, shared: SharedSchema(b.Kind, b.Type).Arguments, sharedBlocks: SharedSchema(b.Kind, b.Type).Blocks, ok: true}
	// The plugin's names win, so that a shared argument added later breaks no plugin.
	d.shared = slices.DeleteFunc(d.shared, func(shared sdk.Argument) bool {
		return !shared.Required && slices.ContainsFunc(own.Arguments, func(a sdk.Argument) bool { return a.Name == shared.Name })
	})
	whole := sdk.Block{Name: string(b.Kind), Repeated: true, Arguments: slices.Concat(own.Arguments, d.shared), Blocks: slices.Concat(own.Blocks, d.sharedBlocks)}
	if b.Type != "" {
		whole.Name += fmt.Sprintf(" %q", b.Type)
	}
	values, shared := d.body(whole, body, scope, "", b.header), map[string]cty.Value{}
	for _, argument := range SharedSchema(b.Kind, b.Type).Arguments {
		if argument.Default != cty.NilVal {
			shared[argument.Name] = argument.Default
		} else {
			shared[argument.Name] = cty.NullVal(cty.DynamicPseudoType)
		}
	}
	for _, argument := range d.shared {
		shared[argument.Name] = values[argument.Name]
		delete(values, argument.Name)
	}
	for _, nested := range d.sharedBlocks {
		shared[nested.Name] = values[nested.Name]
		delete(values, nested.Name)
	}
	b.Config.Value, b.Shared.Value = cty.ObjectVal(values), cty.ObjectVal(shared)
	for _, f := range b.Config.Formulas {
		b.Unknowns = append(b.Unknowns, f.Unknowns()...)
	}
	b.Unknowns = slices.Compact(slices.Sorted(slices.Values(b.Unknowns)))
	return d.ok
}

// isShared reports whether the engine reads the argument of some name whose path starts with prefix.
func (d *blockDecoder) isShared(prefix, name string) bool {
	if prefix == "" {
		return slices.ContainsFunc(d.shared, func(a sdk.Argument) bool { return a.Name == name })
	}
	return slices.ContainsFunc(d.sharedBlocks, func(b sdk.Block) bool { return strings.HasPrefix(prefix, b.Name+"[") })
}

// body decodes the arguments and nested blocks whose paths start with prefix.
func (d *blockDecoder) body(schema sdk.Block, body *hclsyntax.Body, scope *hcl.EvalContext, prefix string, header hcl.Range) map[string]cty.Value {
	misspelt := d.refuseUnknownNames(schema, body)
	values := map[string]cty.Value{}
	for _, argument := range schema.Arguments {
		d.config = &d.block.Config
		if d.isShared(prefix, argument.Name) {
			d.config = &d.block.Shared
		}
		value := cty.NullVal(cty.DynamicPseudoType)
		attribute := body.Attributes[argument.Name]
		if attribute != nil {
			d.block.places[prefix+argument.Name] = attribute.Expr.Range()
			value = d.evaluator.Value(attribute.Expr, scope)
		}
		given := !value.IsNull()
		if !given && argument.Default != cty.NilVal {
			value = argument.Default
		}
		switch {
		case !value.IsWhollyKnown():
			d.ok = false
		case !value.IsNull():
			value = d.argument(argument, value, prefix+argument.Name, given)
		case argument.Required && !misspelt[argument.Name]:
			d.fail(header, fmt.Sprintf("Add %s = .... %s", argument.Name, argument.Doc), "%s needs the argument %q", schema.Name, argument.Name)
		}
		values[argument.Name] = value
	}
	for _, nested := range schema.Blocks {
		blocks := d.nested(nested, body, scope, prefix)
		if nested.Required && len(blocks) == 0 && !misspelt[nested.Name] && d.ok {
			d.fail(header, fmt.Sprintf("Add %s { ... }. %s", nested.Name, nested.Doc), "%s needs a %s block", schema.Name, nested.Name)
		}
		values[nested.Name] = cty.TupleVal(blocks)
	}
	return values
}

// refuseUnknownNames reports what the schema lacks, and returns the names that were probably meant.
func (d *blockDecoder) refuseUnknownNames(schema sdk.Block, body *hclsyntax.Body) map[string]bool {
	var arguments, blocks []string
	for _, argument := range schema.Arguments {
		arguments = append(arguments, argument.Name)
	}
	for _, block := range schema.Blocks {
		blocks = append(blocks, block.Name)
	}
	if schema.Repeated {
		arguments = append(arguments, forEach)
	}
	meant := map[string]bool{}
	refuse := func(place hcl.Range, what, name string, known, others []string, otherForm string) {
		switch {
		case slices.Contains(known, name):
		case slices.Contains(others, name):
			meant[name] = true
			d.fail(place, fmt.Sprintf(otherForm, name), "%s has no %s %q", schema.Name, what, name)
		default:
			meant[diagnostic.Nearest(name, slices.Concat(known, others))] = true
			d.fail(place, diagnostic.Suggest(name, slices.Concat(known, others)), "%s has no %s %q", schema.Name, what, name)
		}
	}
	for _, attribute := range attributesOf(body) {
		refuse(attribute.NameRange, "argument", attribute.Name, arguments, blocks, "It is a block: write %s { ... } without =.")
	}
	for _, block := range body.Blocks {
		refuse(block.TypeRange, "block", block.Type, blocks, arguments, "It is an argument: write %s = ....")
	}
	return meant
}

func (d *blockDecoder) nested(schema sdk.Block, parent *hclsyntax.Body, scope *hcl.EvalContext, prefix string) []cty.Value {
	var values []cty.Value
	for position, block := range parent.Blocks {
		if block.Type != schema.Name || !d.checkLabels(schema, block) {
			continue
		}
		if len(values) > 0 && !schema.Repeated {
			d.fail(block.DefRange(), "Merge the two.", "only one %s block is allowed here", schema.Name)
			continue
		}
		instances, _, ok := d.expander.expand(block.Body, scope)
		d.ok = d.ok && ok
		for _, instance := range instances {
			path := fmt.Sprintf("%s%s[%d]", prefix, schema.Name, len(values))
			d.block.places[path] = block.DefRange()
			if len(values) == 0 {
				d.block.places[prefix+schema.Name] = block.DefRange()
			}
			attributes, label := d.body(schema, block.Body, instance.scope, path+".", block.DefRange()), ""
			if schema.Label != "" {
				if label = block.Labels[0]; len(schema.Choices) == 0 && instance.suffix != "" {
					label += "[" + instance.key + "]"
				}
				attributes["label"] = cty.StringVal(label)
			}
			if schema.Ordered {
				attributes[protocol.PositionKey] = cty.NumberIntVal(int64(position))
				label += fmt.Sprint(" ", position)
			}
			d.block.Digests[path] = fmt.Sprintf("%x", sha256.Sum256([]byte(label)))
			values = append(values, cty.ObjectVal(attributes))
		}
	}
	return values
}

func (d *blockDecoder) checkLabels(schema sdk.Block, block *hclsyntax.Block) bool {
	switch {
	case schema.Label == "" && len(block.Labels) > 0:
		d.fail(block.LabelRanges[0], "Write "+schema.Name+" {.", "%s takes no label", schema.Name)
	case schema.Label != "" && len(block.Labels) != 1:
		d.fail(block.DefRange(), fmt.Sprintf("Write %s %q {.", schema.Name, schema.Label), "%s takes one label", schema.Name)
	case len(schema.Choices) > 0 && !slices.Contains(schema.Choices, block.Labels[0]):
		d.fail(block.LabelRanges[0], diagnostic.Suggest(block.Labels[0], schema.Choices), "there is no %s %q", schema.Name, block.Labels[0])
	default:
		return true
	}
	return false
}

// DecodeBody decodes the text of one block's body, for tests of plugins. The
// unknowns are known as prior.NAME and hyperprior.NAME, any forward.NAME and
// reduction.NAME is taken to exist, and paths are relative to dir.
func DecodeBody(schema sdk.Schema, text, dir string, unknowns sdk.Unknowns) (sdk.Config, *Source, hcl.Diagnostics) {
	w := &Workflow{Source: &Source{Path: schema.Name, Text: []byte(text)}}
	body, diagnostics := parse(w.Source)
	if diagnostics.HasErrors() {
		return sdk.Config{}, w.Source, diagnostics
	}
	declared := declare(&hclsyntax.Body{}, w.report)
	d := newDecoder(&resolver{declared: declared, report: w.report}, inputs.NewRecorder(context.Background(), dir, schema.Name), w.report)
	provide := func(b *Block) {
		declared.byName[b.Kind][b.Name] = &declaration{kind: b.Kind, name: b.Name, value: b.value(), resolved: true}
	}
	for _, u := range unknowns {
		prior := &Block{Kind: Prior, Name: u.Name, Prior: u.Prior}
		d.unknowns[u.Name] = prior.unknown()
		provide(prior)
		provide(&Block{Kind: Hyperprior, Name: u.Name, Prior: u.Prior})
	}
	for _, attribute := range body.Attributes {
		for _, reference := range attribute.Expr.Variables() {
			step, named := reference[len(reference)-1].(hcl.TraverseAttr)
			if kind := Kind(reference.RootName()); named && (kind == Forward || kind == Reduction) {
				provide(&Block{Kind: kind, Name: step.Name})
			}
		}
	}
	b := &Block{Kind: "block", header: hcl.Range{Filename: schema.Name}}
	d.decode(b, schema, body, nil)
	return b.Config, w.Source, w.Diagnostics
}
