package pest

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// Transform is PARTRANS.
type Transform string

// The transforms.
const (
	None  Transform = "none"
	Log   Transform = "log"
	Fixed Transform = "fixed"
	Tied  Transform = "tied"
)

// Parameter is a line of "parameter data". The model gets its value times Scale, plus Offset.
type Parameter struct {
	Place
	Name, Group           string
	Transform             Transform
	Initial, Lower, Upper float64
	Scale, Offset         float64
	// SD is the column standard_deviation of an external table, or 0. Under Log it is that of the common logarithm.
	SD float64
	// Parent names the parameter to which it is tied.
	Parent string
	// Command is DERCOM.
	Command int
}

// Adjustable reports whether the parameter is neither fixed nor tied.
func (p *Parameter) Adjustable() bool { return p.Transform == None || p.Transform == Log }

func parameterColumns() []column {
	return []column{
		{name: "parnme", alias: "name"}, {name: "partrans", alias: "transform"}, {name: "parchglim", optional: true},
		{name: "parval1", alias: "value", numeric: true}, {name: "parlbnd", alias: "lower_bound", numeric: true}, {name: "parubnd", alias: "upper_bound", numeric: true},
		{name: "pargp", alias: "group"}, {name: "scale", numeric: true, optional: true}, {name: "offset", numeric: true, optional: true},
		{name: "dercom", numeric: true, optional: true}, {name: "standard_deviation", numeric: true, external: true}, {name: "partied", external: true},
	}
}

// readParameters reads the section's two parts. A line of the second has a tied parameter and its parent.
func (c *Control) readParameters(s section, external bool) error {
	parents := map[string]string{}
	tied := map[string]bool{}
	s.lines = slices.DeleteFunc(s.lines, func(l controlLine) bool {
		words := l.words()
		if external || len(words) < 2 {
			return false
		}
		name, second := Fold(words[0]), Fold(words[1])
		if tied[name] && second != string(Tied) {
			parents[name] = second
			return true
		}
		tied[name] = second == string(Tied)
		return false
	})
	return c.eachRow(s, external, parameterColumns(), func(r *row) {
		p := Parameter{
			Place: r.Place, Name: Fold(r.text("parnme")), Transform: Transform(Fold(r.text("partrans"))), Parent: Fold(r.text("partied")),
			Initial: r.number("parval1", 0), Lower: r.number("parlbnd", 0), Upper: r.number("parubnd", 0), Group: Fold(r.text("pargp")),
			Scale: r.number("scale", 1), Offset: r.number("offset", 0), Command: int(r.number("dercom", 1)), SD: r.number("standard_deviation", 0),
		}
		if !external {
			p.Parent = parents[p.Name]
		}
		c.Parameters = append(c.Parameters, p)
	})
}

// Index returns the parameters by name.
func (c *Control) Index() map[string]*Parameter {
	index := make(map[string]*Parameter, len(c.Parameters))
	for i := range slices.Backward(c.Parameters) {
		index[c.Parameters[i].Name] = &c.Parameters[i]
	}
	return index
}

func (c *Control) checkParameters() error {
	index := c.Index()
	for i := range c.Parameters {
		if err := c.Parameters[i].check(index); err != nil {
			return err
		}
	}
	for _, e := range c.Equations {
		for _, term := range e.Terms {
			switch p := index[term.Parameter]; {
			case p == nil:
				return e.Fault("correct its name", "there is no parameter %s", datafile.Quote(term.Parameter))
			case p.Adjustable() && term.Log != (p.Transform == Log):
				return e.Fault("write log(name) for log-transformed parameters, and for no others", "the equation does not match the transform %q of %s", p.Transform, datafile.Quote(p.Name))
			}
		}
	}
	return nil
}

func (p *Parameter) check(index map[string]*Parameter) error {
	switch name, parent := datafile.Quote(p.Name), index[p.Parent]; {
	case index[p.Name] != p:
		return p.Fault("give each its own name", "the parameter %s is listed twice", name)
	case p.Transform == Fixed:
	case p.Transform == Tied && parent == nil:
		return p.Fault("name its parent after the parameters' lines, or in the column partied", "%s is tied, but not to a parameter of this file", name)
	case p.Transform == Tied && (parent.Transform == Tied || parent.Initial == 0):
		return p.Fault("choose a parent that is not tied, and whose initial value is not 0", "%s cannot be tied to %s", name, datafile.Quote(p.Parent))
	case p.Transform == Tied:
	case !p.Adjustable():
		return p.Fault("write none, log, fixed or tied", "%s is no transform", datafile.Quote(string(p.Transform)))
	case p.Initial < p.Lower || p.Initial > p.Upper:
		return p.Fault("correct the value or the bounds", "the initial value of %s, %g, is not between its bounds %g and %g", name, p.Initial, p.Lower, p.Upper)
	case p.Transform == Log && p.Lower <= 0:
		return p.Fault("raise the bound above 0, or use none", "%s is log-transformed, but its lower bound is %g", name, p.Lower)
	case p.SD < 0:
		return p.Fault("correct it", "the standard deviation of %s is negative", name)
	}
	return nil
}
