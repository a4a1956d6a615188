package engine

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/output/export"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// InputOpener returns what makes the forward models of the finished run in dir again, so that they write their
// simulators' input. Without options.Workflow it looks for the workflow where the run found it.
func InputOpener(ctx context.Context, options Options, dir string) export.ModelOpener {
	return func(address string, use func(export.InputWriter) error) error {
		record, err := store.ReadRecord(dir)
		if err != nil {
			return err
		}
		options := options
		if options.Variables = record.Variables; options.Workflow == "" {
			options.Workflow = record.WorkflowPath(dir)
		}
		if _, err := os.Stat(options.Workflow); err != nil {
			return &export.UsageError{Reason: fmt.Sprintf("the model's input cannot be written without the run's workflow, and there is no %s. Name it with --workflow", options.Workflow)}
		}
		// A model that copies a folder leaves out the run's own, which it knows by its scratch folder.
		absolute, err := filepath.Abs(dir)
		if err != nil {
			return err
		}
		return withModelIn(ctx, absolute, options, address, 1, func(w *workspace, m *model.Model) error {
			addresses := []string{address}
			for _, name := range m.Block.Unknowns {
				addresses = append(addresses, w.workflow.Unknown(name).Address())
			}
			if changes := record.ChangesIn((&run{workspace: w}).record(), addresses); changes != nil {
				return &export.UsageError{Reason: fmt.Sprintf("the model's input is not written, since the model is no longer the one that was sampled (%s). Undo that, or run the workflow again",
					strings.Join(changes, "; "))}
			}
			return use(func(values export.Values, dir string) error {
				point, err := pointOf(m.Setting.Unknowns, values)
				if err != nil {
					return err
				}
				return m.WriteInput(ctx, sdk.WriteRequest{Point: point, Dir: dir})
			})
		})
	}
}

// pointOf gathers the values of the model's inputs, which have no expansions.
func pointOf(unknowns sdk.Unknowns, valuesOf export.Values) ([]float64, error) {
	point := unknowns.Typical()
	for _, u := range unknowns {
		if !u.Input {
			continue
		}
		values, err := valuesOf(u.Name)
		if err != nil {
			return nil, err
		}
		if len(values) != u.Prior.Size {
			return nil, fmt.Errorf("the run holds %d values of %s, and the model takes %d. Run the workflow again", len(values), u.Name, u.Prior.Size)
		}
		copy(u.Coefficients(point), values)
	}
	return point, nil
}

// workflowFolder returns that of the workflow as seen from the run folder, so that the two may move together.
func (w *workspace) workflowFolder() string {
	folder, _ := filepath.Abs(filepath.Dir(w.options.Workflow))
	if relative, err := filepath.Rel(w.dir, folder); err == nil {
		folder = relative
	}
	return filepath.ToSlash(folder)
}
