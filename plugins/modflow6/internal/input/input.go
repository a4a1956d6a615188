// Package input reads the files of a MODFLOW 6 simulation. It follows the input guide of
// version 6.6.2 and, where that is silent, what that version does. There is a file for each package.
package input

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Error is a fault in a simulation's files.
type Error = deck.Error

// Read reads the simulation that has a name file, or a folder with mfsim.nam. With several flow
// models, it describes the first. Every error is an [*Error].
func Read(path string) (_ *simulation.Simulation, err error) {
	defer deck.Catch(&err)
	folder, name := deck.Locate(path)
	file := folder.Open(name, deck.Place{File: name})
	r := &reader{folder: folder, sim: &simulation.Simulation{Path: folder.Path(file.Name)}}
	r.readSimulation(file)
	return r.sim, nil
}

// Files returns the full paths of all the files that a simulation reads, those of other
// models and unsupported packages included. It reads no numbers.
func Files(path string) (files []string, err error) {
	defer deck.Catch(&err)
	folder, name := deck.Locate(path)
	folder.Tree(name).Walk(func(node *deck.Node) { files = append(files, folder.Path(node.Name)) })
	slices.Sort(files)
	return slices.Compact(files), nil
}

// reader holds what has been read so far.
type reader struct {
	folder *deck.Folder
	sim    *simulation.Simulation
	// firstSteps has the first step of each period, and then the number of steps.
	firstSteps []int
	// unchecked is the option NOCHECK, with which MODFLOW takes any values for the simple boundaries.
	unchecked bool
	// fixed holds the CHD packages, to be checked against each other.
	fixed []*list
}

func (r *reader) periods() int { return len(r.firstSteps) - 1 }

// open takes a file's name from a line, and opens it.
func (r *reader) open(line *deck.Line) *deck.File {
	return r.folder.Open(line.Need("the file's name"), line.Place)
}

// openInput is open for a name that follows FILEIN.
func (r *reader) openInput(line *deck.Line) *deck.File {
	line.Expect("filein")
	return r.open(line)
}

// unsupported notes something that changes the heads, once for each name.
func (r *reader) unsupported(name string, at deck.Place) {
	if !slices.ContainsFunc(r.sim.Unsupported, func(u simulation.Unsupported) bool { return u.Name == name }) {
		r.sim.Unsupported = append(r.sim.Unsupported, simulation.Unsupported{Name: name, Place: at})
	}
}

// cellID takes the numbers of a cell ID.
func (r *reader) cellID(line *deck.Line, dst []int) []int {
	for _, name := range r.sim.Grid.IDNames() {
		dst = append(dst, line.Int(name))
	}
	return dst
}

// anyCell returns the cell that has an ID.
func (r *reader) anyCell(id []int, at deck.Place) int32 {
	cell, err := r.sim.Grid.Cell(id)
	if err != nil {
		deck.Fail(at, "correct the cell's ID, which counts from 1", "%v", err)
	}
	return int32(cell)
}

// activeCell is anyCell for a cell that must be active.
func (r *reader) activeCell(id []int, at deck.Place) int32 {
	cell := r.anyCell(id, at)
	if !r.sim.Grid.Active[cell] {
		deck.Fail(at, "move or remove the line, or change IDOMAIN", "the cell %s is inactive", r.sim.Grid.Name(int(cell)))
	}
	return cell
}

// cell takes the ID of an active cell.
func (r *reader) cell(line *deck.Line) int32 {
	var id [3]int
	return r.activeCell(r.cellID(line, id[:0]), line.Place)
}
