package rewrite

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

func read(t *testing.T, path string) *simulation.Simulation {
	t.Helper()
	sim, err := input.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return sim
}

// rewritten writes a copy, and reads it.
func rewritten(t *testing.T, sim *simulation.Simulation, edits Edits) *simulation.Simulation {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "copy")
	if err := Write(sim, dir, edits); err != nil {
		t.Fatal(err)
	}
	return read(t, dir)
}

// scaled multiplies a variable, in every other entry, by a factor that may change with the step.
func scaled(v *simulation.Variable, perStep float64) func(int) []float64 {
	return func(step int) []float64 {
		values := v.SpanAt(step).At(step, nil)
		for i := 0; i < len(values); i += 2 {
			values[i] *= 1 + 1.0/3e7 + perStep*float64(step)
		}
		return values
	}
}

// once lists the variables that cannot change within a period.
var once = strings.Fields(`top botm strt k ss sy hydchr pxdp petm rlen rwid rgrd rtp rbth radius bottom scrn_top scrn_bot
	hk_skin radius_skin head_limit fwelev fwcond fwrlen minrate maxrate pump_elevation scaling_length`)

func TestACopyReadsBackAsEdited(t *testing.T) {
	for _, perStep := range []float64{0, 1e-8} {
		sim := read(t, sample.Valley().Write(t))
		// The second round edits the first one's series.
		for range 2 {
			edits := Edits{}
			for _, p := range sim.Packages {
				for _, v := range p.Variables {
					if edits[v] = scaled(v, perStep); slices.Contains(once, v.Name) {
						edits[v] = scaled(v, 0)
					}
				}
			}
			edited := rewritten(t, sim, edits)
			sample.Same(t, sample.Values(edited, nil), sample.Values(sim, edits))
			if !reflect.DeepEqual(edited.Barriers.Faces.At(2), sim.Barriers.Faces.At(2)) || edited.Multiaquifer[0].Controls.At(3)[0] != sim.Multiaquifer[0].Controls.At(3)[0] {
				t.Error("the settings have changed")
			}
			sim = edited
		}
	}
}

func TestOneEditLeavesTheRest(t *testing.T) {
	sim := read(t, sample.Valley().Write(t))
	sim.Flow.K22 = &simulation.Variable{Name: "k22", Spans: sim.Flow.K.Spans}
	sim.Flow.Variables = append(sim.Flow.Variables, sim.Flow.K22)
	edits := Edits{}
	for _, v := range []*simulation.Variable{sim.Flow.K22, sim.Rivers[0].Conductance, sim.Streams[0].BedK, sim.Evaporations[0].Rate} {
		edits[v] = scaled(v, 0)
	}
	edited := rewritten(t, sim, edits)
	sample.Same(t, sample.Values(edited, nil), sample.Values(sim, edits))
	if got := edited.Rivers[0].Stage.Spans[0].SeriesNames; !slices.Equal(got, []string{"stairs"}) {
		t.Errorf("the stage follows %q", got)
	}
	// A stage that the files have not set follows the bed.
	edited = rewritten(t, sim, Edits{sim.Streams[0].Top: func(int) []float64 { return []float64{25, 24, 23} }})
	if got := edited.Streams[0].Stage.SpanAt(3).Values; !slices.Equal(got, []float64{25, 20.75, 23}) {
		t.Errorf("the stages are %v", got)
	}
}

func TestNamesKeepTheirAccentedCapitals(t *testing.T) {
	sim := read(t, sample.Valley().With(t, "wells.txt", "North", "Östra").Write(t))
	edited := rewritten(t, sim, Edits{sim.Wells[0].Rate: scaled(sim.Wells[0].Rate, 0)})
	if text, _ := os.ReadFile(filepath.Join(filepath.Dir(edited.Path), "valley.wel")); !strings.Contains(string(text), "'Östra Well'") {
		t.Errorf("the file is %s", text)
	}
}

func TestAFileThatTwoPackagesShareIsEditedForOne(t *testing.T) {
	sim := read(t, sample.Valley().With(t, "valley.nam", "RIV6", "DRN6 valley.drn\nRIV6").Write(t))
	edits := Edits{sim.Drains[1].Conductance: scaled(sim.Drains[1].Conductance, 1)}
	sample.Same(t, sample.Values(rewritten(t, sim, edits), nil), sample.Values(sim, edits))
}

func TestACopyIsSelfContained(t *testing.T) {
	files := sample.Valley().With(t,
		"valley.npf", "arrays/k.txt", `"..\My Data\K.TXT"`, "../my data/k.txt", "", "\ufeff1 2 3\r\n4 5 6\r\n",
		"valley.nam", "valley.lst", `..\valley.lst`, "valley.nam", "valley.ic", "VALLEY.IC",
		"valley.oc", "valley.hds", `results\valley.hds`, "wel.obs", "wel.csv", `C:\results\wel.csv`, "valley.obs", "heads.csv", "a/../../heads.csv",
		"valley.ims", "COMPLEXITY", "CSV_OUTER_OUTPUT FILEOUT /outer.csv\nCOMPLEXITY")
	sim := read(t, files.Write(t))
	edited := rewritten(t, sim, nil)
	sample.Same(t, sample.Values(edited, nil), sample.Values(sim, nil))
	folder, name := deck.Locate(edited.Path)
	var outputs []string
	folder.Tree(name).Walk(func(node *deck.Node) {
		for _, ref := range node.References {
			there := ref.Written
			if ref.Role == deck.Output {
				outputs, there = append(outputs, there), path.Dir(there)
			}
			if _, err := os.Stat(folder.Path(there)); err != nil || !filepath.IsLocal(ref.Written) {
				t.Errorf("%s names %s (%v)", node.Name, ref.Written, err)
			}
		}
	})
	if want := "[outside/valley.lst outside/wel.csv outside/heads.csv results/valley.hds outside/outer.csv]"; fmt.Sprint(outputs) != want {
		t.Errorf("the outputs are %v", outputs)
	}
	if text, _ := os.ReadFile(folder.Path("outside/k.txt")); string(text) != "1 2 3\n4 5 6\n" {
		t.Errorf("the array is %q", text)
	}
	if err := Write(sim, filepath.Dir(sim.Path), nil); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("writing over the original gave %v", err)
	}
}

func TestWhatFilesCannotSayIsRefused(t *testing.T) {
	sim := read(t, sample.Valley().With(t, "valley.tdis", "END options", "ATS6 FILEIN a.ats\nEND options", "a.ats", "", "#").Write(t))
	for v, want := range map[*simulation.Variable]string{
		sim.Barriers.Characteristic:   "cannot change HYDCHR within",
		sim.Multiaquifer[0].HeadLimit: "cannot change HEAD_LIMIT within",
		sim.Rivers[0].Stage:           "with ATS, riv-1.stage cannot be changed",
	} {
		if err := Write(sim, t.TempDir(), Edits{v: scaled(v, 1)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, ok := errors.AsType[*NotFinite](Write(sim, t.TempDir(), Edits{sim.Flow.K: scaled(sim.Flow.K, math.NaN())})); !ok {
		t.Error("NaN is written")
	}
}
