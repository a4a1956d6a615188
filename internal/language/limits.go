package language

// The limits of the language. docs/language.md states them.
const (
	maxFileBytes = 1 << 20
	maxNesting   = 100
	// maxDepth bounds the operators of one expression, and chains of references.
	maxDepth      = 1000
	maxListLength = 250_000
	maxTextLength = 1 << 16
	// maxFormulaSize bounds the nodes of a formula with its locals written out.
	maxFormulaSize = 100_000
	// maxSteps bounds all evaluation in a workflow, so that nested loops end soon.
	maxSteps   = 2_000_000
	maxForEach = 1000
	// maxBlocks bounds the instances of all blocks, nested ones included.
	maxBlocks = 10_000
	maxLabel  = 64
	// maxSites bounds the places and times of one `at` or `map`.
	maxSites = 2_000_000
)
