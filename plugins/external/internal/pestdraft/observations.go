package pestdraft

import (
	"maps"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
)

// writeObservations writes all to one table, in which those that are not used have no weight, and a block for each group.
func (c *conversion) writeObservations() error {
	rows := [][]string{{"name", "value", "weight", "group"}}
	var groups, unweighted, inequalities, regularising, stated []string
	seen := map[string]bool{}
	for _, o := range c.control.Observations {
		switch {
		case o.Weight == 0:
			unweighted = append(unweighted, o.Name)
		case o.Inequality:
			o.Weight, inequalities = 0, append(inequalities, o.Name)
		case c.regularises(o.Group):
			o.Weight, regularising = 0, append(regularising, o.Name)
		case o.SD > 0:
			o.Weight, stated = 1/o.SD, append(stated, o.Name)
		}
		if o.Weight > 0 && !seen[o.Group] {
			seen[o.Group], groups = true, append(groups, o.Group)
		}
		rows = append(rows, []string{o.Name, drafting.Number(o.Value), drafting.Number(o.Weight), o.Group})
	}
	if groups == nil {
		return pest.Place{File: c.request.File}.Fault("give a weight to some that are neither inequalities nor regularisation", "no observation counts, so there is nothing to learn from")
	}
	c.writeBlocks(c.Table("observations.csv", rows), groups)
	c.Note("Observations that count: %d of %d. Their noise is 1/weight. Weights that only balance the groups give a posterior of the wrong width: "+
		"write the true errors, or an unknown.", len(rows)-1-len(unweighted)-len(inequalities)-len(regularising), len(rows)-1)
	for i, names := range [][]string{stated, unweighted, inequalities, regularising} {
		if names != nil {
			c.Note([]string{
				"Observations whose weight is now 1/standard_deviation: %s.",
				"Observations of weight 0, which stay in the table and are not used: %s.",
				"Not carried over: observations that are inequalities, whose weight is now 0: %s.",
				"Not carried over: observations that regularise, whose weight is now 0, as the priors do that work: %s.",
			}[i], some(names))
		}
	}
	for _, group := range slices.Sorted(maps.Keys(c.control.Covariances)) {
		c.Note("Not carried over: the covariance file %s of the group %s, which PEST uses in place of its weights. Check those.",
			datafile.Quote(c.control.Covariances[group]), datafile.Quote(group))
	}
	return nil
}

func (c *conversion) writeBlocks(table string, groups []string) {
	block := func(label, where string) {
		c.Line("\nobservations %q {\nfile = %q\nwhere = %s\nnoise = 1 / row.weight\n}", c.Label(label), table, where)
	}
	if len(groups) == 1 || len(groups) > maxListed || slices.ContainsFunc(groups, func(group string) bool { return !tabular(group) }) {
		block("readings", "row.weight > 0")
		return
	}
	for _, group := range groups {
		block(group, "row.weight > 0 && row.group == "+drafting.Quote(group))
	}
}
