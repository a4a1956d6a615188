package repair

import (
	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
)

// Diagnosis is what a repair is based on. It is stored in the checkpoint, so that
// a later release, whose rounding may differ, finds the same chains again.
type Diagnosis struct {
	Shares  []verify.Share   `stored:"Shares"`
	Request model.Refinement `stored:"Request"`
	// Complaint completes a sentence that says what was wrong with the model. The first release stored none.
	Complaint string `stored:"Complaint"`
	// Unrefinable says that refining the last reduction cannot help.
	Unrefinable bool `stored:"Unrefinable"`
}

// request returns what is asked of the reduction at some place in the chain, and whether it is at fault.
func (d Diagnosis) request(place int, tolerance float64) (request model.Refinement, atFault bool) {
	// A gap of g in units of the noise costs at most about g/2 nats. Each step gets
	// a small part of the tolerance, so that their sum can be shown to be within it.
	allowance := tolerance / float64(4*len(d.Shares))
	request = d.Request
	// A reduction that another one reduces must hold wherever that one solves it.
	request.Goal, request.Confine = 2*allowance, request.Confine && place == len(d.Shares)-1
	if atFault = place == verify.Greatest(d.Shares) || d.Shares[place].KL > allowance; atFault {
		request.Goal = min(request.Goal, d.Shares[place].Gap/10)
	}
	return request, atFault
}
