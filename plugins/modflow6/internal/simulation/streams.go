package simulation

// Status is that of a reach or a multi-aquifer well.
type Status uint8

// The values of STATUS.
const (
	Active Status = iota
	Inactive
	// Constant is a well's CONSTANT, and a reach's SIMPLE.
	Constant
)

// Streams is an SFR package. Its variables have an entry for each reach in every span, unless they say otherwise.
type Streams struct {
	Package
	// Length is RLEN, Width RWID, Slope RGRD, Top RTP, Thickness RBTH, BedK RHK or BEDK, and Roughness MAN or MANNING.
	Length, Width, Slope, Top, Thickness, BedK, Roughness *Variable
	// Fraction is USTRF or UPSTREAM_FRACTION.
	Fraction *Variable
	// Stage is that of a reach whose status is Constant, and the top of the bed until the files set it.
	Stage                                 *Variable
	Inflow, Rainfall, Evaporation, Runoff *Variable
	Status                                Setting[[]Status]
	// Sections has a cross-section for each reach, or nil for a rectangular one.
	Sections Setting[[]*CrossSection]

	// Downstream lists the reaches into which each flows, those that it diverts to included.
	Downstream [][]int32
	// Diversions are sorted by reach and then by number. Diverted is DIVFLOW, with an entry for each.
	Diversions []Diversion
	Diverted   *Variable

	// Conversion is the constant of Manning's equation, from the options on units.
	Conversion float64
	// Storage is the option of that name. InitialStage is nil without the block INITIALSTAGES.
	Storage      bool
	InitialStage *Variable
}

// CrossSection is the table of a reach's shape.
type CrossSection struct {
	// Station is XFRACTION, and Roughness is MANFRACTION or all 1.
	Station, Height, Roughness []float64
}

// Diversion takes water from the end of one reach to another.
type Diversion struct {
	From, To int32
	Rule     DiversionRule
}

// DiversionRule is CPRIOR.
type DiversionRule uint8

// The rules of those names.
const (
	Fraction DiversionRule = iota
	Excess
	Threshold
	UpTo
)
