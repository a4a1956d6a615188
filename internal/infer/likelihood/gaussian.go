package likelihood

import (
	"math"
	"math/rand/v2"
)

// gaussian is independent normal noise at some sites of one group.
type gaussian struct {
	group int
	sites []int
	noise []float64
	// normaliser is that at a scale of 1, and scale the group's at the latest point.
	normaliser, scale float64
}

func newGaussian(group int, sites []int, noise []float64) *gaussian {
	g := &gaussian{group: group, sites: sites, noise: noise}
	for _, site := range sites {
		g.normaliser -= math.Log(noise[site]) + logSqrt2Pi
	}
	return g
}

func (g *gaussian) at(_, scales []float64) bool {
	g.scale = scales[g.group]
	return g.scale > 0
}

func (g *gaussian) sd(site int) float64 { return g.noise[site] * g.scale }

func (g *gaussian) standardize(r []float64) float64 {
	for _, site := range g.sites {
		r[site] /= g.sd(site)
	}
	return g.normaliser - float64(len(g.sites))*math.Log(g.scale)
}

func (g *gaussian) differentiate(_, r, byScale, _ []float64) {
	for _, site := range g.sites {
		z := r[site] / g.sd(site)
		r[site] = -z / g.sd(site)
		byScale[g.group] += (z*z - 1) / g.scale
	}
}

func (g *gaussian) pull(_, derivative []float64) {
	for _, site := range g.sites {
		derivative[site] /= g.sd(site)
	}
}

func (g *gaussian) assess(r []float64, dst Assessment) {
	for _, site := range g.sites {
		z := r[site] / g.sd(site)
		dst.Innovations[site], dst.Deleted[site], dst.LogDensities[site] = z, z, logNormal(z, g.sd(site))
	}
}

func (g *gaussian) leaveOut(r []float64, foldOf []int, dst []float64) {
	for _, site := range g.sites {
		dst[foldOf[site]] += logNormal(r[site]/g.sd(site), g.sd(site))
	}
}

func (g *gaussian) widen([]float64) {}

func (g *gaussian) add(normals []float64, _ *rand.Rand, values []float64) {
	for _, site := range g.sites {
		values[site] += g.sd(site) * normals[site]
	}
}

func (g *gaussian) clone() errorModel { return new(*g) }

// logNormal is the log density of a normal distribution, z standard deviations from its mean.
func logNormal(z, sd float64) float64 { return -z*z/2 - math.Log(sd) - logSqrt2Pi }
