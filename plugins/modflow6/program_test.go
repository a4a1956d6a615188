//go:build unix

package modflow6

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/sample"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

// packed returns values as MODFLOW writes them. A string is padded to 16 bytes.
func packed(values ...any) string {
	var data []byte
	for _, value := range values {
		if text, ok := value.(string); ok {
			value = fmt.Appendf(nil, "%16s", text)
		}
		data, _ = binary.Append(data, binary.LittleEndian, value)
	}
	return string(data)
}

func observationFile(rows ...[]float64) string {
	count := len(rows[0]) - 1
	text := fmt.Sprintf("%-100s", "cont double  40") + packed(int32(count)) + strings.Repeat(" ", 40*count)
	for _, row := range rows {
		text += packed(row)
	}
	return text
}

// mockedValley returns the sample with a script that leaves the output which mockedRequest asks for, and then runs a command.
func mockedValley(t *testing.T, command string) sample.Files {
	var budget string
	for i, end := range []float64{1, 3, 7, 11} {
		list := func(text, name string, count int32) string {
			return packed([]int32{[]int32{1, 1, 2, 1}[i], []int32{1, 2, 2, 3}[i]}, text, []int32{3, 2, -2, 6}, []float64{0, 0, end}, "M", "M", "M", name, int32(2), "AUX", count)
		}
		entry := func(number int32, rate float64) string { return packed([]int32{1, number}, []float64{rate, 99}) }
		budget += list("WEL", "PUMPS", 2) + entry(1, -end) + entry(2, -100) + list("WEL-TO-MVR", "PUMPS", 1) + entry(1, -0.5) + list("LAK", "LAK-1", 2) + entry(1, 8) + entry(2, 16)
	}
	return sample.Valley().With(t,
		"mfsim.nam", "END options", "CONTINUE\nEND options",
		"valley.nam", "END packages", "LAK6 a.lak\nEND packages",
		"a.lak", "", "BEGIN options\nBOUNDNAMES\nEND options\nBEGIN dimensions\nEND dimensions\nBEGIN packagedata\n1 20 1 Tarn\n2 20 1 Mere\nEND packagedata",
		"out/bayesflow.cbc", "", budget,
		"out/bayesflow.obs.bin", "", observationFile([]float64{1, 21, 25, 0}, []float64{3, 22, 25, 0}, []float64{7, 24, 25, 0}, []float64{11, 0, -1e30, 0}),
		"out/bayesflow.wel.obs.bin", "", observationFile([]float64{1, 3e30}, []float64{3, -1}, []float64{7, -2.5}, []float64{11, 3e30}),
		"out/mfsim.lst", "", "Normal termination of simulation.\n",
		"mock", "", `cp "$(dirname "$0")"/out/* . && `+command,
	)
}

func mockedRequest(t *testing.T, files sample.Files, program string) sdk.ModelRequest {
	path := files.Write(t)
	unknowns := sdk.Unknowns{}.Add("k", sdk.Prior{Size: 1, Family: sdk.Normal, Location: []float64{1}, Scale: []float64{0.1}})
	body := fmt.Sprintf("simulation = %q\nprogram = %s\nset \"npf.k\" { to = prior.k }", path, strings.ReplaceAll(program, "DIR", filepath.Dir(path)))
	nan := math.NaN()
	return sdk.ModelRequest{
		Config: sdktest.Config(t, schema(), body, unknowns), Unknowns: unknowns, Scratch: filepath.Join(t.TempDir(), "scratch"),
		Sites: sdk.Sites{
			Count: 7, T: []float64{4, nan, 3, 7, nan, 7, nan}, Name: []string{"Middle", "", "", "", "", "north", "north"},
			X: []float64{nan, 925, nan, nan, nan, nan, nan}, Y: []float64{nan, 2350, nan, nan, nan, nan, nan},
			Coordinates: []sdk.Coordinate{
				{Name: sdk.CoordinateLayer, Numbers: [][]float64{{nan, 1, nan, nan, nan, nan, nan}}},
				{Name: sdk.CoordinateFlow, Texts: []string{"", "", "wel", "pumps.North Well", "lak.mere", "", ""}},
			},
		},
	}
}

const mockProgram = `["sh", "DIR/mock"]`

func evaluateMocked(t *testing.T, request sdk.ModelRequest) sdk.Prediction {
	t.Helper()
	model, err := newModel(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	if info := model.Info(); info.Gradient || info.Concurrency < 1 {
		t.Errorf("the model offers %+v", info)
	}
	predictions, err := model.Evaluate(t.Context(), [][]float64{{1.0 / 3}})
	if err != nil {
		t.Fatal(err)
	}
	return predictions[0]
}

func TestAProgramRunsOnAnEditedCopy(t *testing.T) {
	const checks = `grep -q 'CONSTANT 0.3333333333333333$' valley.npf && ! grep -qi continue mfsim.nam && grep -q SAVE_FLOWS a.lak && grep -q 'o2 head 1 1 3' bayesflow.obs`
	request := mockedRequest(t, mockedValley(t, checks), mockProgram)
	got := evaluateMocked(t, request)
	if want := []float64{22.5, 10, -103.5, -7.5, 16, -2.5, 0}; !slices.Equal(got.Values, want) || !strings.Contains(got.Caution, "site 2") {
		t.Errorf("got %+v, want %v", got, want)
	}
	if left, _ := os.ReadDir(request.Scratch); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}

func TestAFailedRunIsNeverAValue(t *testing.T) {
	for command, want := range map[string]string{
		"exit 3":       "exit status 3",
		"rm mfsim.lst": "does not report a normal termination",
		"echo 'Simulation convergence failure occurred 1 time(s).' >>mfsim.lst":  "did not converge",
		`printf 'ERROR REPORT:\n\n  1. K is\n   bad.\n  2. More.\n' >>mfsim.lst`: "refused the input: K is bad.;",
		"rm bayesflow.obs.bin": "cannot be used",
		"head -c 320 bayesflow.obs.bin >a; mv a bayesflow.obs.bin": "4 steps in place of 3",
		"head -c 600 bayesflow.cbc >a; mv a bayesflow.cbc":         "the budget",
		": >bayesflow.cbc": "has no rate of pumps",
	} {
		// Output that lies beside the user's files is stale.
		files := mockedValley(t, command)
		files["bayesflow.obs.bin"], files["mfsim.lst"] = files["out/bayesflow.obs.bin"], files["out/mfsim.lst"]
		request := mockedRequest(t, files, mockProgram)
		if got := evaluateMocked(t, request); got.Values != nil || !strings.Contains(got.Failure, want) {
			t.Errorf("%s: got %+v, want %s", command, got, want)
		}
		if _, err := os.Stat(filepath.Join(request.Scratch, "failed-1", "valley.npf")); err != nil {
			t.Error(err)
		}
	}
}

func TestTheProgramIsCheckedWhilePlanning(t *testing.T) {
	for program, want := range map[string]string{`[]`: "is empty", `["./mock"]`: "not executable", `["sh -c true"]`: "is missing"} {
		if _, err := newModel(t.Context(), mockedRequest(t, mockedValley(t, "true"), program)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", program, err, want)
		}
	}
}
