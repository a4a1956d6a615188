package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/cache"
)

// root is the top of the checkout.
const root = "../.."

// TestMain puts this test program on PATH as bayesflow.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"bayesflow": main})
}

func TestScripts(t *testing.T) {
	needStudies(t)
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// exits STATUS COMMAND... is exec with an exact exit status.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				status := 0
				if exit, ok := ts.Exec(args[1], args[2:]...).(*exec.ExitError); ok { //nolint:errorlint // Exec does not wrap it.
					status = exit.ExitCode()
				}
				if strconv.Itoa(status) != args[0] {
					ts.Fatalf("the exit status is %d", status)
				}
			},
		},
		Setup: func(env *testscript.Env) error {
			env.Setenv("HOME", filepath.Join(env.WorkDir, "home"))
			return nil
		},
	})
}

// workspace is an empty folder with a cache of its own, in which commands run.
type workspace struct {
	*testing.T
	dir string
	env []string
}

func newWorkspace(t *testing.T) *workspace {
	return &workspace{T: t, dir: t.TempDir(), env: []string{cache.DirVariable + "=" + t.TempDir()}}
}

func (w *workspace) path(names ...string) string {
	return filepath.Join(append([]string{w.dir}, names...)...)
}

func (w *workspace) write(name, text string) {
	w.Helper()
	if err := os.MkdirAll(filepath.Dir(w.path(name)), 0o777); err != nil {
		w.Fatal(err)
	}
	if err := os.WriteFile(w.path(name), []byte(text), 0o666); err != nil {
		w.Fatal(err)
	}
}

// command returns a command whose two outputs go to one buffer.
func (w *workspace) command(name string, args ...string) (*exec.Cmd, *bytes.Buffer) {
	command, output := exec.CommandContext(w.Context(), name, args...), &bytes.Buffer{}
	command.Dir, command.Env, command.Stdout, command.Stderr = w.dir, append(os.Environ(), w.env...), output, output
	return command, output
}

// bayesflow runs the command, which must succeed, and returns what it printed.
func (w *workspace) bayesflow(args ...string) string {
	w.Helper()
	command, output := w.command("bayesflow", args...)
	if err := command.Run(); err != nil {
		w.Fatalf("bayesflow %q: %v\n%s", args, err, output)
	}
	return output.String()
}

func (w *workspace) summary(run string) *result.Summary {
	w.Helper()
	summary, err := result.ReadSummary(w.path(run))
	if err != nil {
		w.Fatal(err)
	}
	return summary
}

// wantSameDraws compares the netCDF files of two runs byte for byte.
func (w *workspace) wantSameDraws(run, other string) {
	w.Helper()
	for _, sampler := range w.summary(run).Samplers {
		if read(w.T, w.path(run, sampler.File)) != read(w.T, w.path(other, sampler.File)) {
			w.Errorf("%s differs between %s and %s", sampler.File, run, other)
		}
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func absolute(t *testing.T, names ...string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join(names...))
	if err != nil {
		t.Fatal(err)
	}
	return path
}
