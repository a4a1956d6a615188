package pestdraft

import (
	"math"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
)

// unknown is an adjustable parameter with its Gaussian prior, which under pest.Log is that of its common logarithm.
type unknown struct {
	*pest.Parameter
	mean, sd float64
	// precision is that of the prior information that the prior holds.
	precision float64
}

// transformed returns a value on the scale of the prior.
func (u *unknown) transformed(value float64) float64 {
	if u.Transform == pest.Log {
		return math.Log10(value)
	}
	return value
}

// median returns the middle of the prior in the parameter's own unit.
func (u *unknown) median() float64 {
	switch {
	case u.mean == u.transformed(u.Initial):
		return u.Initial
	case u.Transform == pest.Log:
		return math.Pow(10, u.mean)
	default:
		return u.mean
	}
}

// spread returns the sd, or sigma, that the workflow's prior takes.
func (u *unknown) spread() float64 {
	if u.Transform == pest.Log {
		return u.sd * math.Ln10
	}
	return u.sd
}

// unknowns gives each adjustable parameter the prior that PEST++ assumes, and then applies the prior information.
func (c *conversion) unknowns() ([]*unknown, error) {
	whole, sigmas := pest.Place{File: c.request.File}, float64(defaultSigmaRange)
	if text, ok := c.control.Options["par_sigma_range"]; ok {
		var err error
		if sigmas, err = strconv.ParseFloat(text, 64); err != nil || !(sigmas > 0) || math.IsInf(sigmas, 0) {
			return nil, whole.Fault("give a positive number", "par_sigma_range is %s", datafile.Quote(text))
		}
	}
	var all []*unknown
	var stated []string
	for i := range c.control.Parameters {
		u := &unknown{Parameter: &c.control.Parameters[i]}
		if !u.Adjustable() || u.Lower == u.Upper {
			continue
		}
		u.mean, u.sd = u.transformed(u.Initial), u.transformed(u.Upper)/sigmas-u.transformed(u.Lower)/sigmas
		if u.SD > 0 {
			u.sd, stated = u.SD, append(stated, u.Name)
		}
		all = append(all, u)
	}
	if all == nil {
		return nil, whole.Fault("set PARTRANS to log or none for some, with bounds that differ", "no parameter is adjustable")
	}
	c.Note("Adjustable parameters: %d of %d. As in PEST++, each has a normal prior, on the log scale if it is log-transformed, "+
		"around its initial value and with its bounds %g sd apart. Check that the bounds say what you believe.", len(all), len(c.control.Parameters), sigmas)
	if stated != nil {
		c.Note("Parameters that take their sd from the column standard_deviation instead: %s.", some(stated))
	}
	c.applyEquations(all)
	return all, nil
}

// regularises reports whether PEST would scale a group's weights by a factor of its own choice.
func (c *conversion) regularises(group string) bool {
	return c.control.Regularised() && strings.HasPrefix(group, "regul")
}

// applyEquations makes the prior information on a single parameter its prior. In PEST it is all that
// is believed beside the bounds, so it replaces the prior that they imply.
func (c *conversion) applyEquations(unknowns []*unknown) {
	byName := map[string]*unknown{}
	for _, u := range unknowns {
		byName[u.Name] = u
	}
	var applied, preferred, lost []string
	for _, e := range c.control.Equations {
		term := e.Terms[0]
		switch u := byName[term.Parameter]; {
		case e.Weight == 0:
		case len(e.Terms) > 1 || u == nil || term.Factor == 0 || e.Inequality():
			lost = append(lost, e.Name)
		case c.regularises(e.Group):
			if preferred = append(preferred, e.Name); u.precision == 0 {
				u.mean = e.Value / term.Factor
			}
		default:
			precision := e.Weight * e.Weight * term.Factor * term.Factor
			u.mean = (u.precision*u.mean + precision*e.Value/term.Factor) / (u.precision + precision)
			u.precision += precision
			u.sd, applied = 1/math.Sqrt(u.precision), append(applied, e.Name)
		}
	}
	if applied != nil {
		c.Note("Prior information that became the prior of its one parameter, with 1/weight as its sd: %s.", some(applied))
	}
	if preferred != nil {
		c.Note("Regularisation that gave the middle of its one parameter's prior: %s. Its weights are only relative, and are not used.", some(preferred))
	}
	if lost != nil {
		c.Note("Not carried over: prior information that is an inequality, or not on one adjustable parameter: %s. "+
			"To relate two parameters, write one prior's mean in terms of the other.", some(lost))
	}
}
