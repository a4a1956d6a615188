package pest

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// Control is what a control file says of an inverse problem. It follows chapter 4
// of the PEST++ manual, for the classic file and for version 2. Names are folded.
type Control struct {
	Parameters   []Parameter
	Observations []Observation
	// Equations are the prior information.
	Equations []Equation
	Commands  []string
	// Files pairs each template or instruction file with the model's.
	Files []Pair
	// Options has the keywords of version 2, the "++" options and "pestmode".
	Options map[string]string
	// Covariances has the file of each observation group that names one.
	Covariances map[string]string
	// Unread names the sections that are passed over, and Doubts are sentences on what looks wrong.
	Unread, Doubts []string

	// path is the control file's, and stated is its NPAR and NOBS, if it has them.
	path   string
	stated []string
}

// Place is a line of a file.
type Place struct {
	File string
	Line int
}

// Fault returns an error at the place. The remedy starts in lower case.
func (p Place) Fault(remedy, format string, args ...any) error {
	return &datafile.Error{Path: p.File, Line: p.Line, Problem: fmt.Sprintf(format, args...), Remedy: remedy}
}

// Pair is a file of PEST's, and the model's file that it writes or reads. Both are as written, with / between folders.
type Pair struct {
	Place
	Pest, Model string
}

// ReadControl reads a control file and the tables that it names. Its errors are of type *datafile.Error.
func ReadControl(path string) (*Control, error) {
	sections, err := readSections(path)
	if err != nil {
		return nil, datafile.InFile(path, err)
	}
	c := &Control{path: path, Options: map[string]string{}, Covariances: map[string]string{}}
	for _, s := range sections {
		if err := c.read(s); err != nil {
			return nil, err
		}
	}
	return c, c.check()
}

// Regularised reports whether PESTMODE is "regularisation", in either spelling.
func (c *Control) Regularised() bool { return strings.HasPrefix(Fold(c.Options["pestmode"]), "regul") }

func (c *Control) read(s section) error {
	name, external := strings.CutSuffix(s.name, " external")
	switch name {
	case optionSection:
		c.readOptions(s)
	case "control data":
		c.readControlData(s)
	case "control data keyword":
		for _, l := range s.lines {
			if words := l.words(); len(words) > 0 {
				c.Options[Fold(words[0])] = strings.Join(words[1:], " ")
			}
		}
	case "parameter data":
		return c.readParameters(s, external)
	case "observation groups":
		c.readGroups(s, external)
	case "observation data":
		return c.eachRow(s, external, observationColumns(), c.addObservation)
	case "model command line":
		for _, l := range s.lines {
			c.Commands = append(c.Commands, l.text)
		}
	case "model input", "model output", "model input/output", "model inputoutput":
		return c.eachRow(s, external, []column{{name: "pest_file"}, {name: "model_file"}}, func(r *row) {
			c.Files = append(c.Files, Pair{r.Place, slashed(r.text("pest_file")), slashed(r.text("model_file"))})
		})
	case "prior information":
		return c.readEquations(s, external)
	default:
		c.Unread = append(c.Unread, name)
	}
	return nil
}

func slashed(path string) string { return strings.ReplaceAll(path, `\`, "/") }

func (c *Control) readControlData(s section) {
	if len(s.lines) < 2 {
		return
	}
	if words := s.lines[0].words(); len(words) > 1 {
		c.Options["pestmode"] = words[1]
	}
	c.stated = s.lines[1].words()
}

// readOptions reads lines such as "++ forecasts(a,b) parcov(param.unc)".
func (c *Control) readOptions(s section) {
	for _, l := range s.lines {
		for option := range strings.SplitSeq(l.text, ")") {
			if name, value, found := strings.Cut(option, "("); found {
				c.Options[Fold(strings.Trim(name, "+, \t"))] = strings.Trim(value, `"' `)
			}
		}
	}
}

// readGroups reads lines of OBGNME [GTARG] [COVFLE].
func (c *Control) readGroups(s section, external bool) {
	for _, l := range s.lines {
		if words := l.words(); len(words) > 1 && !external {
			if _, isTarget := parseNumber(words[len(words)-1]); !isTarget {
				c.Covariances[Fold(words[0])] = words[len(words)-1]
			}
		}
	}
}

func (c *Control) check() error {
	whole := Place{File: c.path}
	for i, count := range []int{len(c.Parameters), len(c.Observations), len(c.Commands), len(c.Files)} {
		name := []string{"parameter data", "observation data", "model command line", "model input/output"}[i]
		if count == 0 {
			return whole.Fault("check that the file was saved in full", "the section \"* %s\" is missing or empty", name)
		}
		// PEST++ ignores the counts, so a wrong one is no error.
		if i < min(2, len(c.stated)) && c.stated[i] != strconv.Itoa(count) {
			c.Doubts = append(c.Doubts, fmt.Sprintf("%s is %s, but \"* %s\" has %d entries. All of them are used.", []string{"NPAR", "NOBS"}[i], c.stated[i], name, count))
		}
	}
	seen := map[string]bool{}
	for _, o := range c.Observations {
		if seen[o.Name] {
			return o.Fault("give each its own name", "the observation %s is listed twice", datafile.Quote(o.Name))
		}
		seen[o.Name] = true
	}
	return c.checkParameters()
}

// Dir returns the folder to which the file's paths are relative.
func (c *Control) Dir() string { return filepath.Dir(c.path) }

// Observation is a line of "observation data".
type Observation struct {
	Place
	Name, Group   string
	Value, Weight float64
	// SD is the column standard_deviation of an external table, or 0.
	SD float64
	// Inequality says that the value is only a bound, by the group's name or the columns less_than and greater_than.
	Inequality bool
}

func observationColumns() []column {
	return []column{
		{name: "obsnme", alias: "name"}, {name: "obsval", alias: "value", numeric: true}, {name: "weight", numeric: true}, {name: "obgnme", alias: "group", optional: true},
		{name: "standard_deviation", numeric: true, external: true}, {name: "less_than", numeric: true, external: true}, {name: "greater_than", numeric: true, external: true},
	}
}

func (c *Control) addObservation(r *row) {
	o := Observation{
		Place: r.Place, Name: Fold(r.text("obsnme")), Group: Fold(r.text("obgnme")),
		Value: r.number("obsval", 0), Weight: r.number("weight", 0), SD: r.number("standard_deviation", 0),
	}
	o.Inequality = isInequality(o.Group) || r.text("less_than") != "" || r.text("greater_than") != ""
	if o.Weight < 0 || o.SD < 0 {
		r.fail("correct it", "the weight or standard deviation of %s is negative", datafile.Quote(o.Name))
	}
	c.Observations = append(c.Observations, o)
}

// isInequality knows the prefixes of PEST++ and of PEST_HP.
func isInequality(group string) bool {
	return slices.ContainsFunc([]string{"l_", "less", "g_", "greater", "<@", ">@"}, func(prefix string) bool { return strings.HasPrefix(group, prefix) })
}
