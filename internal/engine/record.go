package engine

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/engine/sample"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/internal/version"
)

// record describes the run for its folder.
func (r *run) record() store.Record {
	record := store.Record{
		Version: version.Number, Workflow: filepath.Base(r.options.Workflow), Seed: r.seed, Verify: r.planner.Verify,
		WorkflowFolder: r.workflowFolder(), Variables: r.options.Variables, Inputs: r.workflow.Inputs,
	}
	for _, p := range r.plugins.Host.Running() {
		record.Plugins = append(record.Plugins, store.Plugin{Name: p.Name, Version: p.Version, Bundled: p.Bundled})
	}
	for _, b := range r.workflow.Blocks {
		// Where work runs, which build does it, and what is derived from the draws may change between attempts.
		if b.Kind == language.Executor || b.Kind == language.Plugin || b.Kind == language.Output {
			continue
		}
		entry := store.Block{Address: b.Address(), Type: b.Type, Arguments: maps.Clone(b.Digests)}
		if b.Kind == language.Sampler {
			entry.Lengths = map[string]int{}
			for _, name := range []string{"draws", "ess", "max_draws"} {
				if b.Shared.Has(name) {
					entry.Lengths[name] = b.Shared.Int(name)
					delete(entry.Arguments, name)
				}
			}
			if !b.Shared.Has("draws") {
				entry.Lengths["ess"], entry.Lengths["max_draws"] = cmp.Or(entry.Lengths["ess"], sample.DefaultESS), cmp.Or(entry.Lengths["max_draws"], sample.DefaultCap)
			}
		}
		record.Blocks = append(record.Blocks, entry)
	}
	return record
}

// inherit lets a resumed run take its seed, variables and selection from the record.
func (r *attempts) inherit() error {
	o := &r.options
	if o.Mode == store.Resume {
		record, err := store.ReadRecord(o.Dir)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			r.reporter.Note("%s holds no run yet, so this one starts from the beginning.", o.Dir)
		case err != nil:
			return err
		default:
			r.begunIn = record.BegunIn
			if o.Seed == nil {
				o.Seed = &record.Seed
			}
			given := func(pair string) bool {
				name, _, _ := strings.Cut(pair, "=")
				return slices.ContainsFunc(o.Variables, func(v string) bool { return strings.HasPrefix(v, name+"=") })
			}
			o.Variables = append(slices.DeleteFunc(record.Variables, given), o.Variables...)
			if len(record.Only) == 0 && len(o.Only) > 0 {
				return &store.RefusalError{Reason: o.Dir + " holds a run of all blocks, and --only would drop results from it. Leave out --only: what has finished is not drawn again"}
			}
			o.Only = slices.Compact(slices.Sorted(slices.Values(append(o.Only, record.Only...))))
		}
	}
	if o.Seed == nil {
		o.Seed = new(uint64(1))
	}
	return nil
}
