package balance

import "math"

// reach is the water balance of one reach of a stream (Langevin and others, 2017, chapter 7).
type reach struct {
	channel
	length, top, thickness float64
	// leakance is the bed's conductance for each unit of wetted perimeter, and head is the aquifer's.
	leakance, head float64
	// entering is the flow at its start. The others are rates along it, but evaporation is for each unit of wet width.
	entering, rainfall, runoff, evaporation float64
}

// reachFlows is the solution of a reach's balance.
type reachFlows struct{ depth, leakage, leaving float64 }

// losses returns the evaporation and the runoff at a depth, which take no more water than there is.
func (r *reach) losses(depth float64) (evaporation, runoff float64) {
	arriving := r.entering + r.rainfall
	if arriving+r.runoff < 0 {
		return 0, min(max(r.runoff, -arriving), 0)
	}
	if r.evaporation != 0 {
		evaporation = r.evaporation * r.at(depth).width * min(depth/shallow, 1)
	}
	return min(evaporation, arriving+r.runoff), r.runoff
}

// available returns all the water that the reach could lose or pass on, at a depth.
func (r *reach) available(depth float64) float64 {
	evaporation, runoff := r.losses(depth)
	return r.entering + r.rainfall + runoff - evaporation
}

// leakage returns the flow through the bed into the aquifer, were there enough water. It stops growing once the head is below the bed.
func (r *reach) leakage(depth, perimeter float64) float64 {
	return r.leakance * perimeter * (r.top + depth - max(r.head, r.top-r.thickness))
}

// fixed returns the flows under a given stage. A reach that cannot supply its leakage is dry.
func (r *reach) fixed(stage float64) reachFlows {
	depth := max(stage-r.top, 0)
	leakage, available := fade(depth)*r.leakage(depth, r.at(depth).perimeter), r.available(depth)
	if leakage > available {
		return reachFlows{leakage: r.available(0)}
	}
	return reachFlows{depth, leakage, available - leakage}
}

// steady returns the flows when Manning's equation carries those at the reach's middle. The guess may be 0.
func (r *reach) steady(guess float64) reachFlows {
	var flows reachFlows
	// excess is Manning's flow at a depth, less the mean of the entering and the leaving flow.
	excess := func(depth float64) float64 {
		w, available := r.at(depth), r.available(depth)
		middle := (r.entering + available) / 2
		if r.evaporation != 0 && r.section != nil {
			// MODFLOW finds what is available at the depth that a tight bed would give.
			available = r.available(r.depth(middle))
		}
		leakage := r.leakage(depth, w.perimeter)
		// A gain does not fade here, since that would make the empty channel a second solution.
		if leakage > 0 {
			leakage *= fade(depth)
		}
		leakage = min(leakage, available)
		flows = reachFlows{depth, leakage, max(available-leakage, 0)}
		return w.flow - (middle - leakage/2)
	}
	if r.entering+r.available(0) <= 0 && (r.head <= r.top || r.leakance == 0) {
		return flows
	}
	if !(guess > shallow*shallow) {
		guess = max(r.depth((r.entering+r.available(0))/2), shallow)
	}
	excess(risingRoot(excess, guess))
	return flows
}

// routed returns the flows under the kinematic wave of the option STORAGE, given those at the two ends a step earlier.
// Where the wave crosses the reach within the step, MODFLOW takes the storage at the upper end alone.
func (r *reach) routed(enteredBefore, leftBefore, stepLength float64) reachFlows {
	area := func(flow float64) float64 { return r.at(r.depth(flow)).area }
	upperDepth, perTime := r.depth(r.entering), r.length/stepLength
	upperGain, lowerBefore := r.at(upperDepth).area-area(enteredBefore), area(leftBefore)
	var flows reachFlows
	excess := func(leaving float64) float64 {
		lowerDepth := r.depth(leaving)
		depth := (upperDepth + lowerDepth) / 2
		available := r.available(depth)
		leakage := min(fade(depth)*r.leakage(depth, r.at(depth).perimeter), available)
		flows = reachFlows{depth, leakage, leaving}
		passing, gain := available-leakage, upperGain
		if more := passing * (1 + relativeStep); !(more-passing > perTime*(area(more)-area(passing))) {
			gain = (upperGain + r.at(lowerDepth).area - lowerBefore) / 2
		}
		return leaving - (passing - gain*perTime)
	}
	if shortfall := excess(0); shortfall < 0 {
		excess(risingRoot(excess, math.Abs(shortfall)))
	}
	return flows
}
