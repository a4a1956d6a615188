package simulation

// List is what the simple stress packages share. One that is read as arrays is a list with
// an entry for each cell of a layer, in the layer that IRCH or IEVT names.
type List struct {
	Package
	// Multiplier is the auxiliary variable that AUXMULTNAME names, or nil.
	Multiplier *Variable
}

// FixedHeads is a CHD package.
type FixedHeads struct {
	List
	Head *Variable
}

// Wells is a WEL package.
type Wells struct {
	List
	Rate *Variable
	// FlowReduction is the share of a cell's thickness of AUTO_FLOW_REDUCE, as MODFLOW limits it, or 0.
	FlowReduction float64
}

// Drains is a DRN package.
type Drains struct {
	List
	Elevation, Conductance *Variable
	// Depth is the auxiliary variable that AUXDEPTHNAME names, or nil.
	Depth *Variable
}

// Rivers is a RIV package.
type Rivers struct {
	List
	Stage, Conductance, Bottom *Variable
}

// GeneralHeads is a GHB package.
type GeneralHeads struct {
	List
	Head, Conductance *Variable
}

// Recharge is an RCH package.
type Recharge struct {
	List
	Rate      *Variable
	FixedCell bool
}

// Evaporation is an EVT package.
type Evaporation struct {
	List
	Surface, Rate, Depth *Variable
	// DepthShares and RateShares are PXDP and PETM, a variable for each segment but the last.
	DepthShares, RateShares []*Variable
	// SurfaceShare is PETM0, or nil without SURF_RATE_SPECIFIED.
	SurfaceShare *Variable
	FixedCell    bool
}
