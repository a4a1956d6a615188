package pestdraft

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const coupled = "* model command line\nsh run\n* model input\nm.tpl m.in\n* model output\nm.ins m.out\n"

// save writes a control file and some others, given as names and contents, and returns the request for it.
func save(t *testing.T, control string, files ...string) sdk.DraftRequest {
	t.Helper()
	dir := t.TempDir()
	files = append([]string{"case.pst", control, "m.tpl", "ptf ~\n~a   ~\n", "m.ins", "pif ~\nl1 !h! !r!\n"}, files...)
	for i := 0; i < len(files); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, files[i]), []byte(files[i+1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return sdk.DraftRequest{File: filepath.Join(dir, "case.pst"), Dir: dir}
}

func classic(mode, parameters, rest string) string {
	return "pcf\n* control data\nrestart " + mode + "\n1 2\n* parameter data\n" + parameters + "\n* observation data\nh 1 2 heads\nr 0 1 regul_r\n" + coupled + rest
}

func TestPriorsFollowBoundsAndPriorInformation(t *testing.T) {
	const logged, plain = "a log factor 10 0.1 1000 g 1 0", "a none factor 1 -3 5 g 1 0"
	for _, c := range []struct {
		mode, parameter, rest string
		median, spread        float64
	}{
		{"estimation", logged, "", 10, math.Ln10},
		{"estimation", plain, "++par_sigma_range(8)", 1, 1},
		{"estimation", logged, "* prior information\np -2 * log(a) = -4 5 g", 100, math.Ln10 / 10},
		// Precisions of 9 and 16 add up.
		{"estimation", plain, "* prior information\np 1 * a = 0 3 g\nq 2.0 * a = 5 2 g\nr 1 * a = 9 0 g", 16 * 2.5 / 25, 0.2},
		{"regularisation", plain, "* prior information\np 1 * a = 2 100 regul_g", 2, 2},
		{"estimation", plain, "* prior information\np 1 * a = 2 100 regul_g", 2, 0.01},
		{"estimation", plain, "* prior information\np 1 * a = 2 100 less_g", 1, 2},
	} {
		request := save(t, classic(c.mode, c.parameter, c.rest))
		control, err := pest.ReadControl(request.File)
		if err != nil {
			t.Fatal(err)
		}
		unknowns, err := (&conversion{control: control, request: request}).unknowns()
		if err != nil {
			t.Fatal(err)
		}
		if u := unknowns[0]; math.Abs(u.median()/c.median-1) > 1e-12 || math.Abs(u.spread()/c.spread-1) > 1e-12 {
			t.Errorf("%+v gives %g and %g", c, u.median(), u.spread())
		}
	}
}

func TestVersion2GoesIntoTables(t *testing.T) {
	parameters, template := "name transform value lower_bound upper_bound group partied standard_deviation\n", "ptf ~\n"
	for i := range 40 {
		parameters += fmt.Sprintf("k%d log 1 0.01 1e30 hk nan 0.5\nt%[1]d tied 3 1 9 hk k%d nan\nf%[1]d fixed 1.5D0 1 2 hk nan nan\n", i, 39-i)
		template += fmt.Sprintf("~k%d ~ ~t%[1]d ~ ~f%[1]d ~\n", i)
	}
	control := "pcf version=2\r\n# a comment\r\n* control data keyword ~ more\r\npestmode regularization\r\nies_num_reals 70\r\n" +
		"* parameter data external\r\nPar.dat sep=w missing_values nan\r\n* observation data external\r\nobs.csv # heads\r\n" + coupled
	draft, err := Draft(t.Context(), save(t, control, "par.dat", parameters, "m.tpl", template,
		"obs.csv", "obsnme;obsval;weight;obgnme;standard_deviation\nH;1,5;3;heads;0,25\nr;0;1;regul_r;\n"))
	if err != nil {
		t.Fatal(err)
	}
	all := draft.Workflow
	for _, file := range draft.Files {
		all += file.Name + "\n" + file.Text
	}
	for _, want := range []string{
		"members = 70", "parameters/hk.csv\nname,median,sigma,lower,upper\nk0,1,1.151292546497023,0.01,1e+30\n",
		"k0,0,1,0\nt0,39,3,0\n", "name,value\nf0,1.5\n", "h,1.5,4,heads\nr,0,0,regul_r\n",
	} {
		if !strings.Contains(all, want) {
			t.Errorf("%q is missing from\n%s", want, all)
		}
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	const good = "a log factor 1 0.1 10 g 1 0"
	for control, want := range map[string]string{
		classic("estimation", "a log factor 1,5 0.1 10 g 1 0", ""):                  `case.pst:6: PARVAL1 is "1,5"`,
		classic("estimation", "a log factor 1 0 10 g 1 0", ""):                      "case.pst:6: \"a\" is log-transformed",
		classic("estimation", "a none factor 11 0 10 g 1 0", ""):                    "not between its bounds",
		classic("estimation", "a log factor 1 0.1", ""):                             "PARUBND is missing",
		classic("estimation", good+"\n"+good, ""):                                   "case.pst:7: the parameter \"a\" is listed twice",
		classic("estimation", good+"\nb tied factor 1 0.1 10 g 1 0", ""):            "is tied, but not",
		classic("estimation", "a fixed factor 1 0.1 10 g 1 0", ""):                  "no parameter is adjustable",
		classic("estimation", "b"+good, ""):                                         `m.tpl:2: the control file has no parameter "a"`,
		classic("estimation", good, "* prior information\np 1 * a = 1 1 g"):         "does not match the transform",
		classic("estimation", good, "* prior information\np log(a) = 1 1 g"):        "is no equation",
		strings.Replace(classic("estimation", good, ""), "m.in\n", "../m.in\n", 1):  "outside the control file's folder",
		strings.Replace(classic("estimation", good, ""), "h 1 2", "other 1 2", 1):   `no instruction reads the observation "other"`,
		strings.Split(classic("estimation", good, ""), "* model command line\n")[0]: "is missing or empty",
	} {
		if _, err := Draft(t.Context(), save(t, control)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
