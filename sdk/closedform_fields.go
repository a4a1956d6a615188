package sdk

import (
	"fmt"
	"slices"
)

// FieldResponse is a matrix H, of which a model adds the product with a field's values to its prediction.
type FieldResponse struct {
	// Name is that of an unknown whose prior has a Matern or a Lattice.
	Name string
	// Rows has one for each site.
	Rows []SparseRow
}

// SparseRow holds the Weights at some ascending Indices or, without Indices, all the weights or none.
type SparseRow struct {
	Indices []int
	Weights []float64
}

// Large reports whether the prior is a field whose covariance is never formed.
func (p *Prior) Large() bool { return p.Matern != nil || p.Lattice != nil }

func (c *ClosedForm) validateFields(unknowns Unknowns, sites int) error {
	for _, field := range c.Fields {
		u := unknowns.Find(field.Name)
		if u == nil || !u.Prior.Large() || len(field.Rows) != sites || len(c.Rest) != 0 && len(c.Rest) != sites {
			return fmt.Errorf("the response to %q needs a large field of that name, and a row for each of %d sites", field.Name, sites)
		}
		for _, row := range field.Rows {
			whole := len(row.Indices) == 0 && len(row.Weights) == u.Prior.Size
			if !whole && len(row.Indices) != len(row.Weights) || slices.ContainsFunc(row.Indices, func(i int) bool { return i < 0 || i >= u.Prior.Size }) {
				return fmt.Errorf("a row of the response to %q does not fit its %d values", field.Name, u.Prior.Size)
			}
		}
	}
	return nil
}
