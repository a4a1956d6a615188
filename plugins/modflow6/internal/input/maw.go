package input

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// multiaquifer reads a MAW package.
type multiaquifer struct {
	features
	to    *simulation.Multiaquifer
	wells simulation.Span
	// starts has each well's first connection, and then their number.
	starts               []int
	radius, bottom, head *settable
}

var (
	// MODFLOW still takes its old misspelling of Thiem.
	conductanceEquations = map[string]simulation.ConductanceEquation{
		"specified": simulation.Specified, "thiem": simulation.Thiem, "theim": simulation.Thiem, //nolint:misspell
		"skin": simulation.Skin, "cumulative": simulation.Cumulative, "mean": simulation.Mean,
	}
	wellStatuses = map[string]simulation.Status{"active": simulation.Active, "inactive": simulation.Inactive, "constant": simulation.Constant}
)

func (r *reader) readMAW(file *deck.File, p simulation.Package) {
	maw := &simulation.Multiaquifer{Package: p}
	m := &multiaquifer{to: maw}
	m.boundary = r.openBoundary(file, &maw.Package, keywords{
		"no_well_storage": flag(&maw.NoWellStorage),
		"flow_correction": flag(&maw.FlowCorrection),
		"flowing_wells":   flag(&maw.FlowingWells),
	})
	var count int
	dimensions(file, map[string]dimension{"nmawwells": {&count, 1, maxEntries}})
	m.readWells(numberedRows(file.Need("packagedata"), count))
	m.readConnections(partRows(file.Need("connectiondata"), "icon", m.starts))
	m.readSettings()
	r.checkNumbers(&maw.Package, count, func(well int) int { return m.starts[well+1] - m.starts[well] })
	r.sim.Multiaquifer = append(r.sim.Multiaquifer, maw)
	r.add(&maw.Package)
}

func (m *multiaquifer) readWells(lines []deck.Line) {
	m.wells = m.template(len(lines))
	m.radius, m.bottom = m.variable(&m.to.Radius, m.wells, "radius"), m.variable(&m.to.Bottom, m.wells, "bottom")
	start := m.variable(&m.to.Start, m.wells, "strt")
	m.head = m.variable(&m.to.Head, m.wells, "well_head")
	m.head.follow(start)
	counts := make([]int, len(lines))
	for well := range lines {
		line := &lines[well]
		m.radius.number(line, well)
		m.radius.require(positive, line, well)
		bottom := m.bottom.number(line, well)
		// A series that gives STRT goes on to give WELL_HEAD.
		m.take(m.head, line, well)
		head := m.head.now.Values[well]
		source, linked := m.head.links[well]
		if m.head.now.Unset[well] = !linked; linked {
			head = source.Series.Value(0, 0, line.Place)
		}
		if start.set(well, head); head < bottom {
			line.Fail("raise it", "STRT, %g, is below the bottom of the well, %g", head, bottom)
		}
		m.to.Equations = append(m.to.Equations, choice(line, "a conductance equation", conductanceEquations))
		counts[well] = line.Index("ngwfnodes", maxEntries) + 1
		m.finishLine(line, m.wells, well)
	}
	m.starts = offsets(counts)
}

func (m *multiaquifer) readConnections(lines []deck.Line) {
	to, g, links := m.to, m.sim.Grid, m.template(len(lines))
	top, bottom := m.variable(&to.ScreenTop, links, "scrn_top"), m.variable(&to.ScreenBottom, links, "scrn_bot")
	skinK, skinRadius := m.variable(&to.SkinK, links, "hk_skin"), m.variable(&to.SkinRadius, links, "radius_skin")
	for well, equation := range to.Equations {
		first := m.starts[well]
		for entry := first; entry < m.starts[well+1]; entry++ {
			line := &lines[entry]
			cell := m.cell(line)
			to.Well = append(to.Well, int32(well))
			if links.Cells[entry] = cell; m.named {
				links.Names[entry] = m.wells.Names[well]
			}
			upper, lower := min(top.number(line, entry), g.Top[cell]), max(bottom.number(line, entry), g.Bottom[cell])
			skinK.number(line, entry)
			radius := skinRadius.number(line, entry)
			skinned := equation != simulation.Specified && equation != simulation.Thiem
			switch {
			case equation != simulation.Mean && slices.Contains(links.Cells[first:entry], cell):
				line.Fail("keep one connection, or use the equation MEAN", "the well has two connections to the cell %s", g.Name(int(cell)))
			case equation == simulation.Mean && (lower >= upper || lower < m.bottom.now.Values[well]):
				line.Fail("put the screen within the cell, and above the bottom of the well", "the screen runs from %g down to %g in this cell", upper, lower)
			case skinned && radius <= m.radius.now.Values[well]:
				line.Fail("make it greater", "RADIUS_SKIN, %g, is not greater than the radius of the well", radius)
			case skinned:
				skinK.require(positive, line, entry)
			case equation == simulation.Specified:
				skinK.require(nonNegative, line, entry)
			}
		}
		m.wells.Cells[well] = links.Cells[first]
	}
}

func (m *multiaquifer) readSettings() {
	to := m.to
	controls := make([]simulation.WellControl, len(to.Equations))
	declare := func(v **simulation.Variable, name string) *settable { return m.variable(v, m.wells, name) }
	rate, limit := declare(&to.Rate, "rate"), declare(&to.HeadLimit, "head_limit")
	flowing := []*settable{declare(&to.FlowingElevation, "fwelev"), declare(&to.FlowingConductance, "fwcond"), declare(&to.FlowingLength, "fwrlen")}
	least, most := declare(&to.MinRate, "minrate"), declare(&to.MaxRate, "maxrate")
	pump, length := declare(&to.PumpElevation, "pump_elevation"), declare(&to.ScalingLength, "scaling_length")
	m.readPeriods(len(controls), settings{
		"status":    func(line *deck.Line, well int) { controls[well].Status = choice(line, "a status", wellStatuses) },
		"rate":      m.setter(rate),
		"well_head": m.setter(m.head),
		"flowing_well": func(line *deck.Line, well int) {
			for _, v := range flowing {
				v.number(line, well)
			}
		},
		"head_limit": func(line *deck.Line, well int) {
			if controls[well].Limited = !line.Accept("off"); controls[well].Limited {
				limit.number(line, well)
			}
		},
		"shut_off": func(line *deck.Line, well int) {
			if low, high := least.number(line, well), most.number(line, well); low > 0 && low >= high {
				line.Fail("make MAXRATE the greater", "MINRATE is %g, and MAXRATE %g", low, high)
			} else if low > 0 {
				// MODFLOW switches the pump by the count of its own iterations.
				m.unsupported("the setting SHUT_OFF of MAW", line.Place)
			}
		},
		"rate_scaling": func(line *deck.Line, well int) {
			controls[well].Scaled = true
			pump.number(line, well)
			length.number(line, well)
			length.require(nonNegative, line, well)
		},
	}, func(first int) { change(&to.Controls, first, slices.Clone(controls)) })
}
