package pestdraft

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
)

// link says what the model gets for a parameter: factor times an entry of a prior, plus offset. A fixed one has no prior.
type link struct {
	name           string
	prior          *prior
	entry          int
	factor, offset float64
}

// links returns those of the parameters that have a space in some template.
func (c *conversion) links(priors []*prior, spaces map[string]bool) (links []link) {
	adjustable, index := map[string]link{}, c.control.Index()
	for _, p := range priors {
		for i, u := range p.unknowns {
			adjustable[u.Name] = link{prior: p, entry: i}
		}
	}
	var unused []string
	for _, p := range c.control.Parameters {
		if !spaces[p.Name] {
			unused = append(unused, p.Name)
			continue
		}
		l, ratio := adjustable[p.Name], 1.0
		if p.Transform == pest.Tied {
			l, ratio = adjustable[p.Parent], p.Initial/index[p.Parent].Initial
		}
		if l.name, l.factor, l.offset = p.Name, p.Scale*ratio, p.Offset; l.prior == nil {
			l.factor, l.offset = 0, p.Scale*p.Initial+p.Offset
		}
		links = append(links, l)
	}
	if unused != nil {
		c.Note("Parameters that no template has a space for, and that the model does not get: %s.", some(unused))
	}
	return links
}

// affine returns the expression factor * value + offset, without what is trivial.
func affine(factor, value, offset string) string {
	if factor != "1" {
		value = factor + " * " + value
	}
	if offset != "0" {
		value += " + " + offset
	}
	return value
}

func (l link) line() string {
	value := drafting.Number(l.offset)
	if l.prior != nil {
		value = affine(drafting.Number(l.factor), l.prior.value(l.entry), value)
	}
	return drafting.Quote(l.name) + " = " + value + "\n"
}

// parameterMaps returns maps, in HCL, that together give the model its parameters.
func (c *conversion) parameterMaps(priors []*prior, spaces map[string]bool) (expressions []string) {
	listed, byPrior := "", map[*prior][]link{}
	for _, l := range c.links(priors, spaces) {
		if tabular(l.name) {
			byPrior[l.prior] = append(byPrior[l.prior], l)
		} else {
			listed += l.line()
		}
	}
	for _, p := range append(slices.Clone(priors), nil) {
		switch links := byPrior[p]; {
		case p != nil && p.table != "" && p.matches(links):
			value := affine(drafting.Number(links[0].factor), "output."+p.label, drafting.Number(links[0].offset))
			expressions = append(expressions, fmt.Sprintf("zipmap(%s, %s)", drafting.Column(p.table, "name"), value))
		case len(links) > maxListed:
			expressions = append(expressions, c.linkTable(p, links))
		default:
			for _, l := range links {
				listed += l.line()
			}
		}
	}
	if listed != "" {
		expressions = append(expressions, "{\n"+listed+"}")
	}
	return expressions
}

// matches reports whether the links are the prior's own entries, all with one scale and offset.
func (p *prior) matches(links []link) bool {
	return slices.EqualFunc(p.unknowns, links, func(u *unknown, l link) bool {
		return u.Name == l.name && l.factor == links[0].factor && l.offset == links[0].offset
	})
}

// linkTable writes the links to one prior, which is nil for fixed parameters, and returns their map.
func (c *conversion) linkTable(p *prior, links []link) string {
	if p == nil {
		rows := [][]string{{"name", "value"}}
		for _, l := range links {
			rows = append(rows, []string{l.name, drafting.Number(l.offset)})
		}
		table := c.Table("parameters/"+c.Label("fixed")+".csv", rows)
		return fmt.Sprintf("zipmap(%s, %s)", drafting.Column(table, "name"), drafting.Column(table, "value"))
	}
	rows := [][]string{{"name", "entry", "factor", "offset"}}
	for _, l := range links {
		rows = append(rows, []string{l.name, strconv.Itoa(l.entry), drafting.Number(l.factor), drafting.Number(l.offset)})
	}
	table, value := c.Table("parameters/"+c.Label(p.label+"_in_model")+".csv", rows), "output."+p.label
	if p.table != "" {
		value = fmt.Sprintf("[for i in %s : %s[i]]", drafting.Column(table, "entry"), value)
	}
	return fmt.Sprintf("zipmap(%s, %s)", drafting.Column(table, "name"), affine(drafting.Column(table, "factor"), value, drafting.Column(table, "offset")))
}
