// Package simulation holds what the files of a MODFLOW 6 simulation say, as data.
// Package input reads it, and package flow solves it.
package simulation

import (
	"fmt"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/grid"
)

// Simulation is one groundwater-flow model and its time steps.
type Simulation struct {
	// Path is the full path of the simulation's name file, and Model the line of it that names the model.
	Path  string
	Model Place
	// FlowModels counts that model and any others.
	FlowModels int
	// TimeUnit and LengthUnit are in lower case, as "days" and "meters", or empty. Start is START_DATE_TIME as written.
	TimeUnit, LengthUnit, Start string
	// Adaptive says that MODFLOW chooses steps of its own (ATS), which is unsupported.
	Adaptive bool

	Steps []Step
	Grid  *grid.Grid
	// Newton says that the name file asks for the Newton–Raphson formulation.
	Newton bool

	Elevations Elevations
	Initial    Initial
	Flow       Flow
	// Storage and Barriers are nil where the model has no such package.
	Storage  *Storage
	Barriers *Barriers

	// The stress packages are in the order of the name file.
	FixedHeads   []*FixedHeads
	Wells        []*Wells
	Drains       []*Drains
	Rivers       []*Rivers
	GeneralHeads []*GeneralHeads
	Recharges    []*Recharge
	Evaporations []*Evaporation
	Streams      []*Streams
	Multiaquifer []*Multiaquifer

	// Packages lists all of the above.
	Packages []*Package
	// Observations are those of the model's OBS6 files.
	Observations []Observation
	// Unsupported lists what changes the heads, and is not described here.
	Unsupported []Unsupported
	// Others are the unsupported packages that exchange water with cells, or have observations.
	Others []*Other
}

// Other is a package of which only the names are known. It has no variables.
type Other struct {
	Package
	// Names has the boundary name of each lake or UZF cell in lower case, or is nil.
	Names []string
}

// Step is one time step.
type Step struct {
	// Period counts from 0.
	Period int
	// End is a simulation time.
	End, Length float64
	// Transient says that water goes into and out of storage.
	Transient bool
}

// Place is a line of an input file.
type Place struct {
	// File is relative to the simulation's folder, and Line counts from 1. Line 0 is the whole file.
	File string
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s, line %d", p.File, p.Line)
}

// Unsupported is a package or an option that we do not solve.
type Unsupported struct {
	// Name is as in the input guide, such as "UZF" or "the option XT3D of NPF".
	Name  string
	Place Place
}

// Package is what all packages have.
type Package struct {
	// Type is in lower case and without the 6, as "riv". It is "rch" and "evt" for arrays too.
	Type string
	// Name is in lower case. It is MODFLOW's default, such as "riv-1", where the name file gives none.
	Name string
	// Place is the package's line in the name file, and File is the file that it names.
	Place Place
	File  string
	// Arrays is the option READASARRAYS.
	Arrays bool
	// Variables are those that the files give. Those of a list are in the order of its columns.
	Variables []*Variable
}

// Observation is one line of an OBS6 file.
type Observation struct {
	// Name and Type are in lower case, as "well_3" and "head".
	Name, Type string
	// Package is nil for those of the model: "head", "drawdown" and "flow-ja-face".
	Package *Package
	// ID is a cell or, for SFR and MAW, a reach or well. ID2 is a face's other cell, or a
	// connection of the well. Each counts from 0, and is -1 if not given.
	ID, ID2 int
	// Boundary, if not empty, takes the place of ID. It is in lower case.
	Boundary string
	Place    Place
}
