package language

import (
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// Data is the content of an observations block.
type Data struct {
	Sites sdk.Sites
	// Likelihood has no Observed values if they are to be simulated.
	Likelihood sdk.Likelihood
	// File and Lines say where each row came from, unless it is simulated.
	File  string
	Lines []int
	// Skipped counts the rows that lacked a value.
	Skipped int
}

// Row names a row in a message.
func (d *Data) Row(i int) string {
	if d.File == "" {
		return fmt.Sprintf("site %d", i+1)
	}
	return fmt.Sprintf("%s:%d", d.File, d.Lines[i])
}

// loadObservations runs once the columns that forward blocks need are known.
// A block that cannot be loaded has no Data.
func (l *loader) loadObservations() {
	var wanted []string
	for _, b := range l.workflow.All(Forward, Reduction) {
		wanted = append(wanted, RowColumns(b.Config.Formulas...)...)
	}
	for _, b := range l.workflow.All(Observations) {
		var err error
		switch c := b.Shared; {
		case c.Has("file") == c.Has("simulate"):
			err = c.Errorf("", "observations need either file or simulate").Fix(`Write file = "heads.csv", or simulate = forward.NAME with at = { ... }.`)
		case c.Has("file"):
			if err = refuseArguments(c, "file", "at", "seed"); err == nil {
				b.Data, err = l.readObservations(b, wanted)
			}
		default:
			b.Data, err = simulatedSites(b, wanted)
		}
		if err == nil {
			err = l.splitNoise(b)
		}
		l.reportFromPlugin(b, err)
	}
}

// RowColumns returns the sorted names of the columns that formulas mention.
func RowColumns(formulas ...sdk.Formula) []string {
	var names []string
	for _, formula := range formulas {
		formula.Walk(func(f sdk.Formula) {
			if f.Op == sdk.OpRow {
				names = append(names, f.Name)
			}
		})
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func refuseArguments(c sdk.Config, source string, names ...string) error {
	for _, name := range names {
		if c.Has(name) {
			return c.Errorf(name, "%s has no meaning beside %s", name, source).Fix("Remove it.")
		}
	}
	return nil
}

func simulatedSites(b *Block, wanted []string) (*Data, error) {
	c, forFiles := b.Shared, []string{"x", "y", "t", "value", "where", "name"}
	for _, argument := range tableArguments() {
		forFiles = append(forFiles, argument.Name)
	}
	if err := refuseArguments(c, "simulate", forFiles...); err != nil {
		return nil, err
	}
	if !c.Has("at") {
		return nil, c.Errorf("simulate", "simulate needs the argument at").Fix("Add at = { x = [...], y = [...], t = [...] }.")
	}
	sites, err := b.Sites("at", append(RowColumns(c.Formula("noise")), wanted...))
	if err != nil {
		return nil, err
	}
	if c.Has("test") {
		if c.Object("test").Text("column") != "" {
			return nil, c.Errorf("test", "simulated observations have no text columns").Fix("Give the test's name in quotes.")
		}
		sites.Test = slices.Repeat([]string{c.Object("test").Text("text")}, sites.Count)
	}
	return &Data{Sites: sites}, nil
}
