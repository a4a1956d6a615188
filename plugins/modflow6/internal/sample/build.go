package sample

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Block returns the text of a block, such as "PERIOD 2". Empty lines are left out.
func Block(name string, lines ...string) string {
	lines = slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return line == "" })
	return fmt.Sprintf("BEGIN %s\n%s\nEND %s\n", name, strings.Join(lines, "\n"), strings.Fields(name)[0])
}

// List returns a stress package with one period.
func List(option string, entries ...string) string {
	return Block("OPTIONS", option) + Block("DIMENSIONS", fmt.Sprint("MAXBOUND ", len(entries))) + Block("PERIOD 1", entries...)
}

// Model returns a simulation of some packages, whose texts are given by their types. A period is a line of TDIS.
func Model(option string, periods []string, packages Files) Files {
	files := Files{
		"mfsim.nam": Block("TIMING", "TDIS6 m.tdis") + Block("MODELS", "GWF6 m.nam m") + Block("EXCHANGES") + Block("SOLUTIONGROUP 1", "IMS6 m.ims m"),
		"m.tdis":    Block("DIMENSIONS", fmt.Sprint("NPER ", len(periods))) + Block("PERIODDATA", periods...),
		"m.ims":     Block("OPTIONS"),
	}
	var lines []string
	for _, kind := range slices.Sorted(maps.Keys(packages)) {
		if files["m."+kind] = packages[kind]; !strings.Contains(kind, ".") {
			lines = append(lines, fmt.Sprintf("%s6 m.%[1]s", kind))
		}
	}
	files["m.nam"] = Block("OPTIONS", option) + Block("PACKAGES", lines...)
	return files
}

// Strip returns the packages DIS, IC and NPF of one row of cells, each 10 by 10 and from 0 up to 20, with heads that start at 15.
func Strip(columns, cellType int, conductivity, option string) Files {
	return Files{
		"dis": Block("DIMENSIONS", "NLAY 1", "NROW 1", fmt.Sprint("NCOL ", columns)) +
			Block("GRIDDATA", "DELR", "CONSTANT 10", "DELC", "CONSTANT 10", "TOP", "CONSTANT 20", "BOTM", "CONSTANT 0"),
		"ic":  Block("GRIDDATA", "STRT", "CONSTANT 15"),
		"npf": Block("OPTIONS", option) + Block("GRIDDATA", "ICELLTYPE", fmt.Sprint("CONSTANT ", cellType), "K", conductivity),
	}
}

// And returns the files with more.
func (f Files) And(more Files) Files {
	maps.Copy(f, more)
	return f
}
