package language

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/internal/language/expression"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// furtherInputs is the key in a block's Digests of the files that its model reads, and the block does not name.
const furtherInputs = "the model's input files"

// Block is one instance of a block: for_each makes several.
type Block struct {
	Kind Kind
	// Type is empty for the kinds that have none.
	Type string
	// Name is the label and any for_each key, as in coarse[4].
	Name string
	// Config holds the arguments of the plugin's schema, and Shared those that the engine reads.
	Config, Shared sdk.Config
	// Unknowns names those that Config mentions.
	Unknowns []string
	// Models lists the addresses of the models that Config mentions.
	Models []string
	// Coordinates lists those beside x, y and t that a forward block understands.
	Coordinates []string
	// Gaps is [sdk.Schema.Gaps].
	Gaps bool
	// Digests holds a hash of each argument's meaning, input files included, by path.
	Digests map[string]string

	// Prior is set for a prior or hyperprior, and Data for observations.
	Prior sdk.Prior
	Data  *Data

	// Start holds a prior's coefficients at the point that the search is to try, or nil.
	Start []float64

	header hcl.Range
	places map[string]hcl.Range
	// order counts the instances of one for_each.
	order int
}

// Address is how the workflow refers to the block, as in reduction.coarse[4].
func (b *Block) Address() string { return string(b.Kind) + "." + b.Name }

// Digest is a hash of the block's type and of the arguments in Config.
func (b *Block) Digest() string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%s %q\n", b.Kind, b.Type)
	for _, path := range slices.Sorted(maps.Keys(b.Digests)) {
		if name, _, _ := strings.Cut(path, "["); path == furtherInputs || b.Config.Value.Type().HasAttribute(name) {
			fmt.Fprintf(hash, "%q %s\n", path, b.Digests[path])
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// Place returns the range of the argument at path, or of the nearest thing that holds it.
func (b *Block) Place(path string) hcl.Range {
	for path != "" {
		if place, ok := b.places[path]; ok {
			return place
		}
		path = path[:max(strings.LastIndexAny(path, ".["), 0)]
	}
	return b.header
}

// Diagnose shows a fault at its place in the block.
func (b *Block) Diagnose(severity hcl.DiagnosticSeverity, fault *sdk.Error) *hcl.Diagnostic {
	return &hcl.Diagnostic{Severity: severity, Summary: fault.Problem, Detail: fault.Remedy, Subject: b.Place(fault.Path).Ptr()}
}

// Errorf returns an error at the argument at path. The remedy is a sentence.
func (b *Block) Errorf(path, remedy, format string, args ...any) *hcl.Diagnostic {
	return diagnostic.Error(b.Place(path), remedy, format, args...)
}

// value is what a reference to the block evaluates to.
func (b *Block) value() cty.Value {
	if b.Kind == Prior || b.Kind == Hyperprior {
		return b.unknown().Value()
	}
	return expression.Reference{Kind: string(b.Kind), Address: b.Address(), Order: b.order}.Value()
}

func (b *Block) unknown() *expression.Unknown {
	return &expression.Unknown{Address: b.Address(), Name: b.Name, Prior: b.Prior}
}
