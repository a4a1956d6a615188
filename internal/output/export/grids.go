package export

import (
	"fmt"
	"strconv"

	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

// grid is the statistics of a field or of a prediction's map.
type grid struct {
	// title names it for people, and stem starts the names of its files.
	title, stem string
	lattice     lattice.Lattice
	layers      []layer
}

type layer struct {
	name   string
	values []result.Number
}

func (p *plan) field(sampler, name string, u *result.Unknown) error {
	g := grid{title: name + " of sampler." + sampler, stem: result.FileStem(sampler) + "." + result.FileStem(name), layers: []layer{
		{"mean", u.Mean}, {"sd", u.SD}, {"q025", u.Q025}, {"q05", u.Q05}, {"q25", u.Q25}, {"q50", u.Q50}, {"q75", u.Q75}, {"q95", u.Q95}, {"q975", u.Q975},
	}}
	if u.Watched != nil {
		g.layers = g.layers[:2]
	}
	var ok bool
	if g.lattice, ok = lattice.New(u.Axes, len(u.Mean)); !ok {
		return p.damaged(g.title)
	}
	return p.grid(g)
}

func (p *plan) predictionMap(name string, b *result.Band) error {
	g := grid{title: "the map of predict." + name, stem: "predict-" + result.FileStem(name), layers: []layer{
		{"mean", b.Mean}, {"sd", b.SD}, {"lower", b.Lower}, {"upper", b.Upper},
	}}
	var ok bool
	if g.lattice, ok = lattice.OfMap(b); !ok {
		return p.damaged(g.title)
	}
	return p.grid(g)
}

func (p *plan) grid(g grid) error {
	for _, l := range g.layers {
		if len(l.values) != len(g.layers[0].values) {
			return p.damaged(g.title)
		}
	}
	if p.wants("asc") || p.wants("tif") {
		p.rasters(g)
	}
	if p.wants("vtk") {
		for _, part := range g.volumes() {
			p.outputs = append(p.outputs, output{part.stem + ".vtk", part.writeVTK})
		}
	}
	return nil
}

// volumes returns the grid itself or, if it has both z and t, a grid for each time.
func (g grid) volumes() []grid {
	last := len(g.lattice) - 1
	if last < 1 || g.lattice[last].Name != "t" || g.lattice[last-1].Name != "z" {
		return []grid{g}
	}
	var volumes []grid
	times := g.lattice[last].Coordinates()
	size := len(g.layers[0].values) / len(times)
	for k, t := range times {
		volume := grid{stem: fmt.Sprintf("%s.%0*d-t%.6g", g.stem, len(strconv.Itoa(len(times))), k+1, t), lattice: g.lattice[:last]}
		for _, l := range g.layers {
			volume.layers = append(volume.layers, layer{l.name, l.values[k*size:][:size]})
		}
		volumes = append(volumes, volume)
	}
	return volumes
}
