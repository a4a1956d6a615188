package pestdraft

import (
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
)

const (
	// maxListed is the most parameters of one kind that are written out in the workflow. More go into tables.
	maxListed = 30
	// maxGroups is the most groups that get a block each.
	maxGroups = 100
)

// prior is one prior block: a parameter, or a list of them in a table.
type prior struct {
	label    string
	unknowns []*unknown
	// table is "" for a single parameter.
	table string
}

// value returns the expression for the value of the prior's entry i, within its bounds.
func (p *prior) value(i int) string {
	if p.table == "" {
		return "output." + p.label
	}
	return fmt.Sprintf("output.%s[%d]", p.label, i)
}

// tabular reports whether a name reads back from a table as the text that it is.
func tabular(name string) bool {
	return name != "" && !datafile.IsNumber(name) && !datafile.IsMissing(name) && name[0] != '#'
}

// group puts the unknowns into priors: one each if they are few, or else one for each group and transform.
func (c *conversion) group(unknowns []*unknown) []*prior {
	type key struct {
		name      string
		transform pest.Transform
		single    bool
	}
	groups := map[string]bool{}
	for _, u := range unknowns {
		groups[u.Group] = true
	}
	var priors []*prior
	byKey := map[key]*prior{}
	for _, u := range unknowns {
		k := key{name: u.Group, transform: u.Transform}
		if len(unknowns) <= maxListed || !tabular(u.Name) {
			k.name, k.single = u.Name, true
		} else if len(groups) > maxGroups {
			k.name = "transform_" + string(u.Transform)
		}
		if byKey[k] == nil {
			byKey[k] = &prior{label: k.name}
			priors = append(priors, byKey[k])
		}
		byKey[k].unknowns = append(byKey[k].unknowns, u)
	}
	return priors
}

func (c *conversion) writePriors(unknowns []*unknown) []*prior {
	c.Line("")
	c.Comment("As in PESTPP-IES, a value beyond a bound is moved onto it. So each output is what the model gets, before any " +
		"scale and offset, and is the estimate to report. The prior beside it may pass the bounds.")
	priors := c.group(unknowns)
	for _, p := range priors {
		if len(p.unknowns) == 1 {
			p.label = p.unknowns[0].Name
		}
		p.label = c.Label(p.label)
		c.writePrior(p)
	}
	if slices.ContainsFunc(priors, func(p *prior) bool { return p.table != "" }) {
		c.Note("Each list of parameters has a table in the folder parameters. Its rows are the list's entries, from 0.")
	}
	return priors
}

func (c *conversion) writePrior(p *prior) {
	first, names := p.unknowns[0], []string{"mean", "sd", "lower", "upper"}
	if first.Transform == pest.Log {
		names[0], names[1] = "median", "sigma"
	}
	numbers := func(u *unknown) []string { return drafting.Numbers(u.median(), u.spread(), u.Lower, u.Upper) }
	arguments := numbers(first)
	if len(p.unknowns) > 1 {
		rows := [][]string{append([]string{"name"}, names...)}
		for _, u := range p.unknowns {
			rows = append(rows, append([]string{u.Name}, numbers(u)...))
		}
		p.table = c.Table("parameters/"+p.label+".csv", rows)
		for i, name := range names {
			arguments[i] = drafting.Column(p.table, name)
		}
	}
	label := c.Label(p.label + "_unbounded")
	if first.Transform == pest.Log {
		c.Line("\nprior \"lognormal\" %q {\nmu = log(%s)\nsigma = %s\n}", label, arguments[0], arguments[1])
	} else {
		c.Line("\nprior \"normal\" %q {\nmean = %s\nsd = %s\n}", label, arguments[0], arguments[1])
	}
	c.Line("\noutput %q {\nvalue = clamp(prior.%s, %s, %s)\n}", p.label, label, arguments[2], arguments[3])
}
