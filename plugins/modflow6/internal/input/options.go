package input

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
)

// keywords says what to do with the rest of a line that starts with each keyword.
type keywords map[string]func(*deck.Line)

// inert are the options that only print, save or steer a solver. MOVER does nothing without MVR, which is unsupported.
var inert = strings.Fields(`
	list print_input print_flows print_stage print_head save_flows save_specific_discharge save_saturation
	memory_print_option profile_option maxerrors continue hpc6 nogrb grb6 ncf6 export_array_ascii export_array_netcdf
	netcdf_mesh2d netcdf_structured head stage budget budgetcsv package_convergence auto_flow_reduce_csv maw_flow_reduce_csv
	under_relaxation maximum_picard_iterations maximum_iterations maximum_depth_change shutdown_theta shutdown_kappa mover`)

// options reads a file's OPTIONS. Any that is neither known nor inert is unsupported.
func (r *reader) options(file *deck.File, owner string, known keywords) {
	for line := range file.Optional("options").Lines() {
		key := line.Keyword()
		if take := known[key]; take != nil {
			take(line)
		} else if !slices.Contains(inert, key) {
			r.unsupported(fmt.Sprintf("the option %s of %s", strings.ToUpper(key), owner), line.Place)
		}
	}
}

func flag(to *bool) func(*deck.Line) { return func(*deck.Line) { *to = true } }

func number(to *float64) func(*deck.Line) {
	return func(line *deck.Line) { *to = line.Float("the value") }
}

// choice takes one of the keywords of a table.
func choice[T any](line *deck.Line, what string, table map[string]T) T {
	word := line.Need(what)
	value, ok := table[strings.ToLower(word)]
	if !ok {
		allowed := strings.ToUpper(strings.Join(slices.Sorted(maps.Keys(table)), ", "))
		line.Fail("write one of "+allowed, "%s is not known as %s", datafile.Quote(word), what)
	}
	return value
}

// Limits that no real model nears, and that keep a mistyped dimension from exhausting the memory.
const (
	maxCells    = 20_000_000
	maxEntries  = 10 * maxCells
	maxSteps    = 2_000_000
	maxSegments = 1000
)

// dimension is a count in a DIMENSIONS block. It must be given, unless it starts at its least or above.
type dimension struct {
	to          *int
	least, most int
}

// dimensions reads a file's DIMENSIONS, and returns the block's place.
func dimensions(file *deck.File, known map[string]dimension) deck.Place {
	block := file.Need("dimensions")
	for line := range block.Lines() {
		name := strings.ToUpper(line.Peek())
		d := choice(line, "a dimension", known)
		if *d.to = line.Int(name); *d.to < d.least || *d.to > d.most {
			line.Fail(fmt.Sprintf("give a number from %d to %d", d.least, d.most), "%s is %d", name, *d.to)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(known)) {
		if d := known[name]; *d.to < d.least {
			block.Header.Fail("add it to this block", "%s is missing", strings.ToUpper(name))
		}
	}
	return block.Header.Place
}

// rows takes the lines of a block that must have count of them.
func rows(block *deck.Block, count int) []deck.Line {
	lines := block.All()
	if len(lines) != count {
		block.Header.Fail("make the block and the dimensions agree", "the block %s has %d lines, but needs %d", strings.ToUpper(block.Name), len(lines), count)
	}
	return lines
}

// numberedRows is rows for lines that start with their numbers, in any order. It takes those, and sorts by them.
func numberedRows(block *deck.Block, count int) []deck.Line {
	lines := rows(block, count)
	sorted := make([]deck.Line, count)
	for i := range lines {
		index := lines[i].Index("ifno", count)
		place(sorted, index, &lines[i])
	}
	return sorted
}

// place puts a line in a slot that must be empty.
func place(slots []deck.Line, index int, line *deck.Line) {
	if earlier := slots[index].Place; earlier.Line != 0 {
		line.Fail("give each number once", "this line has the number of %s", earlier)
	}
	slots[index] = *line
}
