package engine

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/output/progress"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Model is one model of a workflow, outside any run.
type Model struct {
	// Model is also an sdk.Differentiable.
	Model    sdk.Model
	Address  string
	Unknowns sdk.Unknowns
	Sites    sdk.Sites
}

// WithModel builds the model at an address for the workflow's observations, and
// passes it to use. The address may be empty if there is one forward model.
func WithModel(ctx context.Context, options Options, address string, use func(Model) error) error {
	return withModel(ctx, options, address, 0, func(_ *workspace, m *model.Model) error {
		if err := m.Build(ctx); err != nil {
			return err
		}
		return use(Model{Model: m, Address: m.Address(), Unknowns: m.Setting.Unknowns, Sites: m.Setting.Sites})
	})
}

// Simulate evaluates a model once, without noise, and returns its sites and values. Each of values is name=JSON;
// an unknown that is not among them takes its truth. It refuses if the caller's
// destination is a file that the workflow reads.
func Simulate(ctx context.Context, options Options, address string, values []string, destination string) (table []result.Column, err error) {
	err = withModel(ctx, options, address, 1, func(w *workspace, m *model.Model) error {
		if w.workflow.Reads(destination) {
			return w.faults.Refuse("Choose another --out.", "%s is an input of the workflow", destination)
		}
		point, err := w.truth.Point(ctx, m.Setting.Unknowns, values, w.reporter)
		if err != nil {
			return err
		}
		predicted, err := m.Values(ctx, point)
		table = append(result.SiteColumns(m.Setting.Sites), result.Column{Name: "value", Values: predicted})
		if w.workflow.Root(m.Block).Gaps && hasSiteByName(m.Setting.Sites) {
			table = slices.Insert(table, 0, result.Column{Name: "name", Texts: m.Setting.Sites.Name})
		}
		if _, caution := m.Cautions(); caution != "" {
			w.reporter.Note("%s", caution)
		}
		return err
	})
	return table, err
}

// hasSiteByName reports whether some site has a name and no place.
func hasSiteByName(sites sdk.Sites) bool {
	for i, name := range sites.Name {
		placed := func(c sdk.Coordinate) bool { return c.At(i) != nil || c.Text(i) != "" }
		if name != "" && (sites.X == nil || math.IsNaN(sites.X[i])) && !slices.ContainsFunc(sites.Coordinates, placed) {
			return true
		}
	}
	return false
}

func withModel(ctx context.Context, options Options, address string, evaluations int, use func(*workspace, *model.Model) error) error {
	scratch, err := os.MkdirTemp("", "bayesflow.")
	if err != nil {
		return err
	}
	// The folder stays if it holds the log of a failure.
	defer removeEmpty(scratch)
	return withModelIn(ctx, scratch, options, address, evaluations, use)
}

// withModelIn takes dir for the run folder.
func withModelIn(ctx context.Context, dir string, options Options, address string, evaluations int, use func(*workspace, *model.Model) error) (err error) {
	w, err := newWorkspace(options, progress.New(options.Messages), dir)
	if err != nil {
		return err
	}
	defer w.close(ctx, &err)
	if err := w.load(ctx); err != nil {
		return err
	}
	if err := w.faults.Flush(w.reporter); err != nil {
		return err
	}
	m, err := w.planner.Model(ctx, address, evaluations)
	if err := errors.Join(w.faults.Collect(err), w.faults.Flush(w.reporter)); err != nil {
		return err
	}
	return use(w, m)
}

// removeEmpty removes a folder unless a file lies below it.
func removeEmpty(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.IsDir() {
			removeEmpty(filepath.Join(dir, entry.Name()))
		}
	}
	_ = os.Remove(dir)
}
