package input

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// passengers are the types of model that take the flows of a flow model, and do not change them.
// Those that change the water's density or viscosity do so through BUY or VSC.
var passengers = []string{"gwt6", "gwe6", "prt6"}

// readSimulation reads the simulation's name file, and all that it leads to.
func (r *reader) readSimulation(file *deck.File) {
	r.options(file, "the simulation", keywords{"nocheck": flag(&r.unchecked)})
	timing := file.Need("timing")
	line, ok := timing.Next()
	if !ok {
		timing.Header.Fail("add TDIS6 and its file", "the block TIMING is empty")
	}
	line.Expect("tdis6")
	r.readTiming(r.open(&line))

	models := file.Need("models")
	var model *deck.File
	for line := range models.Lines() {
		switch kind := line.Keyword(); {
		case kind == "gwf6" && model == nil:
			r.sim.Model, r.sim.FlowModels, model = line.Place, 1, r.open(line)
		case kind == "gwf6":
			r.sim.FlowModels++
			r.unsupported("several flow models", line.Place)
		case !slices.Contains(passengers, kind):
			r.unsupported("a model of type "+strings.ToUpper(kind), line.Place)
		}
	}
	if model == nil {
		models.Header.Fail("name a simulation that has a GWF6 model", "there is no groundwater-flow model")
	}
	for line := range file.Optional("exchanges").Lines() {
		kind := line.Keyword()
		if _, to, _ := strings.Cut(kind, "-"); !slices.Contains(passengers, to) {
			r.unsupported("the exchange "+strings.ToUpper(kind), line.Place)
		}
	}
	r.readModel(model)
}

// packageKind is a type of package, and its reader.
type packageKind struct {
	// stage orders the reading: a package needs those of earlier stages.
	stage int
	// many says that a model may have several.
	many bool
	read func(*reader, *deck.File, simulation.Package)
}

const (
	gridStage = iota
	aquiferStage
	stressStage
)

var packageKinds = map[string]packageKind{
	"dis":  {gridStage, false, (*reader).readDIS},
	"disv": {gridStage, false, (*reader).readDISV},
	"disu": {gridStage, false, (*reader).readDISU},
	"ic":   {aquiferStage, false, (*reader).readIC},
	"npf":  {aquiferStage, false, (*reader).readNPF},
	"sto":  {aquiferStage, false, (*reader).readSTO},
	"hfb":  {aquiferStage, false, (*reader).readHFB},
	"obs":  {aquiferStage, false, (*reader).readModelObservations},
	"oc":   {aquiferStage, false, func(*reader, *deck.File, simulation.Package) {}},
	"chd":  {stressStage, true, (*reader).readCHD},
	"wel":  {stressStage, true, (*reader).readWEL},
	"drn":  {stressStage, true, (*reader).readDRN},
	"riv":  {stressStage, true, (*reader).readRIV},
	"ghb":  {stressStage, true, (*reader).readGHB},
	"rch":  {stressStage, true, (*reader).readRCH},
	"evt":  {stressStage, true, (*reader).readEVT},
	"sfr":  {stressStage, true, (*reader).readSFR},
	"maw":  {stressStage, true, (*reader).readMAW},
	"lak":  {stressStage, true, (*reader).readOther},
	"uzf":  {stressStage, true, (*reader).readOther},
	"api":  {stressStage, true, (*reader).readOther},
	"csub": {stressStage, false, (*reader).readOther},
}

// readModel reads a model's name file, and its packages.
func (r *reader) readModel(file *deck.File) {
	r.options(file, "the model", keywords{
		"newton": flag(&r.sim.Newton),
		"netcdf": func(line *deck.Line) { r.unsupported(netCDFInput, line.Place) },
	})
	block := file.Need("packages")
	packages := r.listPackages(block)
	for _, types := range [][]string{{"dis", "disv", "disu"}, {"ic"}, {"npf"}} {
		others := slices.DeleteFunc(slices.Clone(packages), func(p simulation.Package) bool { return slices.Contains(types, p.Type) })
		if count := len(packages) - len(others); count != 1 {
			block.Header.Fail("list exactly one", "the model has %d packages of type %s6", count, strings.ToUpper(strings.Join(types, "6 or ")))
		}
	}
	slices.SortStableFunc(packages, func(a, b simulation.Package) int { return packageKinds[a.Type].stage - packageKinds[b.Type].stage })
	for _, p := range packages {
		file := r.folder.Open(p.File, p.Place)
		p.File = file.Name
		packageKinds[p.Type].read(r, file, p)
	}
	r.checkFixedHeads()
}

// listPackages returns the packages that have a reader, with their files as written.
func (r *reader) listPackages(block *deck.Block) (packages []simulation.Package) {
	counts, names := map[string]int{}, map[string]bool{}
	for line := range block.Lines() {
		written := line.Keyword()
		p := simulation.Package{Type: strings.TrimSuffix(written, "6"), Place: line.Place, File: line.Need("the file's name"), Name: line.Keyword()}
		kind, known := packageKinds[p.Type]
		if !known {
			r.unsupported(strings.ToUpper(p.Type), line.Place)
			continue
		}
		if counts[p.Type]++; counts[p.Type] > 1 && !kind.many {
			line.Fail("keep one", "the model has a second %s package", strings.ToUpper(p.Type))
		}
		if p.Name == "" && kind.many {
			p.Name = fmt.Sprintf("%s-%d", p.Type, counts[p.Type])
		}
		p.Name = cmp.Or(p.Name, p.Type)
		if kind.many && names[p.Name] {
			line.Fail("give each package a name of its own", "two packages are named %q", p.Name)
		}
		names[p.Name] = names[p.Name] || kind.many
		packages = append(packages, p)
	}
	return packages
}

// add lists a package that has been read.
func (r *reader) add(p *simulation.Package) { r.sim.Packages = append(r.sim.Packages, p) }

func label(p *simulation.Package) string { return strings.ToUpper(p.Type) }
