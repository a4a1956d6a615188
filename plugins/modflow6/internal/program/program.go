// Package program runs MODFLOW 6 itself on an edited copy of a simulation, and reads results from its binary output.
package program

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/process"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/rewrite"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Wanted is what to read at the end of every step, all of the model that the simulation describes.
type Wanted struct {
	// Cells are active ones whose heads are wanted.
	Cells        []int
	Flows        []Flow
	Observations []*simulation.Observation
}

// Flow is the net rate into the aquifer of a stress package or of STO or, if Boundary is not empty, of the entries of that name.
// It includes what the package hands to MVR.
type Flow struct {
	Package  *simulation.Package
	Boundary string
}

// HasFlow reports whether a package has a [Flow].
func HasFlow(p *simulation.Package) bool {
	return p.IsList() || slices.Contains([]string{"sto", "sfr", "maw", "lak", "uzf", "api"}, p.Type)
}

// Step holds the wanted values at the end of a step that MODFLOW took, which with ATS is none of the simulation's.
type Step struct {
	End float64
	// Heads is NaN for a cell that went dry and left the model, and Observations for one that has no value.
	Heads, Flows, Observations []float64
}

// Failure is a run that gave no results. Other errors, such as a full disk, say nothing of the edits.
type Failure struct{ Reason string }

func (f *Failure) Error() string { return f.Reason }

func failf(format string, args ...any) error { return &Failure{fmt.Sprintf(format, args...)} }

// LogFile receives what the program prints.
const LogFile = "program.log"

// Run writes an edited copy into dir, which is empty or not yet made, and runs a command there.
// The command's first word is an absolute path. The files stay for the caller to remove.
func Run(ctx context.Context, source *rewrite.Source, edits rewrite.Edits, command []string, dir string, wanted Wanted) ([]Step, error) {
	edited, err := source.Edit(edits)
	if _, impossible := errors.AsType[*rewrite.NotFinite](err); impossible {
		return nil, &Failure{err.Error()}
	} else if err != nil {
		return nil, err
	}
	out, err := arrange(edited, wanted)
	if err != nil {
		return nil, err
	}
	if err := edited.Write(dir); err != nil {
		return nil, err
	}
	if err := execute(ctx, command, dir); err != nil {
		return nil, err
	}
	steps, err := out.read(dir)
	if err != nil {
		return nil, failf("the output of %s cannot be used: %v", filepath.Base(command[0]), err)
	}
	return steps, nil
}

// execute runs the command, and checks that MODFLOW reached the end with every step converged.
func execute(ctx context.Context, command []string, dir string) error {
	log, err := os.OpenFile(filepath.Join(dir, LogFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	defer log.Close()
	err = process.Run(ctx, dir, command[0], command[1:], log)
	name := filepath.Base(command[0])
	exit, exited := errors.AsType[*exec.ExitError](err)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil && (!exited || process.Interrupted(exit)) {
		return fmt.Errorf("running %s: %w", name, err)
	}
	// A script around MODFLOW may lose its exit status, so its listing counts too. A missing one says nothing.
	listing, _ := os.ReadFile(filepath.Join(dir, "mfsim.lst"))
	switch text := string(listing); {
	case strings.Contains(strings.ToLower(text), "simulation convergence failure"):
		return failf("%s did not converge", name)
	case strings.Contains(text, errorReport):
		return failf("%s refused the input: %s", name, firstError(text))
	case err != nil:
		return failf("%s failed (%v)", name, err)
	case !strings.Contains(text, "Normal termination"):
		return failf("%s ended, but mfsim.lst does not report a normal termination", name)
	}
	return nil
}

const errorReport = "ERROR REPORT:"

// firstError returns the first item of a listing's report, on one line.
func firstError(listing string) string {
	const longest = 300
	_, report, _ := strings.Cut(listing, errorReport)
	report, _, _ = strings.Cut(strings.TrimSpace(report), "\n\n")
	report, _, _ = strings.Cut(report, "\n  2. ")
	report = strings.TrimPrefix(strings.Join(strings.Fields(report), " "), "1. ")
	return strings.ToValidUTF8(report[:min(len(report), longest)], "")
}
