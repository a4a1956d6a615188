package main

import (
	"flag"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

var allStudies = flag.Bool("studies", false, "run the tests that take long: every workflow and study, the tutorial, the scripts, and repeated runs")

func needStudies(t *testing.T) {
	if !*allStudies {
		t.Skip("it makes many runs: pass -studies, as .ci/run does")
	}
}

func TestEveryShippedWorkflowRunsAndFindsItsTruth(t *testing.T) {
	t.Parallel()
	main, _ := filepath.Glob(absolute(t, root, "workflows", "*.hcl"))
	studies, _ := filepath.Glob(absolute(t, root, "workflows", "studies", "*.hcl"))
	if len(main) == 0 || len(studies) == 0 {
		t.Fatal("no workflows were found")
	}
	paths := slices.Concat(main, studies)
	if quick := []string{"source.hcl", "initial.hcl", "welltest.hcl", "source_order.hcl"}; !*allStudies {
		paths = slices.DeleteFunc(paths, func(path string) bool { return !slices.Contains(quick, filepath.Base(path)) })
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			w, arguments := newWorkspace(t), []string{"run", path, "--out", "run", "--no-report"}
			if strings.Contains(path, "tomography") {
				// .ci/run takes it at its full size.
				arguments = append(arguments, "--var", "cells=16", "--var", "terms=6")
			}
			if strings.Contains(path, "multiscale") {
				arguments = append(arguments, "--var", "cells=64")
			}
			w.bayesflow("fmt", "--check", path)
			w.bayesflow(arguments...)
			summary := w.summary("run")
			for name, s := range summary.Samplers {
				if verdict := s.Verification.Verdict; verdict == result.Exact || verdict == result.Trusted {
					wantNearTruth(t, name, s)
				} else if name == "main" {
					t.Errorf("main is %s", verdict)
				}
			}
			for name, candidates := range summary.Comparisons {
				first, last := candidates[0], candidates[len(candidates)-1]
				if !(last.KL < first.KL) || !(last.L2Error < first.L2Error) {
					t.Errorf("compare.%s does not improve from %+v to %+v", name, first, last)
				}
			}
		})
	}
}

// wantNearTruth is loose, since the data come from finer time steps than the inversion's.
func wantNearTruth(t *testing.T, sampler string, s *result.Sampler) {
	if !s.Converged {
		t.Errorf("%s has not converged: %v", sampler, s.Warnings)
	}
	for name, u := range s.Unknowns {
		var gaps []float64
		for i := range u.Truth {
			gaps = append(gaps, math.Abs(float64((u.Mean[i]-u.Truth[i])/u.SD[i])))
		}
		if slices.Sort(gaps); len(gaps) > 0 && gaps[len(gaps)/2] > 4 {
			t.Errorf("%s puts half of %s more than %.1f sd from the truth", sampler, name, gaps[len(gaps)/2])
		}
	}
}
