package simulation

// Elevations are the arrays TOP and BOTM, or BOT, of the grid's package. Top
// covers the first layer only: below it, a cell's top is the bottom of the cell above.
type Elevations struct {
	Package
	Top, Bottom *Variable
}

// Initial is the IC package.
type Initial struct {
	Package
	Head *Variable
}

// Averaging is the way in which two cells' transmissivities make a conductance.
type Averaging uint8

// The harmonic mean, and the values of ALTERNATIVE_CELL_AVERAGING.
const (
	Harmonic Averaging = iota
	Logarithmic
	// MeanThicknessLogarithmicK is AMT-LMK.
	MeanThicknessLogarithmicK
	// MeanThicknessHarmonicK is AMT-HMK.
	MeanThicknessHarmonicK
)

// Flow is the NPF package.
type Flow struct {
	Package
	// CellType is ICELLTYPE.
	CellType []int32
	// K22, K33 and the angles, which are in degrees, are nil where the file gives none.
	K, K22, K33            *Variable
	Angle1, Angle2, Angle3 *Variable

	Averaging Averaging
	// The options of these names.
	ThickStart, VariableCV, Dewatered, Perched, K22OverK, K33OverK bool
}

// Converts reports whether a cell's saturated thickness follows its head.
func (f *Flow) Converts(cell int) bool {
	return f.CellType[cell] > 0 || f.CellType[cell] < 0 && !f.ThickStart
}

// Storage is the STO package. [Step.Transient] holds its periods.
type Storage struct {
	Package
	// Convertible says of each cell that its ICONVERT is not 0.
	Convertible []bool
	// Yield is nil where the file gives no SY.
	Specific, Yield *Variable
	// Coefficient is the option STORAGECOEFFICIENT, and ConfinedOnly is SS_CONFINED_ONLY.
	Coefficient, ConfinedOnly bool
}

// Barriers is the HFB package.
type Barriers struct {
	Package
	// Characteristic is HYDCHR. Its cells are the barriers' first.
	Characteristic *Variable
	// Faces has the index in the grid of each barrier's face.
	Faces Setting[[]int32]
}
