package language

import (
	"context"

	"github.com/hashicorp/hcl/v2"

	"github.com/bayesflow-go/bayesflow/internal/language/diagnostic"
	"github.com/bayesflow-go/bayesflow/internal/language/inputs"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// pinnedCatalog asks the catalog for schemas and priors, but only once it has been opened with the pins.
type pinnedCatalog struct {
	ctx     context.Context
	catalog Catalog
	faults  *errorSplitter
	pins    map[string]Pin
	opened  bool
}

func (c *pinnedCatalog) open(types []Type) {
	c.catalog.Open(c.ctx, types, c.pins)
	c.opened = true
}

func (c *pinnedCatalog) schema(d *declaration) (sdk.Schema, bool) {
	if !c.opened {
		c.faults.report(diagnostic.Error(d.place, "Use constants and variables there.", "a plugin block cannot depend on %s", d.address()))
		return sdk.Schema{}, false
	}
	schema, err := c.catalog.Schema(c.ctx, Type{d.kind, d.block.Labels[0]})
	c.faults.add(&Block{header: d.block.LabelRanges[0]}, err)
	return schema, err == nil
}

// makePrior sets the Prior of a block that mentions the given unknowns.
func (c *pinnedCatalog) makePrior(b *Block, unknowns sdk.Unknowns) bool {
	var err error
	if b.Prior, err = c.catalog.Prior(c.ctx, b, unknowns); err != nil {
		c.faults.add(b, err)
		return false
	}
	for _, warning := range b.Prior.Warnings {
		c.faults.report(b.Diagnose(hcl.DiagWarning, &warning))
	}
	return true
}

// recordInputs adds the further files of a forward block's model to its digest and to the workflow's inputs.
func (c *pinnedCatalog) recordInputs(b *Block, files *inputs.Recorder) bool {
	paths, err := c.catalog.Inputs(c.ctx, b)
	if c.faults.add(b, err); err != nil || len(paths) == 0 {
		return err == nil
	}
	if b.Digests[furtherInputs], err = files.AddFurther(paths); err != nil {
		c.faults.report(diagnostic.At(b.header, err))
	}
	return err == nil
}

// errorSplitter shows the user's faults in the workflow, and keeps the first error that is not the user's.
type errorSplitter struct {
	report diagnostic.Reporter
	fatal  error
}

func (s *errorSplitter) add(b *Block, err error) {
	faults, other := protocol.SplitErrors[*sdk.Error](err)
	for _, fault := range faults {
		s.report(b.Diagnose(hcl.DiagError, fault))
	}
	if s.fatal == nil {
		s.fatal = other
	}
}
