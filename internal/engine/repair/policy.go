package repair

import (
	"fmt"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// maxRefinements bounds how often one reduction is refined for its own error.
	maxRefinements = 5
	// leastSaving is the factor by which a reduction must be cheaper than its upstream model to be worth refining.
	leastSaving = 2
)

// Policy is a sampler's argument repair.
type Policy string

// The policies that the rules tell apart. Under any other, a reduction is refined while that helps, whatever it saves.
const (
	// Auto drops a reduction that saves too little.
	Auto Policy = "auto"
	// Reduced never falls back on the full model.
	Reduced Policy = "reduced"
)

// prospect is what decides whether a reduction at fault is refined or dropped.
type prospect struct {
	// gaps are its errors at the times that it was at fault, the present one last.
	gaps             []float64
	refines, exports bool
	// cost and upstreamCost are stated by the models, or 0.
	cost, upstreamCost float64
	upstreamLinear     bool
}

// reasonToDrop says why refining a reduction is not worth trying, if it is not.
func (p Policy) reasonToDrop(m prospect) string {
	switch n := len(m.gaps); {
	case !m.refines:
		return "cannot refine itself"
	case n > maxRefinements:
		return fmt.Sprintf("is still too coarse after %d refinements", maxRefinements)
	case n > 2 && !(m.gaps[n-1] < m.gaps[n-2]/2):
		return "has stopped improving"
	case p != Auto:
		return ""
	case m.upstreamLinear:
		return "saves nothing once the sensitivity matrix of the finer model is known"
	case !m.exports && m.cost > 0 && m.upstreamCost > 0 && m.upstreamCost < leastSaving*m.cost:
		return fmt.Sprintf("is not worth refining at %.0f%% of the finer model's cost", 100*m.cost/m.upstreamCost)
	default:
		return ""
	}
}

// PrefersFormula reports whether an upstream model is better than a closed form of some cost. That saves
// the call to a plugin, but a formula, which is evaluated in place, needs none and shows more of its structure.
func (p Policy) PrefersFormula(inPlace bool, upstreamCost, cost float64) bool {
	return p == Auto && inPlace && upstreamCost < leastSaving*cost
}

// prefersFull reports whether a projection is not worth sampling, however good it is.
func (p Policy) prefersFull(projection, full sdk.ModelInfo) bool {
	return p == Auto && model.SavesNothing(projection, full)
}

// screensWith reports whether a projection that was dropped, and any on top of it, should go on to drive
// the chains of the full model. Fitting the upper one to that model would take hundreds of solves, only to meet the same obstacle.
func (p Policy) screensWith(dropped, full sdk.ModelInfo) bool {
	return p == Auto && Saves(dropped, full, ScreenSaving)
}

// ScreenSaving is the factor by which a projection must be cheaper than the full model, for a short subchain on it to cost less than a solve.
const ScreenSaving = 5

// Saves reports whether a full model is expensive, and a reduction cheaper by some factor.
func Saves(reduced, full sdk.ModelInfo, factor cost.Cost) bool {
	return cost.Of(full).Expensive() && factor*cost.Of(reduced) <= cost.Of(full)
}
