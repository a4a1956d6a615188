package external

import (
	"os"

	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

type instructionReader struct {
	files        []string
	instructions []*pest.Instructions
	// sources places each site among the values of all files, joined end to end.
	sources []int
}

func (c *coupling) newInstructionReader(blocks []sdk.Config, sites sdk.Sites) outputReader {
	r := &instructionReader{}
	before, inputs := len(c.problems), len(c.files)
	var names []string
	index := map[string]int{}
	for _, block := range blocks {
		instructions := parsePestFile(c, block, pest.ParseInstructions)
		r.files, r.instructions = append(r.files, c.claim(block, "output", "", inputs)), append(r.instructions, instructions)
		if instructions == nil {
			continue
		}
		for _, name := range instructions.Names {
			if _, ok := index[name]; ok {
				c.refuse(block.Errorf("file", "another instruction file already reads the observation %q", name).Fix("Give each observation its own name."))
				break
			}
			index[name], names = len(names), append(names, name)
		}
	}
	if sites.Name == nil && sites.Count > 0 {
		c.refuse(blocks[0].Errorf("", "the observations have no names to match with the instructions").
			Fix(`Give their file a column "name", or set name in the observations block.`))
	} else if len(c.problems) == before {
		r.sources = c.matchSites(sites, names, index)
	}
	return r
}

// matchSites returns the index of each site among the names that the instructions read.
func (c *coupling) matchSites(sites sdk.Sites, names []string, index map[string]int) []int {
	sources, used := make([]int, sites.Count), make([]bool, len(names))
	var missing, repeated []int
	for site, name := range sites.Name {
		switch i, ok := index[pest.Fold(name)]; {
		case !ok:
			missing = append(missing, site)
		case used[i]:
			repeated = append(repeated, site)
		default:
			sources[site], used[i] = i, true
		}
	}
	if missing != nil {
		c.refuse(sites.Errorf(missing, "no instruction reads the observation %q", sites.Name[missing[0]]).Fix("Add it to an instruction file, or correct its name."))
	}
	if repeated != nil {
		c.refuse(sites.Errorf(repeated, "several observations have the name %q", sites.Name[repeated[0]]).Fix("Give each its own name."))
	}
	var unused []string
	for i, name := range names {
		if !used[i] {
			unused = append(unused, name)
		}
	}
	if unused != nil {
		c.warnings = append(c.warnings, *c.config.Errorf("", "the instructions read %s, for which there is no observation", firstOf(unused)).
			Fix("Name a value dum to pass over it."))
	}
	return sources
}

func (r *instructionReader) read(dir *os.Root) ([]float64, error) {
	var all []float64
	for i, instructions := range r.instructions {
		values, err := readOutput(dir, r.files[i], instructions.Read)
		if err != nil {
			return nil, err
		}
		all = append(all, values...)
	}
	values := make([]float64, len(r.sources))
	for site, source := range r.sources {
		values[site] = all[source]
	}
	return values, nil
}
