// Package language reads a workflow: it parses the HCL, resolves references,
// turns expressions into formulas, checks each block against its schema and
// loads the data. It reports all the errors that it can find, and runs no model.
//
// In [Load], the file's blocks become declarations; a resolver follows
// the references between them; a builder makes each block, through a decoder that
// checks it against its schema. Below this package, expression evaluates, inputs
// hashes files, readings reads the observations and diagnostic words the errors.
package language

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/language/inputs"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Kind is the first word of a block.
type Kind string

// The kinds of block.
const (
	Forward      Kind = "forward"
	Reduction    Kind = "reduction"
	Prior        Kind = "prior"
	Hyperprior   Kind = "hyperprior"
	Sampler      Kind = "sampler"
	Observations Kind = "observations"
	Compare      Kind = "compare"
	Predict      Kind = "predict"
	Output       Kind = "output"
	Plugin       Kind = "plugin"
	Executor     Kind = "executor"
	variable     Kind = "var"
	local        Kind = "local"
)

// PluginKinds are the kinds whose types plugins provide.
var PluginKinds = []Kind{Forward, Reduction, Prior, Hyperprior, Sampler}

// Type identifies a block type, such as the sampler "acme/walk".
type Type struct {
	Kind Kind
	Name string
}

// Pin is what a plugin block demands of its plugin. Either field may be empty.
type Pin struct{ Version, SHA256 string }

// Catalog is the language's view of the plugins. Its errors of type [*sdk.Error]
// are shown in the workflow, and any other ends the loading.
type Catalog interface {
	// Open is called once, with all the types that the workflow uses.
	Open(ctx context.Context, types []Type, pins map[string]Pin)
	Schema(ctx context.Context, t Type) (sdk.Schema, error)
	// Prior makes the prior of a block, which mentions the given unknowns.
	Prior(ctx context.Context, block *Block, unknowns sdk.Unknowns) (sdk.Prior, error)
	// Inputs lists the files that a forward block's model reads beside those that the block names.
	Inputs(ctx context.Context, block *Block) ([]string, error)
}

// Workflow is a file that has been read. Blocks with errors are left out.
type Workflow struct {
	Source *Source
	// Blocks come after those that they refer to, and otherwise as written.
	Blocks []*Block
	// Inputs are the files and folders that the blocks read.
	Inputs []Input
	// Diagnostics holds the errors and warnings.
	Diagnostics hcl.Diagnostics

	byAddress map[string]*Block
}

// Input is a file or folder that a workflow reads.
type Input = inputs.Input

// Snapshot is the copy of the workflow in a run folder.
const Snapshot = inputs.Snapshot

// HashFile returns the SHA-256 of a file in hexadecimal.
func HashFile(path string) (string, error) { return inputs.HashFile(path) }

// Options adjust the loading.
type Options struct {
	// Variables are name=value pairs from the command line.
	Variables []string
	Catalog   Catalog
}

// Load reads the workflow at path. Faults in the user's input are in the
// workflow's Diagnostics; the error is for anything else.
func Load(ctx context.Context, path string, options Options) (*Workflow, error) {
	source, body, diagnostics := parseFile(path)
	w := &Workflow{Source: source, Diagnostics: diagnostics, byAddress: map[string]*Block{}}
	if diagnostics.HasErrors() {
		return w, nil
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	declared := declare(body, w.report)
	declared.assignVariables(options.Variables)
	files := inputs.NewRecorder(ctx, dir, path)
	faults := &errorSplitter{report: w.report}
	names := &resolver{declared: declared, report: w.report}
	blocks := &builder{
		workflow: w,
		decoder:  newDecoder(names, files, w.report),
		plugins:  &pinnedCatalog{ctx: ctx, catalog: options.Catalog, faults: faults, pins: map[string]Pin{}},
		faults:   faults,
	}
	names.define = blocks.define
	blocks.buildAll(declared.inOrder, names.resolve)
	for _, b := range w.All(Observations) {
		faults.add(b, loadObservations(w, b))
	}
	if err := errors.Join(faults.fatal, ctx.Err()); err != nil {
		return nil, err
	}
	if !w.Diagnostics.HasErrors() {
		declared.warnOfUnused()
	}
	w.Inputs = files.All()
	return w, nil
}

func (w *Workflow) report(diagnostics ...*hcl.Diagnostic) {
	w.Diagnostics = append(w.Diagnostics, diagnostics...)
}

// Reads reports whether path is the workflow or one of its input files.
func (w *Workflow) Reads(path string) bool {
	target, _ := os.Stat(path)
	return slices.ContainsFunc(append([]Input{{Path: filepath.Base(w.Source.Path)}}, w.Inputs...), func(input Input) bool {
		info, _ := os.Stat(inputs.Resolve(filepath.Dir(w.Source.Path), input.Path))
		return os.SameFile(info, target)
	})
}

// Find returns the block at an address such as "reduction.coarse[4]", or nil.
func (w *Workflow) Find(address string) *Block { return w.byAddress[address] }

// All returns the blocks of the given kinds.
func (w *Workflow) All(kinds ...Kind) []*Block {
	var blocks []*Block
	for _, b := range w.Blocks {
		if slices.Contains(kinds, b.Kind) {
			blocks = append(blocks, b)
		}
	}
	return blocks
}

// Unknowns lays out the named unknowns, and those on which their priors depend,
// as a point. The inputs are marked as such.
func (w *Workflow) Unknowns(inputs, others []string) sdk.Unknowns {
	wanted := slices.Concat(inputs, others)
	blocks := w.All(Prior, Hyperprior)
	for _, b := range slices.Backward(blocks) {
		if slices.Contains(wanted, b.Name) {
			wanted = append(wanted, b.Unknowns...)
		}
	}
	var unknowns sdk.Unknowns
	for _, b := range blocks {
		if slices.Contains(wanted, b.Name) {
			unknowns = unknowns.Add(b.Name, b.Prior)
			unknowns[len(unknowns)-1].Input = slices.Contains(inputs, b.Name)
		}
	}
	return unknowns
}

// Unknown returns the prior or hyperprior block of that name, or nil.
func (w *Workflow) Unknown(name string) *Block {
	if b := w.Find(string(Prior) + "." + name); b != nil {
		return b
	}
	return w.Find(string(Hyperprior) + "." + name)
}
