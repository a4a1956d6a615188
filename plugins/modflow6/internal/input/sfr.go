package input

import (
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// streams reads an SFR package.
type streams struct {
	features
	to      *simulation.Streams
	reaches simulation.Span
	// places has each reach's line of PACKAGEDATA, and links and diversions its NCON and NDV.
	places            []deck.Place
	links, diversions []int

	top, bedK, roughness, fraction, diverted *settable
	sections                                 []*simulation.CrossSection
	tables                                   map[string]*simulation.CrossSection
}

func (r *reader) readSFR(file *deck.File, p simulation.Package) {
	sfr := &simulation.Streams{Package: p}
	s := &streams{to: sfr, tables: map[string]*simulation.CrossSection{}}
	unit, length, time := 1.0, 1.0, 1.0
	s.boundary = r.openBoundary(file, &sfr.Package, keywords{
		"storage":           flag(&sfr.Storage),
		"unit_conversion":   number(&unit),
		"length_conversion": number(&length),
		"time_conversion":   number(&time),
	})
	if sfr.Conversion = unit * math.Cbrt(length) * time; !(sfr.Conversion > 0) || unit != 1 && (length != 1 || time != 1) {
		deck.Fail(deck.Place{File: file.Name}, "give positive values of LENGTH_CONVERSION and TIME_CONVERSION, or of UNIT_CONVERSION alone", "the options on units are not valid")
	}
	var count int
	dimensions(file, map[string]dimension{"nreaches": {&count, 1, maxEntries}})
	s.readReaches(numberedRows(file.Need("packagedata"), count))
	s.sections = make([]*simulation.CrossSection, count)
	for line := range file.Optional("crosssections").Lines() {
		s.readSection(line, line.Index("ifno", count))
	}
	s.readConnections()
	s.readDiversions()
	if block := file.Optional("initialstages"); block != nil {
		s.readInitialStages(numberedRows(block, count))
	}
	s.readSettings()
	s.checkFractions()
	r.checkNumbers(&sfr.Package, count, nil)
	r.sim.Streams = append(r.sim.Streams, sfr)
	r.add(&sfr.Package)
}

func (s *streams) readReaches(lines []deck.Line) {
	to := s.to
	s.reaches = s.template(len(lines))
	sizes := []*settable{s.variable(&to.Length, s.reaches, "rlen"), s.variable(&to.Width, s.reaches, "rwid"), s.variable(&to.Slope, s.reaches, "rgrd")}
	s.top = s.variable(&to.Top, s.reaches, "rtp")
	thickness := s.variable(&to.Thickness, s.reaches, "rbth")
	s.bedK = s.variable(&to.BedK, s.reaches, "rhk", "bedk")
	s.roughness = s.variable(&to.Roughness, s.reaches, "man", "manning")
	s.fraction = s.variable(&to.Fraction, s.reaches, "ustrf", "upstream_fraction")
	for reach := range lines {
		line := &lines[reach]
		cell := s.reachCell(line)
		s.reaches.Cells[reach], s.places = cell, append(s.places, line.Place)
		for _, size := range sizes {
			size.number(line, reach)
			size.require(positive, line, reach)
		}
		bed := s.top.number(line, reach) - thickness.number(line, reach)
		s.take(s.bedK, line, reach)
		s.take(s.roughness, line, reach)
		s.links = append(s.links, line.Int("ncon"))
		s.take(s.fraction, line, reach)
		s.diversions = append(s.diversions, max(line.Int("ndv"), 0))
		s.finishLine(line, s.reaches, reach)

		s.roughness.require(positive, line, reach)
		s.fraction.require(nonNegative, line, reach)
		if cell < 0 {
			continue
		}
		s.bedK.require(nonNegative, line, reach)
		thickness.require(positive, line, reach)
		if bottom := s.sim.Grid.Bottom[cell]; bed <= bottom && len(s.sim.Unsupported) == 0 {
			line.Fail("raise the bed, or move the reach to a lower layer", "the bottom of the bed, %g, is not above that of the cell, %g", bed, bottom)
		}
	}
}

// reachCell takes a reach's cell. It is -1 for NONE, for zeros and, as in MODFLOW, for an inactive cell.
func (s *streams) reachCell(line *deck.Line) int32 {
	if line.Accept("none") {
		return -1
	}
	id := s.cellID(line, nil)
	if slices.Min(id) == 0 && slices.Max(id) == 0 {
		return -1
	}
	if cell := s.anyCell(id, line.Place); s.sim.Grid.Active[cell] {
		return cell
	}
	return -1
}

func (s *streams) readInitialStages(lines []deck.Line) {
	initial := s.variable(&s.to.InitialStage, s.reaches, "initialstage")
	for reach := range lines {
		if stage, top := initial.number(&lines[reach], reach), s.top.now.Values[reach]; stage < top {
			lines[reach].Fail("raise it", "the initial stage, %g, is below the top of the bed, %g", stage, top)
		}
	}
}

var reachStatuses = map[string]simulation.Status{"active": simulation.Active, "inactive": simulation.Inactive, "simple": simulation.Constant}

func (s *streams) readSettings() {
	to := s.to
	status := make([]simulation.Status, len(s.places))
	stage := s.variable(&to.Stage, s.reaches, "stage")
	stage.follow(s.top)
	starts := offsets(s.diversions)
	s.readPeriods(len(status), settings{
		"status":            func(line *deck.Line, reach int) { status[reach] = choice(line, "a status", reachStatuses) },
		"bedk":              s.setter(s.bedK),
		"manning":           s.setter(s.roughness),
		"upstream_fraction": s.setter(s.fraction),
		"stage":             s.setter(stage),
		"inflow":            s.setter(s.variable(&to.Inflow, s.reaches, "inflow")),
		"rainfall":          s.setter(s.variable(&to.Rainfall, s.reaches, "rainfall")),
		"evaporation":       s.setter(s.variable(&to.Evaporation, s.reaches, "evaporation")),
		"runoff":            s.setter(s.variable(&to.Runoff, s.reaches, "runoff")),
		"cross_section":     s.readSection,
		"diversion": func(line *deck.Line, reach int) {
			entry := starts[reach] + line.Index("idv", s.diversions[reach])
			s.take(s.diverted, line, entry)
			if share := s.diverted.now.Values[entry]; to.Diversions[entry].Rule == simulation.Fraction && (share < 0 || share > 1) {
				line.Fail("give a share from 0 to 1", "the diversion takes the FRACTION %g", share)
			}
		},
	}, func(first int) {
		change(&to.Status, first, slices.Clone(status))
		change(&to.Sections, first, slices.Clone(s.sections))
	})
}

// readSection takes the name of a reach's table, and reads it.
func (s *streams) readSection(line *deck.Line, reach int) {
	line.Expect("tab6", "filein")
	name := line.Peek()
	if s.tables[name] == nil {
		s.tables[name] = readCrossSection(s.open(line))
	}
	s.sections[reach] = s.tables[name]
}

func readCrossSection(file *deck.File) *simulation.CrossSection {
	var points, columns int
	dimensions(file, map[string]dimension{"nrow": {&points, 1, maxEntries}, "ncol": {&columns, 2, maxEntries}})
	block, section := file.Need("table"), &simulation.CrossSection{}
	for _, line := range rows(block, points) {
		station, height, roughness := line.Float("xfraction"), line.Float("height"), 1.0
		if columns > 2 {
			roughness = line.Float("manfraction")
		}
		if station < 0 || height < 0 || roughness <= 0 {
			line.Fail("make XFRACTION and HEIGHT 0 or more, and MANFRACTION positive", "the point is not valid")
		}
		section.Station, section.Height, section.Roughness = append(section.Station, station), append(section.Height, height), append(section.Roughness, roughness)
	}
	if slices.Min(section.Height) != 0 {
		block.Header.Fail("measure HEIGHT from the lowest point", "no point has the height 0")
	}
	return section
}
