package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const scaledWorkflow = "workflows/source_flux.hcl"

// replacing changes a workflow, in which each old text must occur.
func replacing(pairs ...string) func(string) string {
	return func(text string) string {
		for i := 0; i < len(pairs); i += 2 {
			if !strings.Contains(text, pairs[i]) {
				log.Fatalf("the workflow no longer holds %q", pairs[i])
			}
		}
		return strings.NewReplacer(pairs...).Replace(text)
	}
}

// scale prints how the time and the memory of a verified run grow with the
// cells, the observations and the draws. Each is one run.
func scale(c command) error {
	fmt.Printf("| `%s`, verified | Time | Against the row above | Peak memory, all processes |\n|---|---|---|---|\n", scaledWorkflow)
	cells := func(n int) func(string) string {
		return replacing("linspace(0, 1, 81)", fmt.Sprintf("linspace(0, 1, %d)", n+1))
	}
	sensors := func(n int) func(string) string {
		return replacing("x = linspace(0.1, 0.9, 9)", fmt.Sprintf("x = linspace(0.1, 0.9, %d)", n))
	}
	draws := func(n int) func(string) string { return replacing("draws  = 20000", fmt.Sprint("draws = ", n)) }
	previous := 0.0
	for _, step := range []struct {
		label  string
		change func(string) string
		first  bool
	}{
		{"256 x 256 cells", cells(256), true}, {"512 x 512 cells", cells(512), false}, {"1024 x 1024 cells", cells(1024), false},
		{"810 observations", sensors(9), true}, {"8,100 observations", sensors(90), false},
		{"200,000 draws a chain", draws(200_000), true}, {"2,000,000 draws a chain", draws(2_000_000), false},
	} {
		workflow, err := c.variant(scaledWorkflow, step.change)
		if err != nil {
			return err
		}
		peak := c.watchMemory()
		_, elapsed, err := c.run(workflow, "--only", "sampler.paper")
		if err != nil {
			return err
		}
		ratio := fmt.Sprintf("%.1fx", elapsed/previous)
		if previous = elapsed; step.first {
			ratio = ""
		}
		fmt.Printf("| %s | %s | %s | %.2f GB |\n", step.label, formatSeconds(elapsed), ratio, peak()/1e9)
	}
	return nil
}

// watchMemory follows the command's processes in Linux's /proc. The function that
// it returns gives the sum of their high-water marks, which bounds the peak from above.
func (c command) watchMemory() func() float64 {
	stop, total := make(chan struct{}), make(chan float64)
	go func() {
		marks := map[string]float64{}
		for {
			dirs, _ := filepath.Glob("/proc/[0-9]*")
			for _, dir := range dirs {
				if program, _ := os.Readlink(dir + "/exe"); program == c.program {
					status, _ := os.ReadFile(dir + "/status")
					var kibibytes float64
					if _, rest, found := strings.Cut(string(status), "VmHWM:"); found {
						_, _ = fmt.Sscan(rest, &kibibytes)
					}
					marks[dir] = max(marks[dir], 1024*kibibytes)
				}
			}
			select {
			case <-time.After(50 * time.Millisecond):
			case <-stop:
				sum := 0.0
				for _, mark := range marks {
					sum += mark
				}
				total <- sum
				return
			}
		}
	}()
	return func() float64 {
		close(stop)
		return <-total
	}
}
