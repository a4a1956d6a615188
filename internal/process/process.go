// Package process runs a program so that nothing it starts outlives it.
package process

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

const (
	// drainTime bounds the wait for output from a process that has left the group.
	drainTime = time.Second
	// busyAttempts and busyPause bound the wait for a freshly copied program.
	busyAttempts = 200
	busyPause    = 10 * time.Millisecond
)

// Run runs the program at path in dir, without input, and sends all that it
// prints to output. When it ends, or ctx does, its process group (its job, on
// Windows) is killed. A program that ran and failed gives an [*exec.ExitError].
func Run(ctx context.Context, dir, path string, args []string, output io.Writer) error {
	// Linux sends the parent-death signal when the starting thread ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	// With a pipe of our own, Wait does not wait for grandchildren that hold it open.
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	defer reader.Close()
	command, err := start(ctx, dir, path, args, writer)
	writer.Close()
	if err != nil {
		return err
	}
	killGroup, err := confine(command.Process)
	if err != nil {
		return errors.Join(err, command.Process.Kill(), command.Process.Release())
	}
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		_, _ = io.Copy(output, reader) // It ends with an error only at the deadline.
	}()
	err = command.Wait()
	killGroup()
	_ = reader.SetReadDeadline(time.Now().Add(drainTime)) // Windows has no deadlines, but nothing leaves a job.
	<-drained
	return err
}

// start tries again while the program's file is busy: a child that another
// goroutine forked while the file was being written holds it until its own exec.
func start(ctx context.Context, dir, path string, args []string, output *os.File) (*exec.Cmd, error) {
	for attempt := 1; ; attempt++ {
		command := exec.CommandContext(ctx, path, args...)
		command.Dir, command.Stdout, command.Stderr, command.SysProcAttr = dir, output, output, attributes()
		if err := command.Start(); !errors.Is(err, syscall.ETXTBSY) || attempt == busyAttempts {
			return command, err
		}
		time.Sleep(busyPause)
	}
}

// Interrupted reports whether a program was asked to end from outside, as at a
// shutdown or when its cluster job is cancelled.
func Interrupted(exit *exec.ExitError) bool {
	status, ok := exit.Sys().(syscall.WaitStatus)
	return ok && status.Signaled() &&
		(status.Signal() == syscall.SIGTERM || status.Signal() == syscall.SIGINT || status.Signal() == syscall.SIGHUP)
}
