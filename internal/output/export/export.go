// Package export converts a finished run for other programs: draws as CSV for R's
// posterior package, and fields and maps as ESRI ASCII, GeoTIFF and VTK grids.
// A model that can writes its simulator's own input.
package export

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/wholefile"
)

// Options says what to export.
type Options struct {
	// Dir is the run folder. Out defaults to its subfolder "export".
	Dir, Out string
	// Samplers and Formats ("csv", "asc", "tif", "vtk", "model") choose what is written. Empty means all.
	Samplers, Formats []string
	// Draws chooses the points at which a model writes its input, through Open. Empty means the mean.
	Draws []string
	Open  ModelOpener
	// Force replaces files that exist.
	Force bool
	// Note, if set, receives a sentence about each thing that was resampled, left
	// out, or is not to be trusted.
	Note func(string)
}

// UsageError is a request that cannot be met. Its text gives the remedy.
type UsageError struct{ Reason string }

func (e *UsageError) Error() string { return e.Reason }

func usage(format string, args ...any) error {
	return &UsageError{language.Printable(fmt.Sprintf(format, args...))}
}

// output is a file to be written. Its name is made of file stems, so it has no folder.
type output struct {
	name string
	fill func(io.Writer) error
}

// plan lists everything before anything is written, so that a refusal changes nothing.
type plan struct {
	Options
	outputs     []output
	simulations []simulations
	notes       []string
}

func (p *plan) wants(format string) bool {
	return len(p.Formats) == 0 || slices.Contains(p.Formats, format)
}

func (p *plan) note(format string, args ...any) {
	p.notes = append(p.notes, language.Printable(fmt.Sprintf(format, args...)))
}

// Run writes the files and returns their paths, after an error too.
func Run(o Options) (written []string, err error) {
	for _, format := range o.Formats {
		if !slices.Contains([]string{"csv", "asc", "tif", "vtk", modelFormat}, format) {
			return nil, usage("there is no format %q. Choose from csv, asc, tif, vtk and model", format)
		}
	}
	if len(o.Draws) > 0 && len(o.Formats) == 0 {
		o.Formats = []string{modelFormat}
	} else if len(o.Draws) > 0 && !slices.Contains(o.Formats, modelFormat) {
		return nil, usage("--draws chooses the points of the format model. Add that to --format")
	}
	summary, err := readSummary(o.Dir)
	if err != nil {
		return nil, err
	}
	p := plan{Options: o}
	p.Out = cmp.Or(o.Out, filepath.Join(o.Dir, "export"))
	if err := p.list(summary); err != nil {
		return nil, err
	}
	for i, out := range p.outputs {
		p.outputs[i].name = result.Shorten(out.name, result.MaxNameBytes)
	}
	if err := p.makeRoom(); err != nil {
		return nil, err
	}
	for _, out := range p.outputs {
		path := filepath.Join(p.Out, out.name)
		if err := wholefile.Write(path, out.fill); err != nil {
			return written, err
		}
		written = append(written, path)
	}
	for _, all := range p.simulations {
		folders, err := p.writeSimulations(all)
		written = append(written, folders...)
		// Unless they were asked for, the simulations do not fail an export of the rest.
		if refusal, ok := errors.AsType[*UsageError](err); ok && len(o.Formats) == 0 {
			p.note("%s.", refusal.Reason)
		} else if err != nil {
			return written, err
		}
	}
	if o.Note != nil {
		for _, note := range p.notes {
			o.Note(note)
		}
	}
	return written, nil
}

func readSummary(dir string) (*result.Summary, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, usage("there is no folder %s. Give the folder that `bayesflow run` wrote", dir)
	}
	summary, err := result.ReadSummary(dir)
	if !errors.Is(err, fs.ErrNotExist) {
		return summary, err
	}
	if _, err := os.Stat(filepath.Join(dir, language.Snapshot)); err == nil {
		return nil, usage("the run in %s has not finished. Wait for it, or continue it with `bayesflow run --resume`", dir)
	}
	return nil, usage("%s holds no %s. Give the folder that `bayesflow run` wrote", dir, result.SummaryFile)
}

func (p *plan) list(summary *result.Summary) error {
	names, err := choose(slices.Sorted(maps.Keys(summary.Samplers)), p.Samplers)
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := p.sampler(name, summary.Samplers[name]); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(summary.Predictions)) {
		prediction := summary.Predictions[name]
		if prediction == nil || prediction.Map == nil || !slices.Contains(names, strings.TrimPrefix(prediction.Sampler, "sampler.")) {
			continue
		}
		if err := p.predictionMap(name, prediction.Map); err != nil {
			return err
		}
	}
	switch {
	case len(names) == 0:
		return usage("the run has no sampler, so there is nothing to export. Add a sampler block and run it again")
	case len(p.outputs)+len(p.simulations) == 0:
		return usage("nothing in this run can be written as %s: asc and tif need a field over x and y or a prediction's map, vtk any field or map, and model a simulator with input files. Use --format csv for the draws",
			strings.Join(p.Formats, " or "))
	}
	return nil
}

// choose finds the wanted samplers, which may be given by address and without the quotes of a key.
func choose(all, wanted []string) ([]string, error) {
	if len(wanted) == 0 {
		return all, nil
	}
	var names []string
	for _, given := range wanted {
		stem := result.FileStem(strings.TrimPrefix(given, "sampler."))
		i := slices.IndexFunc(all, func(name string) bool { return result.FileStem(name) == stem })
		if i < 0 {
			return nil, usage("the run has no sampler %q. Choose from: %s", given, strings.Join(all, ", "))
		}
		if !slices.Contains(names, all[i]) {
			names = append(names, all[i])
		}
	}
	return names, nil
}

func (p *plan) sampler(name string, s *result.Sampler) error {
	if s == nil {
		return p.damaged("sampler." + name)
	}
	if !s.Converged {
		p.note("sampler.%s did not converge, so its draws may not represent the posterior.", name)
	}
	if verdict := s.Verification.Verdict; verdict != result.Exact && verdict != result.Trusted {
		p.note("sampler.%s is %s: its posterior may differ from the full model's.", name, verdict)
	}
	if p.wants("csv") {
		if err := p.draws(name, s); err != nil {
			return err
		}
	}
	for _, unknown := range slices.Sorted(maps.Keys(s.Unknowns)) {
		if u := s.Unknowns[unknown]; u != nil && len(u.Axes) > 0 {
			if err := p.field(name, unknown, u); err != nil {
				return err
			}
		}
	}
	return p.simulationsOf(name, s)
}

func (p *plan) damaged(entry string) error {
	return fmt.Errorf("%s is damaged at %q. Run the workflow again", filepath.Join(p.Dir, result.SummaryFile), entry)
}

// makeRoom refuses to overwrite, and makes the output folder.
func (p *plan) makeRoom() error {
	var names []string
	for _, out := range p.outputs {
		names = append(names, out.name)
	}
	for _, all := range p.simulations {
		names = append(names, all.folders...)
	}
	taken := map[string]bool{}
	for _, name := range names {
		if taken[name] {
			return usage("two results would both be written to %s. Export one at a time, with --sampler and --out", name)
		}
		taken[name] = true
		path := filepath.Join(p.Out, name)
		if _, err := os.Lstat(path); err == nil && !p.Force {
			return usage("%s exists. Replace it with --force, or choose another folder with --out", path)
		}
	}
	if err := os.MkdirAll(p.Out, 0o777); err != nil {
		return usage("cannot make the output folder (%v). Choose another with --out", err)
	}
	return nil
}
