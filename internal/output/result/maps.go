package result

// Maps is the posterior of a model's states and properties in some of its layers, on a raster.
type Maps struct {
	// X and Y are the edges of the pixels. Every picture runs x fastest, and is NaN where it has no value.
	X, Y   []float64
	Layers []MapLayer
	// Quantities are the first of QuantityCount, and Layers some of LayerCount.
	Quantities                []MapQuantity
	LayerCount, QuantityCount int
	// Draws is how many the means and sds come from. With none, the model was solved at the unknowns' mean.
	Draws int
	// SiteX, SiteY and SiteLayer place each reading. The layer is 0 for one that has no place.
	SiteX, SiteY []float64
	SiteLayer    []int
}

// MapLayer is one layer of [Maps].
type MapLayer struct {
	// Number counts from 1.
	Number int
	// Inside says of each pixel whether a cell lies there.
	Inside []bool
}

// MapQuantity has a picture for each layer of [Maps].
type MapQuantity struct {
	Name string
	// Log says that Mean is geometric, and that SD is that of the common logarithm.
	Log bool
	// SD is nil without draws.
	Mean, SD [][]float64
}
