// Command bench runs bayesflow and its peers side by side, and prints a
// Markdown table of medians and ratios.
//
//	go run ./bench [-rows gemm,factor] [-repeats 5] [-baseline DIR]
//	go run ./bench -study scale
//	go run ./bench -study crossover
//	go run ./bench -study fields [-fields laplace,coverage] [-baseline DIR]
//	go run ./bench -study multiscale [-problems zones] [-routes gmsfem,pod]
//
// The peers need cc and Debian's libopenblas-dev, libsuitesparse-dev, python3-scipy and python3-emcee.
package main

import (
	"errors"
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
	return slices.Concat(wholeRunRows(), wellTestRows(), modflowRows(), samplingRows(), choleskyRows(), elementRows(), gemmRows())
}

func main() {
	log.SetFlags(0)
	rows := allRows()
	chosen := flag.String("rows", strings.Join(names(rows), ","), "the rows to measure, separated by commas")
	repeats := flag.Int("repeats", 5, "the measurements of each side of a row")
	study := flag.String("study", "", "instead of the rows, measure scale, crossover, fields or multiscale")
	flag.Parse()
	if *study != "" {
		if err := runStudy(*study); err != nil {
			log.Fatal(err)
		}
		return
	}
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

func runStudy(name string) error {
	study := map[string]func(command) error{"scale": scale, "crossover": crossover, "fields": fields, "multiscale": multiscale}[name]
	if study == nil {
		return fmt.Errorf("there is no study %q", name)
	}
	s, err := newSandbox()
	if err != nil {
		return err
	}
	defer s.close()
	c, err := s.build()
	if err != nil {
		return err
	}
	return study(c)
}

// errAbsent marks a row whose peer is not on this machine, which is no failure.
var errAbsent = errors.New("left out")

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
		measured, err := r.measure(repeats)
		if err != nil {
			log.Printf("%s: %v", r.name, err)
			lines, ok = append(lines, r.unmeasured()), ok && errors.Is(err, errAbsent)
			continue
		}
		lines = append(lines, r.line(measured))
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
