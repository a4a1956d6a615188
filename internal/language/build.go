package language

import (
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// builder turns declarations into the blocks of a workflow.
type builder struct {
	workflow *Workflow
	decoder  *decoder
	plugins  *pinnedCatalog
	faults   *errorSplitter
}

// buildAll resolves the plugin blocks first, since a plugin is not started before its pin is known.
func (bd *builder) buildAll(all []*declaration, resolve func(*declaration, hcl.Range) cty.Value) {
	var types []Type
	for _, d := range all {
		if d.kind == Plugin {
			if resolve(d, d.place); bd.workflow.Find(d.address()) == nil {
				return
			}
		} else if slices.Contains(PluginKinds, d.kind) {
			types = append(types, Type{d.kind, d.block.Labels[0]})
		}
	}
	bd.plugins.open(types)
	for _, d := range all {
		resolve(d, d.place)
	}
}

// define returns what a reference to d evaluates to.
func (bd *builder) define(d *declaration) cty.Value {
	switch d.kind {
	case local:
		return bd.decoder.evaluator.Value(d.expression, nil)
	case variable:
		return variableValue(d, bd.decoder.evaluator, bd.workflow.report)
	default:
		return bd.defineBlock(d)
	}
}

func (bd *builder) defineBlock(d *declaration) cty.Value {
	own, ok := bd.schemaOf(d)
	if !ok {
		return cty.DynamicVal
	}
	instances, repeated, ok := bd.decoder.expander.expand(d.block.Body, nil)
	if repeated && (d.kind == Plugin || d.kind == Executor) {
		bd.workflow.report(diagnostic.Error(d.block.Body.Attributes[forEach].NameRange, "Remove it.", "%s takes no for_each", d.kind))
		return cty.DynamicVal
	}
	values := map[string]cty.Value{}
	for order, instance := range instances {
		b := &Block{Kind: d.kind, Name: d.name + instance.suffix, header: d.block.DefRange(), order: order}
		if d.kind == Executor || slices.Contains(PluginKinds, d.kind) {
			b.Type = d.block.Labels[0]
		}
		if !bd.decoder.decode(b, own, d.block.Body, instance.scope) || !bd.complete(b) {
			ok = false
			continue
		}
		bd.workflow.Blocks = append(bd.workflow.Blocks, b)
		bd.workflow.byAddress[b.Address()] = b
		values[instance.key] = b.value()
		if d.kind == Output {
			values[instance.key] = bd.decoder.evaluator.Value(d.block.Body.Attributes["value"].Expr, instance.scope)
		}
	}
	switch {
	case !ok:
		return cty.DynamicVal
	case repeated:
		return cty.ObjectVal(values)
	default:
		return values[""]
	}
}

// schemaOf returns the plugin's part of a block's schema.
func (bd *builder) schemaOf(d *declaration) (sdk.Schema, bool) {
	if d.kind == Executor && d.name != "local" && d.name != "slurm" {
		bd.workflow.report(diagnostic.Error(d.place, diagnostic.Suggest(d.name, []string{"local", "slurm"}), "there is no executor %q", d.name))
		return sdk.Schema{}, false
	}
	if !slices.Contains(PluginKinds, d.kind) {
		return sdk.Schema{}, true
	}
	return bd.plugins.schema(d)
}

// complete does what must be done before other blocks can refer to b.
func (bd *builder) complete(b *Block) bool {
	if b.Kind.labelled() {
		bd.faults.add(b, checkLabels(b))
	}
	switch b.Kind {
	case Plugin:
		bd.plugins.pins[b.Name] = Pin{Version: b.Shared.Text("version"), SHA256: b.Shared.Text("sha256")}
	case Forward:
		return bd.plugins.recordInputs(b, bd.decoder.files)
	case Prior, Hyperprior:
		if !bd.plugins.makePrior(b, bd.workflow.Unknowns(b.Unknowns, nil)) {
			return false
		}
		bd.decoder.unknowns[b.Name] = b.unknown()
		bd.faults.add(b, checkTruth(b, bd.workflow.report))
		bd.faults.add(b, readStart(b))
	}
	return true
}
