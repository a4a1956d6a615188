package sdk

import "slices"

const (
	// maxLinearField is the most values of a field that counts as [ModelInfo.Linear], which costs an evaluation for each.
	maxLinearField = 256
	// flopsPerNeighbour is the cost of a value of a matern field, for each of the most neighbours that one has.
	flopsPerNeighbour = 1
)

// Under restates what a model says of the values of [Prior.Large] fields, for their coefficients
// and their parents. The engine calls it, so a model need not.
func (info ModelInfo) Under(unknowns Unknowns) ModelInfo {
	var moving []string
	for _, u := range unknowns {
		p := &u.Prior
		if p.Large() && u.Input && (p.Size > maxLinearField || len(p.Parents()) > 0) {
			moving = append(moving, u.Name)
		}
		if p.Matern != nil && u.Input && info.Cost > 0 {
			info.Cost += flopsPerNeighbour * float64(p.Size) * float64(p.Matern.Neighbours)
		}
	}
	if moving = unknowns.withFieldParents(moving); len(moving) > 0 {
		moves := func(name string) bool { return slices.Contains(moving, name) }
		info.Linear, info.ConditionallyLinear = slices.DeleteFunc(slices.Clone(info.Linear), moves), slices.DeleteFunc(slices.Clone(info.ConditionallyLinear), moves)
	}
	return info
}
