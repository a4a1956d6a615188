package pest

import (
	"regexp"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// Equation is an article of prior information: the sum of its terms is about Value, within 1/Weight.
type Equation struct {
	Place
	Name, Group   string
	Terms         []Term
	Value, Weight float64
}

// Term is a multiple of a parameter, or of its common logarithm.
type Term struct {
	Factor    float64
	Parameter string
	Log       bool
}

// leadingTerm matches "- 2.5 * log(name)".
var leadingTerm = regexp.MustCompile(`^\s*([+-]?)\s*([+-]?[\d.]+(?:[ed][+-]?\d+)?)\s*\*\s*(?:log\(\s*([^\s)]+)\s*\)|(\S+))`)

func equationColumns() []column {
	return []column{{name: "pilbl"}, {name: "equation"}, {name: "weight", numeric: true}, {name: "obgnme", alias: "group"}}
}

func (c *Control) readEquations(s section, external bool) error {
	if external {
		return c.eachRow(s, true, equationColumns(), c.addEquation)
	}
	var articles []controlLine
	for _, l := range s.lines {
		if rest, continued := strings.CutPrefix(l.text, "&"); continued && len(articles) > 0 {
			articles[len(articles)-1].text += " " + rest
		} else {
			articles = append(articles, l)
		}
	}
	for _, l := range articles {
		left, right, _ := strings.Cut(l.text, "=")
		before, after := strings.Fields(left), strings.Fields(right)
		if len(before) < 2 || len(after) < 3 {
			return l.Fault("write it as: label 1.0 * name = value weight group", "the prior information is not complete")
		}
		r := row{Place: l.Place, columns: equationColumns(), cells: []string{before[0], strings.Join(before[1:], " ") + " = " + after[0], after[1], after[2]}}
		if c.addEquation(&r); r.fault != nil {
			return r.fault
		}
	}
	return nil
}

func (c *Control) addEquation(r *row) {
	e := Equation{Place: r.Place, Name: Fold(r.text("pilbl")), Group: Fold(r.text("obgnme")), Weight: r.number("weight", 0)}
	left, right, _ := strings.Cut(Fold(r.text("equation")), "=")
	value, ok := parseNumber(strings.TrimSpace(right))
	for e.Value = value; ok && strings.TrimSpace(left) != ""; {
		match := leadingTerm.FindStringSubmatch(left)
		if ok = match != nil && (match[1] != "" || e.Terms == nil); !ok {
			break
		}
		term := Term{Parameter: match[3] + match[4], Log: match[3] != ""}
		if term.Factor, ok = parseNumber(match[2]); match[1] == "-" {
			term.Factor = -term.Factor
		}
		e.Terms, left = append(e.Terms, term), left[len(match[0]):]
	}
	if !ok || e.Terms == nil || e.Weight < 0 {
		r.fail("write it as 1.0 * a - 2.0 * log(b) = 3.0, with a weight that is not negative", "%s is no equation of prior information", datafile.Quote(r.text("equation")))
	}
	c.Equations = append(c.Equations, e)
}

// Inequality reports whether the equation's group makes it a bound.
func (e *Equation) Inequality() bool { return isInequality(e.Group) }
