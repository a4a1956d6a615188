//go:build unix

package external

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
)

var (
	namedSites = sdk.Sites{Count: 2, Name: []string{"H2", "h1"}}
	somePoint  = []float64{1.0 / 3, 2, 0, 0, 0}
)

// simulator writes a folder with the script "run" and other files, as name and text.
func simulator(t *testing.T, script string, files ...string) string {
	dir := t.TempDir()
	for pair := range slices.Chunk(append(files, "run", "#!/bin/sh\n"+script+"\n"), 2) {
		path := filepath.Join(dir, pair[0])
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(pair[1]), 0o755)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// commandRequest completes a block, in which DIR stands for the folder.
func commandRequest(t *testing.T, dir, body string) sdk.ModelRequest {
	for name, value := range map[string]string{"command": `["./run"]`, "parameters": "{ K = prior.a, s = prior.b * 1e-5 }", "folder": `"DIR"`} {
		if !strings.Contains(body, name+" =") {
			body += fmt.Sprintf("\n%s = %s", name, value)
		}
	}
	return testRequest(t, commandSchema(), strings.ReplaceAll(body, "DIR", dir), namedSites)
}

func pestBlock(kind, file, name string) string {
	argument := map[string]string{"template": "input", "instruction": "output"}[kind]
	return fmt.Sprintf("%s {\nfile = \"DIR/%s\"\n%s = %q\n}\n", kind, file, argument, name)
}

func entries(t *testing.T, dir string) []string {
	paths, err := filepath.Glob(filepath.Join(dir, "*"))
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func TestCommandWithJSON(t *testing.T) {
	const word = "a b; $HOME *"
	for _, script := range []string{
		`sed 's/"K"/"H2"/; s/"s"/"h1"/' parameters.json >results.json`,
		`sed 's/".":/ /' parameters.json | tr '{}' '[]' >results.json`,
	} {
		dir := simulator(t, `[ "$1" = '`+word+`' ] && mkdir fresh && `+script)
		request := commandRequest(t, dir, fmt.Sprintf("command = [\"./run\", %q]\nparallel = 4", word))
		model := mustMake(t)(newCommand(t.Context(), request))
		var points [][]float64
		for i := range 20 {
			points = append(points, []float64{float64(i) / 7, 2, 0, 0, 0})
		}
		predictions, err := model.Evaluate(t.Context(), points)
		if err != nil {
			t.Fatal(err)
		}
		for i, p := range predictions {
			if !slices.Equal(p.Values, []float64{points[i][0], 2e-5}) {
				t.Errorf("point %d: got %+v", i, p)
			}
		}
		if len(entries(t, request.Scratch)) != 0 || len(entries(t, dir)) != 1 || model.Info().Concurrency != 4 {
			t.Errorf("left %q and %q", entries(t, request.Scratch), entries(t, dir))
		}
	}
}

func TestCommandWithPestFiles(t *testing.T) {
	dir := simulator(t, "cat in/a.txt >one.out; cat b.txt >two.out",
		"a.tpl", "ptf ~\nk = ~k                 ~\n", "b.tpl", "ptf #\r\n#K     # #S                      #\r\n",
		"one.ins", "pif @\n@k =@ !H1!\n", "two.ins", "pif @\r\nl1 [spare]1:8 !h2!\r\n")
	model := mustMake(t)(newCommand(t.Context(), commandRequest(t, dir,
		pestBlock("template", "a.tpl", "in/a.txt")+pestBlock("template", "b.tpl", "b.txt")+
			pestBlock("instruction", "one.ins", "one.out")+pestBlock("instruction", "two.ins", "two.out"))))
	if got := predict(t, model, somePoint...); !slices.Equal(got.Values, []float64{2e-5, 0.3333333}) {
		t.Errorf("got %+v", got)
	}
	if warnings := fmt.Sprint(model.Info().Warnings); !strings.Contains(warnings, `rounds "K"`) || !strings.Contains(warnings, `read "spare"`) {
		t.Errorf("warnings: %s", warnings)
	}
}

func TestCommandIsCheckedWithoutRunning(t *testing.T) {
	dir := simulator(t, `touch "$(dirname "$0")/ran"`, "sub/file", "",
		"k.tpl", "ptf ~\n~k~\n", "odd.tpl", "ptf ~\n\n~k~ ~porosity~\n", "h.ins", "pif ~\nl1 !h1!\n", "bad.ins", "pif ~\nl1 h1\n")
	for body, want := range map[string]string{
		`command = []`:                          "the command is empty",
		`command = ["run"]`:                     `Write "./run"`,
		`command = ["./run fast"]`:              "No shell splits",
		`command = ["../run"]`:                  "outside the folder",
		`command = ["DIR/absent"]`:              "missing or not executable",
		`folder = "DIR/run"`:                    "is not a folder",
		`input = "../p.json"`:                   "not a file inside",
		`output = "DIR/r.json"`:                 "not a file inside",
		`output = "sub"`:                        "is a folder",
		`output = "./parameters.json"`:          "already an input file",
		pestBlock("template", "k.tpl", "a"):     `no template has a space for "s"`,
		pestBlock("template", "odd.tpl", "a"):   `template[0].file: odd.tpl: line 3: there is no parameter "porosity"`,
		pestBlock("template", "h.ins", "../a"):  "template[0].input",
		pestBlock("instruction", "h.ins", "a"):  `no instruction reads the observation "H2"`,
		pestBlock("instruction", "bad.ins", ""): "bad.ins: line 2",

		pestBlock("template", "k.tpl", "a") + `input = "p.json"`:                        "not used with template blocks",
		pestBlock("template", "k.tpl", "a") + "parameters = { k = 1, K = 2 }":           "are one name",
		pestBlock("template", "k.tpl", "a") + "parameters = { k = 12345 }":              "does not fit",
		pestBlock("instruction", "h.ins", "a") + pestBlock("instruction", "h.ins", "b"): "already reads",
	} {
		_, err := newCommand(t.Context(), commandRequest(t, dir, body))
		checkError(t, err, want)
	}
	for want, names := range map[string][]string{"have no names": nil, `several observations have the name "H1"`: {"h1", "H1"}} {
		request := commandRequest(t, dir, pestBlock("instruction", "h.ins", "a"))
		request.Sites.Name = names
		_, err := newCommand(t.Context(), request)
		checkError(t, err, want)
	}
	request := commandRequest(t, dir, `command = ["DIR/run"]`)
	mustMake(t)(newCommand(t.Context(), request))
	for _, path := range []string{filepath.Join(dir, "ran"), request.Scratch} {
		if _, err := os.Stat(path); err == nil {
			t.Errorf("planning made %s", path)
		}
	}
}

func TestAFailureIsNeverAValue(t *testing.T) {
	for script, want := range map[string]string{
		"true":                                      "did not write results.json",
		"echo [1,2] >results.json; exit 3":          "exit status 3",
		"echo [1,2] >results.json; kill -9 $$":      "killed",
		"echo [1,2] >results.json; sleep 300":       "did not finish within 1s",
		"echo [1,null] >results.json":               "value 2 is null",
		"echo [1,1e999] >results.json":              "value 2 is 1e999",
		"echo [1,NaN] >results.json":                "not a JSON list",
		`echo '{"h1": 1}' >results.json`:            `no value for the observation "H2"`,
		"mkfifo results.json":                       "not a regular file",
		"echo [1,2] >../r; ln -s ../r results.json": "escapes",
	} {
		body := `on_failure = "reject"`
		if strings.Contains(script, "sleep") {
			body += "\ntimeout = 1"
		}
		request := commandRequest(t, simulator(t, "echo no convergence >&2; "+script, "results.json", "[7,8]"), body)
		p := predict(t, mustMake(t)(newCommand(t.Context(), request)), somePoint...)
		path := filepath.Join(request.Scratch, "failed-001.log")
		log, _ := os.ReadFile(path)
		if p.Values != nil || !strings.Contains(p.Failure, want) || !strings.Contains(p.Failure, path) ||
			!strings.Contains(string(log), "no convergence") || !strings.Contains(string(log), "K = 0.3333333333333333") {
			t.Errorf("%s: got %+v, with the log %q", script, p, log)
		}
	}
}

func TestWhatStopsTheRun(t *testing.T) {
	for _, c := range [][3]string{{"exit 1", "", "failed-001.log"}, {"kill $$", `on_failure = "reject"`, "terminated"}} {
		model := mustMake(t)(newCommand(t.Context(), commandRequest(t, simulator(t, c[0]), c[1])))
		_, err := model.Evaluate(t.Context(), [][]float64{somePoint})
		checkError(t, err, c[2])
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	model := mustMake(t)(newCommand(t.Context(), commandRequest(t, simulator(t, "true"), `on_failure = "reject"`)))
	if _, err := model.Evaluate(ctx, [][]float64{somePoint}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestLogsAreBounded(t *testing.T) {
	request := commandRequest(t, simulator(t, `if grep -q 9 parameters.json; then seq 200000; fi; exit 1`), "on_failure = \"reject\"\nparallel = 3")
	model := mustMake(t)(newCommand(t.Context(), request))
	if _, err := model.Evaluate(t.Context(), slices.Repeat([][]float64{somePoint}, maxLogs+3)); err != nil {
		t.Fatal(err)
	}
	p := predict(t, model, 9, 1, 0, 0, 0)
	log, _ := os.ReadFile(filepath.Join(request.Scratch, "failed-last.log"))
	if !strings.Contains(p.Failure, "failed-last.log") || len(log) > maxPrinted+1000 || !strings.HasSuffix(string(log), "\n200000\n") {
		t.Errorf("got %+v, with a log of %d bytes", p, len(log))
	}
	if kept := entries(t, request.Scratch); len(kept) != maxLogs+maxCopies+1 {
		t.Errorf("kept %q", kept)
	}
}

func TestCopiesArePrivate(t *testing.T) {
	shared := simulator(t, "", "grid", "[1,2]")
	dir := simulator(t, "[ ! -e out ] && cp data/grid results.json && echo spoilt >grid && echo spoilt >data/grid", "out/summary.json", "")
	if err := errors.Join(os.Symlink(shared, filepath.Join(dir, "data")), os.Symlink(filepath.Join(shared, "grid"), filepath.Join(dir, "grid"))); err != nil {
		t.Fatal(err)
	}
	request := commandRequest(t, dir, "")
	request.Scratch = filepath.Join(dir, "out", "scratch", "model")
	for range 2 {
		model := mustMake(t)(newCommand(t.Context(), request))
		if got := predict(t, model, somePoint...); !slices.Equal(got.Values, []float64{1, 2}) || len(model.Info().Warnings) != 1 {
			t.Errorf("got %+v, %v", got, model.Info().Warnings)
		}
	}
	for target, want := range map[string]string{"absent": "leads nowhere", ".": "leads to a folder that holds it"} {
		dir := simulator(t, "")
		if err := os.Symlink(target, filepath.Join(dir, "link")); err != nil {
			t.Fatal(err)
		}
		_, err := newCommand(t.Context(), commandRequest(t, dir, ""))
		checkError(t, err, want)
	}
}

func TestAMismatchAlwaysStopsTheRun(t *testing.T) {
	const object = `echo '{"a": 1}' >results.json`
	for want, c := range map[string]struct {
		script string
		names  []string
	}{"1 values for 2": {"echo [1] >results.json", nil}, "have none": {object, nil}, "its own name": {object, []string{"a", "a"}}} {
		for _, body := range []string{"", `on_failure = "reject"`} {
			request := commandRequest(t, simulator(t, c.script), body)
			request.Sites.Name = c.names
			_, err := mustMake(t)(newCommand(t.Context(), request)).Evaluate(t.Context(), [][]float64{somePoint})
			if checkError(t, err, want); strings.Contains(fmt.Sprint(err), "on_failure") {
				t.Errorf("advises rejection: %v", err)
			}
		}
	}
}
