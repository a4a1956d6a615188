package input

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func read(t testing.TB, files sample.Files) *simulation.Simulation {
	t.Helper()
	sim, err := Read(files.Write(t))
	if err != nil {
		t.Fatal(err)
	}
	return sim
}

// expect checks a variable's values at each step.
func expect(t *testing.T, v *simulation.Variable, steps ...[]float64) {
	t.Helper()
	for step, want := range steps {
		got := v.SpanAt(step).At(step, nil)
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-14*math.Abs(b) }) {
			t.Errorf("%s at step %d: got %v, want %v", v.Name, step, got, want)
		}
	}
}

func equal(t *testing.T, got any, want string) {
	t.Helper()
	if fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

type row = []float64

func all(value float64) row { return slices.Repeat(row{value}, 6) }

func TestTheAquiferAndItsSteps(t *testing.T) {
	sim := read(t, sample.Valley())
	equal(t, sim.Steps, "[{0 1 1 false} {1 3 2 true} {1 7 4 true} {2 11 4 true}]")
	equal(t, sim.Unsupported, "[]")
	expect(t, sim.Flow.K, row{2, 4, 6, 8, 10, 12, 15, 4, 4, 5, 6, 0})
	expect(t, sim.Elevations.Top, all(30))
	expect(t, sim.Barriers.Characteristic, nil, row{0.01}, row{0.01}, row{0.01})
	equal(t, sim.Grid.Faces[sim.Barriers.Faces.At(1)[0]], "{0 1 1 50 100 50 0}")
	equal(t, sim.ListPackages(), "dis, ic, npf, sto, hfb, chd-1 (CHD), pumps (WEL), drn-1 (DRN), riv-1 (RIV), ghb-1 (GHB), rch-1 (RCH), evt-1 (EVT), evt-2 (EVT), sfr-1 (SFR), maw-1 (MAW)")
	var observations []string
	for _, o := range sim.Observations {
		observations = append(observations, fmt.Sprintf("%s %s %d %d %s", o.Name, o.Type, o.ID, o.ID2, o.Boundary))
	}
	equal(t, observations, "[middle head 1 -1  across flow-ja-face 1 7  north wel -1 -1 north well]")

	sim = read(t, sample.Valley().With(t, "valley.sto", "BEGIN period 1\n  STEADY-STATE\nEND period\n", "", "valley.sto", "TRANSIENT", "STEADY-STATE"))
	equal(t, sim.Steps, "[{0 1 1 true} {1 3 2 false} {1 7 4 false} {2 11 4 false}]")
}

func TestSeriesAreAveragedAndLapse(t *testing.T) {
	sim := read(t, sample.Valley())
	expect(t, sim.Wells[0].Rate, nil, row{-2, -7}, row{-5, -7}, nil)
	expect(t, sim.Wells[0].Multiplier, nil, row{0.5, 1})
	expect(t, sim.Rivers[0].Stage, row{21}, row{22}, row{23}, row{23})
	expect(t, sim.GeneralHeads[0].Head, row{21}, row{23}, row{27}, row{31})
	// A block that leaves out an array keeps it, but not one from a series or an auxiliary one.
	expect(t, sim.Recharges[0].Rate, all(0.5e-4), all(2e-4), all(5e-4), all(0))
	equal(t, sim.Recharges[0].Rate.SpanAt(3).Cells, "[0 1 2 9 10 11]")
	evt := sim.Evaporations[0]
	expect(t, evt.Rate, all(1e-4), all(1e-4), all(1e-4), all(1e-4))
	expect(t, evt.Depth, all(5), all(5), all(5), all(6))
	expect(t, evt.Multiplier, all(0.5), all(0.5), all(0.5), all(0))
	expect(t, sim.Evaporations[1].RateShares[1], row{0.3})
}

func TestStreamsAndWellsKeepTheirSettings(t *testing.T) {
	sim := read(t, sample.Valley())
	sfr, maw := sim.Streams[0], sim.Multiaquifer[0]
	expect(t, sfr.Inflow, row{21, 0, 0}, row{22, 0, 0}, row{23, 0, 0}, row{30, 0, 0})
	expect(t, sfr.Stage, row{21, 20.5, 20}, row{21, 20.5, 20}, row{21, 20.5, 20}, row{21, 20.75, 20})
	expect(t, sfr.Diverted, row{2}, row{2}, row{2}, row{2})
	equal(t, []any{sfr.Downstream, sfr.Diversions, sfr.Conversion, sfr.Length.Spans[0].Cells, sfr.Stage.SpanAt(3).Unset}, "[[[1 2] [] []] [{0 2 3}] 172800 [4 5 -1] [true false true]]")
	equal(t, []any{sfr.Status.At(0), sfr.Status.At(3), *sfr.Sections.At(2)[1]}, "[[0 0 0] [0 2 0] {[0 0.5 1] [1 0 1] [1 1 1]}]")
	expect(t, maw.Rate, row{0}, row{-5}, row{-5}, row{-5})
	expect(t, maw.Head, row{20})
	equal(t, []any{maw.SkinK.Spans[0].Cells, maw.Well, maw.Controls}, "[[4 10] [0 0] [{0 [{0 false false}]} {1 [{0 true false}]} {3 [{0 false true}]}]]")
}

func pack(values ...any) string {
	var data []byte
	for _, value := range values {
		data, _ = binary.Append(data, binary.LittleEndian, value)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := sample.Values(read(t, sample.Valley()), nil)
	each := func(change func(string) string) sample.Files {
		files := sample.Valley()
		for name, text := range files {
			files[name] = change(text)
		}
		return files
	}
	for name, files := range map[string]sample.Files{
		"Windows": each(func(s string) string {
			return "\ufeff" + strings.NewReplacer("\n", "\r\n", "arrays/", `.\arrays\`).Replace(s) + "\x1a"
		}),
		"capitals": each(strings.ToUpper),
		"comments": each(func(s string) string { return strings.ReplaceAll(s, "\n", "\n\n ! a\n// b\n# \xe9\n\t") }),
		"commas":   each(func(s string) string { return regexp.MustCompile(`([^ ,\n]),? +`).ReplaceAllString(s, "$1,\t") }).With(t, "wells.txt", "North,\tWell", "North Well"),
		"binary": sample.Valley().With(t,
			"valley.npf", "arrays/k.txt", "'k 1.bin' (BINARY)", "k 1.bin", "", pack([52]byte{}, row{1, 2, 3, 4, 5, 6}),
			"valley.drn", "1 2 1 19 3", "OPEN/CLOSE drn.bin (BINARY)", "drn.bin", "", pack([]int32{1, 2, 1}, row{19, 3})),
		"leftovers": sample.Valley().With(t, "valley.chd", "", "notes\nBEGIN period 9\n no list", "valley.npf", "", "BEGIN griddata\n k", "valley.ic", "20", "20 FACTOR 3"),
	} {
		t.Run(name, func(t *testing.T) { sample.Same(t, sample.Values(read(t, files), nil), want) })
	}
}

func TestFaultsNameTheirLines(t *testing.T) {
	for _, c := range [][4]string{
		{"valley.nam", "valley.ic", "absent.ic", `valley.nam, line 7: there is no file "absent.ic"`},
		{"valley.nam", "  IC6  valley.ic\n", "", "valley.nam, line 4: the model has 0 packages of type IC6"},
		{"valley.nam", "valley.drn", "valley.drn pumps", `valley.nam, line 12: two packages are named "pumps"`},
		{"valley.nam", "valley.ic", "arrays", "valley.nam, line 7: \"arrays\" is a folder"},
		{"valley.tdis", "6.0 2 2.0", "6.0 2000000000 1", "valley.tdis, line 9: NSTP is 2000000000"},
		{"valley.tdis", "6.0 2", "0 1", "period 2 is transient, but has no length"},
		{"valley.dis", "NROW 2\n  NCOL 3", "NROW 9999999\n  NCOL 9999999", "valley.dis, line 7: the grid has 199999960000002 cells"},
		{"valley.dis", "CONSTANT -10", "CONSTANT 10", "valley.dis, line 20: the cell (2, 1, 1) has no thickness"},
		{"valley.dis", "100, 200", "100,, 200", "valley.dis, line 15: a value of DELR is missing"},
		{"valley.dis", "END griddata", "", "valley.dis, line 12: the block GRIDDATA has no end"},
		{"valley.ic", "20", "NaN", `valley.ic, line 3: STRT is "NaN"`},
		{"arrays/k.txt", "5", "0", "valley.npf, line 8: K is 0 in the cell (1, 2, 2)"},
		{"arrays/k.txt", "3\n4", "3 4", "valley.npf, line 9: K has 3 values here, but needs 6"},
		{"arrays/k.txt", "5", "5x", `arrays/k.txt, line 2: found "5x"`},
		{"valley.npf", "k.txt", "k.txt (BINARY)", "valley.npf, line 9: \"arrays/k.txt\" has 12 bytes"},
		{"valley.hfb", "1 1 1  0.01", "2 1 2 1", "valley.hfb, line 5: the cells (1, 1, 2) and (2, 1, 2) share no side"},
		{"wells.txt", "2 2 1", "2 3 1", "wells.txt, line 2: row 3 is outside the grid"},
		{"wells.txt", "2 2 1", "2 2 3", "wells.txt, line 2: the cell (2, 2, 3) is inactive"},
		{"wells.txt", "Ramp", "rump", `wells.txt, line 1: Q is "rump"`},
		{"wells.txt", "", "1 1 2 0 0\n", "wells.txt, line 3: the period has more than 2 lines"},
		{"valley.wel", "period 3", "period 2", "valley.wel, line 14: period 2 follows period 2"},
		{"valley.wel", "BEGIN period 3", "BEGN period 3", "valley.wel, line 15: the block PERIOD ends here"},
		{"valley.wel", "NAME share", "NAME other", `valley.wel, line 3: "other" is no auxiliary variable`},
		{"rates.ts", "20  20", "6 20", `wells.txt, line 1: the series "ramp" runs from 0 to 6, but is needed from 3 to 7`},
		{"riv.ts", "2  23", "2 15", "valley.riv, line 8: STAGE, 15, is below RBOT, 18, in step 2 of period 2"},
		{"valley.drn", "19 3", "9 3", "valley.drn, line 5: the drain, 9, is below the bottom"},
		{"valley.drn", "19 3", "19 -3", "valley.drn, line 5: COND or its multiplier is -3"},
		{"valley.nam", "DIS6", "CHD6 valley.chd\nDIS6", "the cell (1, 1, 1) already has a fixed head, from valley.chd, line 5"},
		{"valley.evt", "0.2 0.6", "0.6 0.2", "valley.evt, line 6: PXDP is [0.6 0.2]"},
		{"valley.sfr", "  2 1\n", "  2 -1\n", "valley.sfr, line 19: the reach 1 lists -2, but the reach 2 does not list 1"},
		{"valley.sfr", "1 1 0 lower", "1 0.5 0", "valley.sfr, line 12: the USTRF of the active reaches below this one sum to 0.5"},
		{"valley.sfr", "3  NONE", "2 NONE", "valley.sfr, line 13: this line has the number of valley.sfr, line 11"},
		{"valley.maw", "THIEM", "SKIN", "valley.maw, line 9: RADIUS_SKIN, 0, is not greater"},
	} {
		_, err := Read(sample.Valley().With(t, c[:3]...).Write(t))
		if fault, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), c[3]) || fault.Remedy == "" {
			t.Errorf("got %v, want %s", err, c[3])
		}
	}
}

func TestWhatChangesTheHeadsIsNamed(t *testing.T) {
	sim := read(t, sample.Valley().With(t,
		"mfsim.nam", "END models", "GWT6 t.nam t\nGWF6 valley.nam second\nEND models",
		"mfsim.nam", "END exchanges", "GWF6-GWT6 a valley t\nGWF6-GWF6 b valley second\nEND exchanges",
		"valley.tdis", "END options", "ATS6 FILEIN a.ats\nEND options",
		"valley.nam", "END packages", "LAK6 a.lak\nMVR6 a.mvr\nEND packages",
		"a.lak", "", "BEGIN options\nBOUNDNAMES\nEND options\nBEGIN dimensions\nEND dimensions\nBEGIN packagedata\n1 20 1 Tarn\nEND packagedata",
		"valley.npf", "SAVE_FLOWS", "XT3D RHS\nSAVE_SATURATION\nDEV_OMEGA 1",
		"valley.maw", "END period", "1 SHUT_OFF 1 2\nEND period",
	))
	var names []string
	for _, u := range sim.Unsupported {
		names = append(names, u.Name)
	}
	equal(t, strings.Join(names, "; "), "ATS; several flow models; the exchange GWF6-GWF6; MVR; the option XT3D of NPF; the option DEV_OMEGA of NPF; the setting SHUT_OFF of MAW; LAK")
	equal(t, []any{sim.Others[0].Names, len(sim.Streams), sim.FlowModels}, "[[tarn] 1 2]")
}

func TestFilesListsEveryInput(t *testing.T) {
	files := sample.Valley().With(t, "valley.nam", "END packages", "LAK6 a.lak\nEND packages",
		"a.lak", "", "BEGIN tables\nOPEN/CLOSE tables.txt\nEND tables", "tables.txt", "", `1 TAB6 FILEIN ..\LAKE.tab`, "../lake.tab", "", "#")
	path := files.Write(t)
	found, err := Files(path)
	if err != nil {
		t.Fatal(err)
	}
	for i := range found {
		found[i], _ = filepath.Rel(filepath.Dir(path), found[i])
		found[i] = filepath.ToSlash(found[i])
	}
	equal(t, found, fmt.Sprint(slices.Sorted(maps.Keys(files))))
	if _, err := Files(files.With(t, "../lake.tab", "#", "BEGIN table\nOPEN/CLOSE tables.txt").Write(t)); err == nil || !strings.Contains(err.Error(), "names itself") {
		t.Errorf("a loop of files gave %v", err)
	}
}

// bare returns a model with a grid and nothing else.
func bare(t testing.TB, kind, text string) sample.Files {
	files := sample.Valley()
	files["valley.nam"] = "BEGIN packages\n" + kind + " grid\nIC6 valley.ic\nNPF6 npf\nEND packages"
	return files.With(t, "grid", "", text, "npf", "", "BEGIN griddata\nicelltype\nCONSTANT 0\nk\nCONSTANT 1\nEND griddata")
}

const (
	triangles = `BEGIN vertices
1 0 0
2 0 3
3 4 3
4 4 0
END vertices
BEGIN cell2d
1 1 2 4 1 2 3 1
2 3 1 3 1 3 4
END cell2d`
	disv = "BEGIN dimensions\nNLAY 1\nNCPL 2\nNVERT 4\nEND dimensions\nBEGIN griddata\ntop\nCONSTANT 1\nbotm\nCONSTANT 0\nEND griddata\n" + triangles
	disu = `BEGIN dimensions
NODES 2
NJA 4
NVERT 4
END dimensions
BEGIN griddata
top
CONSTANT 1
bot
CONSTANT 0
area
CONSTANT 6
END griddata
BEGIN connectiondata
iac
CONSTANT 2
ja
INTERNAL
1 2 -2 1
ihc
CONSTANT 1
cl12
INTERNAL
0 1 0 1
hwva
INTERNAL
0 5 0 5
angldegx
INTERNAL
0 306.869897645844 0 126.869897645844
END connectiondata
` + triangles
)

func TestVertexAndUnstructuredGridsAgree(t *testing.T) {
	for kind, text := range map[string]string{"DISV6": disv, "DISU6": disu} {
		g := read(t, bare(t, kind, text)).Grid
		equal(t, []any{g.Area, g.Holding(3, 0.5), g.Outline(0), len(g.Faces)}, "[[6 6] [1] [{0 0} {0 3} {4 3}] 1]")
		f := g.Faces[0]
		equal(t, fmt.Sprintf("%.9g", row{f.ReachN, f.ReachM, f.Width, math.Cos(f.Angle), math.Sin(f.Angle)}), "[1 1 5 0.6 -0.8]")
	}
	for _, c := range [][5]string{
		{"DISV6", disv, "3 1 3 4", "3 1 4 3", "grid, line 20: the cell has the area -6"},
		{"DISU6", disu, "0 5 0 5", "0 5 0 4", "grid, line 25: HWVA is not valid between the nodes 1 and 2"},
		{"DISU6", disu, "-2 1", "1 2", "grid, line 17: the list of node 2 starts with 1"},
		{"DISU6", disu, "ihc\nCONSTANT 1", "ihc\nCONSTANT 0", "node 2 lies under node 1"},
	} {
		if _, err := Read(bare(t, c[0], c[1]).With(t, "grid", c[2], c[3]).Write(t)); err == nil || !strings.Contains(err.Error(), c[4]) {
			t.Errorf("got %v, want %s", err, c[4])
		}
	}
}

// FuzzRead replaces a stretch of one file. Whatever is read must give its values at every step.
func FuzzRead(f *testing.F) {
	models := []sample.Files{sample.Valley(), bare(f, "DISV6", disv), bare(f, "DISU6", disu)}
	paths := []string{models[0].Write(f), models[1].Write(f), models[2].Write(f)}
	names := slices.Sorted(maps.Keys(models[0]))
	random := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		words := []string{"", "0", "-1", " 2 ", "1e400", "2147483647", "\n", "'", "x", "9*", "END"}
		f.Add(uint8(random.Uint32()), uint16(random.Uint32()), uint8(random.IntN(3)), words[random.IntN(len(words))])
	}
	f.Fuzz(func(t *testing.T, file uint8, at uint16, length uint8, text string) {
		model, name := int(file)%(len(names)+2)-len(names)+1, "grid"
		if model <= 0 {
			model, name = 0, names[int(file)%(len(names)+2)]
		}
		original, path := models[model][name], filepath.Join(filepath.Dir(paths[model]), name)
		from := int(at) % len(original)
		save := func(text string) {
			if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		defer save(original)
		save(original[:from] + text + original[min(from+int(length), len(original)):])
		sim, err := Read(paths[model])
		if _, ok := errors.AsType[*Error](err); err != nil && !ok {
			t.Fatalf("%v is no *Error", err)
		}
		if err == nil && len(sim.Steps) < 100 {
			for key, values := range sample.Values(sim, nil) {
				if strings.Contains(values, "NaN") {
					t.Errorf("%s is %s", key, values)
				}
			}
		}
		_, _ = Files(paths[model]) // It must not panic.
	})
}

func BenchmarkMillionCells(b *testing.B) {
	var k []byte
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 1_000_000 {
		k = append(strconv.AppendFloat(k, 1+random.Float64(), 'E', 8, 64), "         \n"[i%10])
	}
	folder, _ := deck.Locate(sample.Files{"k.txt": string(k), "npf": "BEGIN griddata\nk\nOPEN/CLOSE k.txt\nEND griddata"}.Write(b))
	for b.Loop() {
		block := folder.Open("npf", deck.Place{}).Need("griddata")
		heading, _ := block.Next()
		block.Floats("k", &heading, deck.Shape{Len: 1_000_000})
	}
}
