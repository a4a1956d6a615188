package aquifer

import (
	"slices"
	"strings"
)

// readTests gives a column to each test that is observed.
func (r *reader) readTests() {
	r.Tests, r.tests = 1, map[string]int{}
	blocks := r.config.Blocks("test")
	if len(blocks) > maxTests {
		r.fail(blocks[maxTests].Errorf("", "there are %d tests, above the limit of %d", len(blocks), maxTests).Fix("Use fewer."))
		return
	}
	var names []string
	for _, block := range blocks {
		if slices.Contains(names, block.Label()) {
			r.fail(block.Errorf("", "two tests are named %q", block.Label()).Fix("Rename one, or put their wells in one block."))
		}
		names = append(names, block.Label())
	}
	var unmatched []int
	for site := range r.sites.Count {
		name := r.testOf(site)
		if name == "" && len(names) == 1 {
			name, r.tests[names[0]] = names[0], 0
		}
		if _, seen := r.tests[name]; seen || name == "" && len(names) == 0 {
			continue
		}
		if slices.Contains(names, name) {
			r.tests[name] = len(r.tests)
		} else {
			unmatched = append(unmatched, site)
		}
	}
	r.Tests = max(len(r.tests), 1)
	if len(unmatched) == 0 {
		return
	}
	switch name, choices := r.testOf(unmatched[0]), `"`+strings.Join(names, `", "`)+`"`; {
	case name == "":
		r.fail(r.sites.Errorf(unmatched, "the observation names no test").Fix("Give it a test by name, as in test = \"NAME\"; observations from a file may also use test = row.COLUMN. The tests are %s.", choices))
	case len(names) == 0:
		r.fail(r.sites.Errorf(unmatched, "the model has no test %q", name).Fix("Add a block test %q with its wells to the model.", name))
	default:
		r.fail(r.sites.Errorf(unmatched, "the model has no test %q", name).Fix("Use one of %s.", choices))
	}
}

func (r *reader) testOf(site int) string {
	if r.sites.Test == nil {
		return ""
	}
	return r.sites.Test[site]
}
