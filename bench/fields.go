package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

var fieldRows = flag.String("fields", "aristoff,refinement,laplace,freyberg,coverage", "the rows of the study of fields, separated by commas")

const tomographyWorkflow = "bench/tomography.hcl"

// fields prints what it takes to invert a conductivity in every cell. Each figure is from one run.
func fields(c command) error {
	rows := map[string]func(command) (work, figure string, err error){
		"aristoff": aristoff, "refinement": refinement, "laplace": largeLaplace, "freyberg": freyberg, "coverage": coverage,
	}
	fmt.Print("| Work | Result |\n|---|---|\n")
	for name := range strings.SplitSeq(*fieldRows, ",") {
		if rows[name] == nil {
			return fmt.Errorf("there is no row %q", name)
		}
		work, figure, err := rows[name](c)
		if errors.Is(err, errAbsent) {
			figure = "not measured"
		} else if err != nil {
			return err
		}
		fmt.Printf("| %s | %s |\n", work, figure)
	}
	return nil
}

// effectiveSizes returns those of the values of an unknown for which they are known, in ascending order.
func effectiveSizes(u *result.Unknown) (sizes []float64) {
	for _, ess := range u.ESSBulk {
		if ess > 0 {
			sizes = append(sizes, float64(ess))
		}
	}
	slices.Sort(sizes)
	return sizes
}

func aristoff(c command) (work, figure string, err error) {
	work = "Aristoff and Bangerth (2023), 64 conductivities, by `auto`"
	if err := needBaseline(); err != nil {
		return work, "", err
	}
	data, err := filepath.Abs(filepath.Join(*baselineDir, "data"))
	if err != nil {
		return work, "", err
	}
	workflow, err := c.variant(caseFile("aristoff_bangerth", "workflow.hcl"), replacing("../../data", filepath.ToSlash(data), `"nuts"`, `"auto"`, "ess   = 400", ""))
	if err != nil {
		return work, "", err
	}
	summary, _, err := c.run(workflow)
	if err != nil {
		return work, "", err
	}
	s := summary.Samplers["main"]
	least, solves := effectiveSizes(s.Unknowns["a"])[0], float64(s.Verification.FullSolves)
	return work, fmt.Sprintf("%.0f solves for each effective draw: %.0f in all, for a least bulk ESS of %.0f. Converged: %t", solves/least, solves, least, s.Converged), nil
}

func refinement(c command) (work, figure string, err error) {
	work = "Steady tomography, 100 readings, by `auto`: solves of the stored draws for each effective one, at the median cell and at the worst"
	var figures []string
	for _, cells := range []int{64, 256} {
		summary, _, err := c.run(tomographyWorkflow, "--only", "sampler.exact", "--var", fmt.Sprint("cells=", cells))
		if err != nil {
			return work, "", err
		}
		s := summary.Samplers["exact"]
		sizes, solves := effectiveSizes(s.Unknowns["log_k"]), float64(s.Evaluations*s.Draws)/float64(s.Warmup+s.Draws)
		figures = append(figures, fmt.Sprintf("%d x %[1]d cells: %.1f and %.1f, with %d solves in all", cells, solves/median(sizes), solves/sizes[0], s.Verification.FullSolves))
	}
	return work, strings.Join(figures, ". "), nil
}

func largeLaplace(c command) (work, figure string, err error) {
	figure, err = c.wholeLaplace(tomographyWorkflow, "--var", "cells=512")
	return "`laplace` on that tomography with 512 x 512 cells", figure, err
}

func freyberg(c command) (work, figure string, err error) {
	work = "`laplace` on the transient Freyberg model, 2400 conductivities and 325 readings"
	if err := needBaseline(); err != nil {
		return work, "", err
	}
	simulation, err := filepath.Abs(filepath.Join(*baselineDir, "data", "modflow", "freyberg_pest", "mfsim.nam"))
	if err == nil {
		figure, err = c.wholeLaplace("bench/freyberg.hcl", "--var", "simulation="+simulation)
	}
	return work, figure, err
}

// wholeLaplace measures a run of sampler.laplace, with its verdict and its report.
func (c command) wholeLaplace(workflow string, flags ...string) (string, error) {
	peak, before := c.watchMemory(), childSeconds()
	summary, elapsed, err := c.run(workflow, append(flags, "--only", "sampler.laplace", "--no-report=false")...)
	bytes := peak()
	if err != nil {
		return "", err
	}
	v := summary.Samplers["laplace"].Verification
	return fmt.Sprintf("%s of processor time, %s on the clock, %.2f GB and %d solves. The verdict is `%s`, at a divergence of %s",
		formatSeconds(childSeconds()-before), formatSeconds(elapsed), bytes/1e9, v.FullSolves, v.Verdict, v.Divergence), nil
}

// childSeconds returns the processor time of the processes that have ended so far, from Linux's /proc, and otherwise 0.
func childSeconds() float64 {
	const ticksPerSecond, childUserField = 100, 13
	text, _ := os.ReadFile("/proc/self/stat")
	_, rest, _ := strings.Cut(string(text), ") ")
	var user, system float64
	if columns := strings.Fields(rest); len(columns) > childUserField+1 {
		_, _ = fmt.Sscan(columns[childUserField]+" "+columns[childUserField+1], &user, &system)
	}
	return (user + system) / ticksPerSecond
}

func coverage(c command) (work, figure string, err error) {
	// Shorter chains give rough quantiles, which alone lower the share.
	const truths, cells, draws = 20, 24, 600
	work = fmt.Sprintf("The share of the cells in the 90%% band of `auto`, over %d true fields from the prior, on %d x %[2]d cells", truths, cells)
	var shares []float64
	for field := range truths {
		summary, _, err := c.run(tomographyWorkflow, "--only", "sampler.exact", "--seed", fmt.Sprint(field+1),
			"--var", fmt.Sprint("cells=", cells), "--var", fmt.Sprint("field=", field+1), "--var", fmt.Sprint("draws=", draws))
		if err != nil {
			return work, "", err
		}
		shares = append(shares, 100*float64(*summary.Samplers["exact"].Unknowns["log_k"].Coverage))
	}
	mean, sd := stat.MeanStdDev(shares, nil)
	return work, fmt.Sprintf("%.1f%% ± %.1f%%", mean, sd/math.Sqrt(truths)), nil
}
