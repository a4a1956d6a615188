package sample

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

type dice struct{ *rand.Rand }

func (d dice) between(low, high float64) string {
	return fmt.Sprintf("%.4g ", low+(high-low)*d.Float64())
}

func (d dice) pick(choices ...string) string { return choices[d.IntN(len(choices))] }

// array returns an entry of GRIDDATA, with a line of four numbers for each pair of bounds.
func (d dice) array(name string, rows int, bounds ...[2]float64) string {
	text := name + "\nINTERNAL"
	for _, b := range bounds {
		for range rows {
			text += "\n" + d.between(b[0], b[1]) + d.between(b[0], b[1]) + d.between(b[0], b[1]) + d.between(b[0], b[1])
		}
	}
	return text
}

// list returns a stress package that changes in the third period. Its entries lie in the top layer, and have a multiplier.
func (d dice) list(options, dimensions string, values func() string) string {
	text := Block("OPTIONS", "AUXILIARY m d", "AUXMULTNAME m", "BOUNDNAMES", options) + Block("DIMENSIONS", "MAXBOUND 2", dimensions)
	for _, period := range []string{"PERIOD 1", "PERIOD 3"} {
		var lines []string
		for i := range 2 {
			lines = append(lines, fmt.Sprint("1 ", 1+d.IntN(3), " ", 2+d.IntN(3), " ", values(), d.between(0.5, 1.5), d.between(-2, 3), "b", i))
		}
		text += Block(period, lines...)
	}
	return text
}

// Random returns a model of 2 × 3 × 4 cells and four steps, with every package that we solve and a random choice of their options.
func Random(seed uint64) Files {
	d := dice{rand.New(rand.NewPCG(seed, 6))}
	everywhere := func(name string, low, high float64) string { return d.array(name, 6, [2]float64{low, high}) }
	formulation, vertical := "NEWTON", ""
	if seed%2 == 1 {
		formulation, vertical = "", d.pick("", "VARIABLECV", "VARIABLECV DEWATERED\nPERCHED")
	}
	cellTypes := "ICELLTYPE\nINTERNAL\n" + strings.Repeat(d.pick("1 1 1 1\n", "1 -1 0 1\n"), 6)
	angles := d.pick("", everywhere("ANGLE1", -60, 60)+"\n"+everywhere("ANGLE2", -30, 30)+"\n"+everywhere("ANGLE3", -30, 30))
	return Model(formulation, []string{"1 1 1", "10 2 1.5", "30 1 1"}, Files{
		"dis": Block("DIMENSIONS", "NLAY 2", "NROW 3", "NCOL 4") + Block("GRIDDATA", d.array("DELR", 1, [2]float64{80, 120}), "DELC\nCONSTANT 90",
			d.array("TOP", 3, [2]float64{29, 31}), d.array("BOTM", 3, [2]float64{14, 16}, [2]float64{-1, 1})),
		"ic": Block("GRIDDATA", everywhere("STRT", 24, 26)),
		"npf": Block("OPTIONS", vertical, d.pick("", "THICKSTRT"), d.pick("", "K33OVERK"),
			d.pick("", "ALTERNATIVE_CELL_AVERAGING "+d.pick("LOGARITHMIC", "AMT-LMK", "AMT-HMK"))) +
			Block("GRIDDATA", cellTypes, everywhere("K", 1, 10), everywhere("K22", 1, 3), everywhere("K33", 0.01, 0.3), angles),
		"sto": Block("OPTIONS", d.pick("", "STORAGECOEFFICIENT", "SS_CONFINED_ONLY")) +
			Block("GRIDDATA", "ICONVERT\nCONSTANT "+d.pick("0", "1", "1"), everywhere("SS", 1e-4, 1e-3), everywhere("SY", 0.05, 0.2)) +
			Block("PERIOD 1", d.pick("STEADY-STATE", "TRANSIENT")) + Block("PERIOD 2", "TRANSIENT"),
		"hfb": Block("DIMENSIONS", "MAXHFB 1") + Block("PERIOD 1", "1 2 2 1 2 3 "+d.between(1e-3, 0.05)) + Block("PERIOD 3", "2 1 4 2 2 4 "+d.pick("0.01", "-0.3")),
		"chd": List("", "1 1 1 "+d.between(21, 25), "2 3 1 "+d.between(21, 25)),
		"wel": d.list(d.pick("", "AUTO_FLOW_REDUCE 0.9"), "", func() string { return d.between(-60, 20) }),
		"drn": d.list(d.pick("", "AUXDEPTHNAME d"), "", func() string { return d.between(22, 25) + d.between(5, 50) }),
		"riv": d.list("", "", func() string { return d.between(25, 27) + d.between(5, 50) + d.between(22, 25) }),
		"ghb": d.list("", "", func() string { return d.between(21, 27) + d.between(5, 50) }),
		"rch": d.list("", "", func() string { return d.between(0, 0.004) }),
		"evt": d.list("SURF_RATE_SPECIFIED", "NSEG 2", func() string { return d.between(24, 28) + d.between(0, 0.003) + d.between(3, 6) + "0.4 0.7 0.9 " }),
		"sfr": d.streams(), "maw": d.wells(),
		"section.tab": Block("DIMENSIONS", "NROW 4", "NCOL 3") + Block("TABLE", "0 1 2", "0.3 0.05 1", "0.5 0 1.5", "1 1 1"),
	})
}

func (d dice) streams() string {
	var reaches []string
	for i, routing := range []string{"1 1 0", "3 1 1", "1 1 0", "1 0 0"} {
		reaches = append(reaches, fmt.Sprint(i+1, " 1 2 ", 1+max(i, 1), " ", d.between(80, 900), d.between(1, 4), d.between(1e-4, 1e-3), d.between(22, 26),
			d.between(0.5, 1), d.between(0.005, 0.05), d.between(0.02, 0.05), routing))
	}
	diversion := d.pick("UPTO 2000", "EXCESS 2000", "THRESHOLD 2000", "FRACTION 0.3")
	rule, amount, _ := strings.Cut(diversion, " ")
	return Block("OPTIONS", "TIME_CONVERSION 86400", d.pick("", "STORAGE")) + Block("DIMENSIONS", "NREACHES 4") + Block("PACKAGEDATA", reaches...) +
		Block("CROSSSECTIONS", "1 TAB6 FILEIN m.section.tab") + Block("CONNECTIONDATA", "1 -2", "2 1 -3 -4", "3 2", "4 2") + Block("DIVERSIONS", "2 1 4 "+rule) +
		Block("PERIOD 1", "1 INFLOW "+d.between(3000, 5000), "2 DIVERSION 1 "+amount, "3 RAINFALL 0.01", "1 EVAPORATION 0.02", "4 RUNOFF 30") +
		Block("PERIOD 3", "1 INFLOW "+d.between(4000, 9000), "3 STAGE 26.5", "3 STATUS "+d.pick("SIMPLE", "ACTIVE"))
}

func (d dice) wells() string {
	equation, skin := d.pick("SPECIFIED", "THIEM", "SKIN", "CUMULATIVE", "MEAN"), d.between(0.05, 0.3)
	if equation == "SPECIFIED" {
		skin = d.between(5, 30)
	}
	return Block("OPTIONS", "FLOWING_WELLS", d.pick("", "FLOW_CORRECTION", "NO_WELL_STORAGE")) + Block("DIMENSIONS", "NMAWWELLS 2") +
		Block("PACKAGEDATA", "1 0.3 -5 24 "+equation+" 2", "2 0.2 -5 25 THIEM 1") +
		Block("CONNECTIONDATA", "1 1 1 3 3 28 20 "+skin+"0.8", "1 2 2 3 3 8 2 "+skin+"0.8", "2 1 2 1 3 8 2 0 0") +
		Block("PERIOD 1", "1 RATE -30", "2 RATE 40", "2 FLOWING_WELL 23 20 3") +
		Block("PERIOD 2", d.pick("1 HEAD_LIMIT 23", "1 RATE_SCALING 12 16", "1 STATUS INACTIVE", "1 STATUS CONSTANT\n1 WELL_HEAD 13")) + Block("PERIOD 3", "1 STATUS ACTIVE")
}
