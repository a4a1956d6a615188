package sdk

import "slices"

const (
	// maxLinearField is the most values of a field that counts as [ModelInfo.Linear], which costs an evaluation for each.
	maxLinearField = 256
	// flopsPerNeighbour is the cost of one weight of a field's root, which is bound by memory and not by arithmetic.
	flopsPerNeighbour = 2
)

// Under restates what a model says of the values of [Matern] fields, for their coefficients
// and their parents. The engine calls it, so a model need not.
func (info ModelInfo) Under(unknowns Unknowns) ModelInfo {
	for _, u := range unknowns {
		if u.Prior.Matern == nil || !u.Input {
			continue
		}
		if slices.Contains(info.Linear, u.Name) {
			info.LinearFields = append(slices.Clip(info.LinearFields), u.Name)
		}
		if slices.Contains(info.ConditionallyLinear, u.Name) {
			info.ConditionallyLinearFields = append(slices.Clip(info.ConditionallyLinearFields), u.Name)
		}
		if info.Cost > 0 {
			info.Cost += flopsPerNeighbour * float64(u.Prior.Size) * float64(u.Prior.Matern.Neighbours)
		}
	}
	var moving []string
	for _, u := range unknowns {
		if p := &u.Prior; p.Matern != nil && u.Input && (p.Size > maxLinearField || len(p.Parents()) > 0) {
			moving = append(moving, u.Name)
		}
	}
	if moving = unknowns.withFieldParents(moving); len(moving) > 0 {
		moves := func(name string) bool { return slices.Contains(moving, name) }
		info.Linear, info.ConditionallyLinear = slices.DeleteFunc(slices.Clone(info.Linear), moves), slices.DeleteFunc(slices.Clone(info.ConditionallyLinear), moves)
	}
	return info
}
