package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/language"
)

// Format is the version of run.json and of the folder's layout.
const Format = 3

// Record says what a run folder was made from. It is stored as run.json.
type Record struct {
	Format  int    `json:"format"`
	Version string `json:"bayesflow"`
	// BegunIn is the format of the release that began the run, whose models it keeps to.
	BegunIn int `json:"begun_in"`
	// Workflow is the file's name. Its text is in the folder too.
	Workflow  string           `json:"workflow"`
	Seed      uint64           `json:"seed"`
	Variables []string         `json:"variables"`
	Only      []string         `json:"only"`
	Verify    bool             `json:"verify"`
	Inputs    []language.Input `json:"inputs"`
	Plugins   []Plugin         `json:"plugins"`
	Blocks    []Block          `json:"blocks"`
	// WorkflowFolder is where the workflow lay, as seen from the run folder. Early releases left it out.
	WorkflowFolder string `json:"workflow_folder,omitempty"`
	// Files lists the results, relative to the folder, so that --force removes only these.
	Files []string `json:"files"`
}

// Plugin is a plugin that a run used.
type Plugin struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Bundled bool   `json:"bundled"`
}

// Block is the meaning of one block, whatever its layout and comments.
type Block struct {
	Address string `json:"address"`
	Type    string `json:"type,omitempty"`
	// Arguments holds a hash of each argument that must not change.
	Arguments map[string]string `json:"arguments"`
	// Lengths holds those that may grow: draws, ess and max_draws.
	Lengths map[string]int `json:"lengths,omitempty"`
}

// ReadRecord reads a run folder's record.
func ReadRecord(dir string) (Record, error) {
	var record Record
	path := filepath.Join(dir, recordFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return record, err
	}
	if err := json.Unmarshal(data, &record); err != nil {
		return record, &RefusalError{fmt.Sprintf("%s is damaged (%v). Start again with --force or another --out", path, err)}
	}
	// Format 2 added BegunIn here, and only new fields and files to the checkpoint.
	// Format 3 has the same layout, and marks the chains for which auto had the methods for large fields to choose from.
	record.BegunIn = cmp.Or(record.BegunIn, record.Format)
	if record.Format < 1 || record.Format > Format {
		return record, &RefusalError{fmt.Sprintf("%s has format %d, and this release reads up to format %d. Use the release that wrote it, or a later one", path, record.Format, Format)}
	}
	return record, nil
}

// WorkflowPath returns where the workflow of the run in dir lay.
func (r Record) WorkflowPath(dir string) string {
	folder := filepath.FromSlash(cmp.Or(r.WorkflowFolder, ".."))
	if !filepath.IsAbs(folder) {
		folder = filepath.Join(dir, folder)
	}
	return filepath.Join(folder, r.Workflow)
}

// ChangesIn lists how some blocks differ from the recorded ones.
func (r Record) ChangesIn(now Record, addresses []string) []string {
	only := func(all []Block) Record {
		return Record{Blocks: slices.DeleteFunc(slices.Clone(all), func(b Block) bool { return !slices.Contains(addresses, b.Address) })}
	}
	return only(r.Blocks).changes(only(now.Blocks))
}

// changes lists what keeps a run described by now from continuing the recorded one.
func (r Record) changes(now Record) []string {
	var changes []string
	note := func(format string, args ...any) { changes = append(changes, fmt.Sprintf(format, args...)) }
	if r.Seed != now.Seed {
		note("the seed was %d and is now %d", r.Seed, now.Seed)
	}
	if r.Verify && !now.Verify {
		note("the run was verified, and --no-verify would discard that")
	}
	for _, before := range r.Inputs {
		if slices.ContainsFunc(now.Inputs, func(i language.Input) bool { return i.Path == before.Path && i != before }) {
			note("the content of %s changed", before.Path)
		}
	}
	find := func(blocks []Block, address string) int {
		return slices.IndexFunc(blocks, func(b Block) bool { return b.Address == address })
	}
	last := -1
	for _, before := range r.Blocks {
		i := find(now.Blocks, before.Address)
		if i < 0 {
			note("%s was removed", before.Address)
			continue
		}
		// The order of unknowns and observations lays out points and predictions.
		if before.ordered() {
			if i < last {
				note("%s was moved", before.Address)
			}
			last = i
		}
		for _, change := range before.changes(now.Blocks[i]) {
			note("%s: %s", before.Address, change)
		}
	}
	for _, after := range now.Blocks {
		if find(r.Blocks, after.Address) < 0 {
			note("%s was added", after.Address)
		}
	}
	return changes
}

func (b Block) ordered() bool {
	return slices.ContainsFunc([]language.Kind{language.Prior, language.Hyperprior, language.Observations}, func(kind language.Kind) bool {
		return strings.HasPrefix(b.Address, string(kind)+".")
	})
}

func (b Block) changes(now Block) []string {
	if b.Type != now.Type {
		return []string{fmt.Sprintf("its type was %q and is now %q", b.Type, now.Type)}
	}
	var changes []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(b.Arguments)), maps.Keys(now.Arguments))))) {
		if b.Arguments[name] != now.Arguments[name] {
			changes = append(changes, name+" changed")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(b.Lengths)) {
		if after, ok := now.Lengths[name]; !ok {
			changes = append(changes, name+" was removed; it can only be raised")
		} else if after < b.Lengths[name] {
			changes = append(changes, fmt.Sprintf("%s was lowered from %d to %d; it can only be raised", name, b.Lengths[name], after))
		}
	}
	return changes
}
