package process

import (
	"bufio"
	"context"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// awaitEnd waits until the process whose id is the next line is gone or a zombie.
func awaitEnd(t *testing.T, output io.Reader, stop func()) {
	t.Helper()
	pid, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	stop()
	for start := time.Now(); time.Since(start) < 20*time.Second; time.Sleep(10 * time.Millisecond) {
		if stat, err := os.ReadFile("/proc/" + strings.TrimSpace(pid) + "/stat"); err != nil || strings.Contains(string(stat), ") Z") {
			return
		}
	}
	t.Errorf("process %s lives on", pid)
}

func TestNoGrandchildSurvives(t *testing.T) {
	for ending, cancelled := range map[string]bool{"exit": false, "wait": true} {
		ctx, cancel := context.WithCancel(t.Context())
		reader, writer := io.Pipe()
		done := make(chan error)
		go func() {
			done <- Run(ctx, t.TempDir(), "/bin/sh", []string{"-c", "trap '' TERM; sleep 60 & echo $!; " + ending}, writer)
		}()
		awaitEnd(t, reader, func() {
			if cancelled {
				cancel()
			}
		})
		if err := <-done; (err != nil) != cancelled {
			t.Errorf("%s: got %v", ending, err)
		}
		cancel()
	}
}

func TestTheProgramDiesWithItsParent(t *testing.T) {
	const role = "BAYESFLOW_TEST_PARENT"
	if os.Getenv(role) != "" {
		t.Fatal(Run(t.Context(), ".", "/bin/sh", []string{"-c", "echo $$; exec sleep 60"}, os.Stdout))
	}
	parent := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	parent.Env = append(os.Environ(), role+"=1")
	output, err := parent.StdoutPipe()
	if err == nil {
		err = parent.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	awaitEnd(t, output, func() { _, _ = parent.Process.Kill(), parent.Wait() })
}
