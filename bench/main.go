// Command bench runs bayesflow and its peers side by side, and prints a
// Markdown table of medians and ratios against the project's targets.
//
//	go run ./bench [-rows gemm,factor] [-repeats 5]
//
// The peers need cc and Debian's libopenblas-dev and libsuitesparse-dev.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg/kernel"
)

// allRows lists the table. Each group of rows has its own file.
func allRows() []row {
	return slices.Concat(choleskyRows(), gemmRows())
}

func main() {
	log.SetFlags(0)
	rows := allRows()
	chosen := flag.String("rows", strings.Join(names(rows), ","), "the rows to measure, separated by commas")
	repeats := flag.Int("repeats", 5, "the measurements of each side of a row")
	flag.Parse()
	rows, err := choose(rows, strings.Split(*chosen, ","))
	if err != nil || *repeats < 1 || flag.NArg() > 0 {
		if err != nil {
			log.Print(err)
		}
		flag.Usage()
		os.Exit(2)
	}
	if !run(rows, *repeats) {
		os.Exit(1)
	}
}

func names(rows []row) (list []string) {
	for _, r := range rows {
		list = append(list, r.name)
	}
	return list
}

func choose(rows []row, wanted []string) (chosen []row, err error) {
	for _, name := range wanted {
		k := slices.Index(names(rows), name)
		if k < 0 {
			return nil, fmt.Errorf("there is no row %q", name)
		}
		chosen = append(chosen, rows[k])
	}
	return chosen, nil
}

// run prints the table, and reports whether every row could be measured.
func run(rows []row, repeats int) bool {
	lines, ok := []string{tableHeader}, true
	for _, r := range rows {
		log.Printf("%s: %s", r.name, r.work)
		result, err := r.measure(repeats)
		if err != nil {
			log.Printf("%s: %v", r.name, err)
			lines, ok = append(lines, r.unmeasured()), false
			continue
		}
		lines = append(lines, r.line(result))
	}
	fmt.Printf("Medians of %d alternating runs on %s (%d cores, %s kernels, %s).\n\n%s\n",
		repeats, processor(), runtime.NumCPU(), kernel.Active, runtime.Version(), strings.Join(lines, "\n"))
	return ok
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // absent outside Linux
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return runtime.GOARCH
}
