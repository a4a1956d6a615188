package simulation

// Multiaquifer is a MAW package.
type Multiaquifer struct {
	Package
	// These have an entry for each well in every span, with the cell of its first connection.
	// Start is STRT, and Head is WELL_HEAD, which is Start until the files set it.
	Radius, Bottom, Start, Rate, Head *Variable
	// These are 0 until the files set them.
	FlowingElevation, FlowingConductance, FlowingLength *Variable
	HeadLimit, MinRate, MaxRate                         *Variable
	PumpElevation, ScalingLength                        *Variable
	Equations                                           []ConductanceEquation
	Controls                                            Setting[[]WellControl]

	// These have an entry for each connection, sorted by well and then by number. Well has the well of each.
	// They and Bottom are as the files give them, before MODFLOW fits the screens to the cells.
	ScreenTop, ScreenBottom, SkinK, SkinRadius *Variable
	Well                                       []int32

	// The options of these names.
	NoWellStorage, FlowCorrection, FlowingWells bool
}

// WellControl says which settings of a well apply.
type WellControl struct {
	Status Status
	// Limited says that there is a HEAD_LIMIT, and Scaled that there is a RATE_SCALING.
	Limited, Scaled bool
}

// ConductanceEquation is CONDEQN.
type ConductanceEquation uint8

// The equations of those names.
const (
	Specified ConductanceEquation = iota
	Thiem
	Skin
	Cumulative
	Mean
)
