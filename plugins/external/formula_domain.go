package external

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// probes is how many points are tried, after the typical one, before a site is refused.
const probes = 64

// checkDefined refuses the sites at which a formula is finite at no point tried, since
// one such site rejects every point. A formula that is finite at the first costs one evaluation.
func checkDefined(program *sdk.Program, request sdk.ModelRequest) error {
	sites := request.Sites
	if sites.Map {
		return nil
	}
	undefined, values := make([]int, sites.Count), make([]float64, sites.Count)
	for site := range undefined {
		undefined[site] = site
	}
	point, random := request.Unknowns.Typical(), rand.New(rand.NewPCG(1, 1))
	for range 1 + probes {
		program.Eval(point, 0, values)
		if undefined = slices.DeleteFunc(undefined, func(site int) bool { return math.Abs(values[site]) <= math.MaxFloat64 }); len(undefined) == 0 {
			return nil
		}
		point = scatter(request.Unknowns, random)
	}
	site := undefined[0]
	remedy := "Look for a division by zero, the root or logarithm of a negative number, or a place outside a raster or field or on its NODATA."
	if sites.T != nil && sites.T[site] <= 0 {
		remedy = "Its t is not above 0: check origin, or keep only later rows with where."
	}
	return sites.Errorf(undefined, "the formula is %v here, at every point of the priors that was tried", values[site]).
		Fix("%s Correct the formula, or leave the row out.", remedy)
}

// scatter returns a point within the priors' bounds, spread wider than the priors are.
func scatter(unknowns sdk.Unknowns, random *rand.Rand) []float64 {
	point := unknowns.Typical()
	for _, u := range unknowns {
		coefficients := u.Coefficients(point)
		for i, typical := range coefficients {
			lower, upper := u.Prior.Support(i)
			scale, z := max(math.Abs(typical), 1), 3*random.NormFloat64()
			if u.Prior.Family == sdk.Normal {
				scale = u.Prior.Scale[i]
			}
			switch {
			case !math.IsInf(upper-lower, 0):
				// The logistic curve reaches close to both bounds.
				coefficients[i] = lower + (upper-lower)/(1+math.Exp(2*z))
			case !math.IsInf(lower, 0):
				coefficients[i] = lower + (typical-lower)*math.Exp(z)
			default:
				coefficients[i] = min(typical+scale*z, upper)
			}
		}
	}
	return point
}
