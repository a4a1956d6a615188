package input

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// readOther reads, of a package that we do not solve, the names by which results of MODFLOW can be asked for.
func (r *reader) readOther(file *deck.File, p simulation.Package) {
	r.unsupported(label(&p), p.Place)
	other := &simulation.Other{Package: p}
	r.sim.Others = append(r.sim.Others, other)
	named, auxiliary := false, 0
	for line := range file.Optional("options").Lines() {
		switch line.Keyword() {
		case "boundnames":
			named = true
		case "auxiliary", "aux":
			auxiliary = len(line.Keywords())
		case "obs6":
			r.readObservations(r.openInput(line), &other.Package)
		}
	}
	// These are the words of PACKAGEDATA between the number and the name.
	between, known := map[string]int{"lak": 2 + auxiliary, "uzf": len(r.sim.Grid.IDNames()) + 8}[p.Type]
	if !named || !known {
		return
	}
	file.Need("dimensions")
	lines := file.Need("packagedata").All()
	other.Names = make([]string, len(lines))
	for i := range lines {
		line := &lines[i]
		index := line.Index("ifno", len(lines))
		for range between {
			line.Word()
		}
		other.Names[index] = line.Keyword()
	}
}
