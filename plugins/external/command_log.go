package external

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	// maxPrinted is how many of the last bytes that a program printed are logged.
	maxPrinted = 256 << 10
	// maxLogs failures have a log of their own. Each later one replaces failed-last.log.
	maxLogs = 100
	// maxCopies failures also keep their copy, where a simulator leaves its listing.
	maxCopies = 3
)

// tail keeps the last maxPrinted bytes written to it.
type tail struct{ buffer []byte }

func (t *tail) Write(p []byte) (int, error) {
	if t.buffer = append(t.buffer, p...); len(t.buffer) > 2*maxPrinted {
		t.buffer = append(t.buffer[:0], t.bytes()...)
	}
	return len(p), nil
}

func (t *tail) bytes() []byte { return t.buffer[max(0, len(t.buffer)-maxPrinted):] }

// keepLog records a failed evaluation, and returns its failure with the log's path.
func (m *commandModel) keepLog(cause error, dir string, parameters []float64, printed *tail) error {
	var log bytes.Buffer
	fmt.Fprintf(&log, "failure: %v\ncommand: %q\n\nparameters:\n", cause, m.command)
	for i, name := range m.names {
		fmt.Fprintf(&log, "  %s = %v\n", name, parameters[i])
	}
	fmt.Fprintf(&log, "\nthe program's last output:\n%s", printed.bytes())
	path, number, err := m.claimLog()
	if err == nil {
		// The log moves into place whole, since several failures may share failed-last.log.
		if err = os.WriteFile(dir+".log", log.Bytes(), 0o666); err == nil {
			err = os.Rename(dir+".log", path)
		}
	}
	if err != nil {
		return fmt.Errorf("%s, and its log could not be kept: %w", cause.Error(), err)
	}
	if kept := strings.TrimSuffix(path, ".log"); number <= maxCopies && os.Rename(dir, kept) == nil {
		return failure{fmt.Errorf("%w; see %s and the files in %s", cause, path, kept)}
	}
	return failure{fmt.Errorf("%w; see %s", cause, path)}
}

// claimLog reserves the next free log by creating it, as other processes share the folder.
func (m *commandModel) claimLog() (path string, number int, err error) {
	for number = 1; number <= maxLogs; number++ {
		path = filepath.Join(m.scratch, fmt.Sprintf("failed-%03d.log", number))
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err == nil {
			return path, number, file.Close()
		}
		if !errors.Is(err, os.ErrExist) {
			return "", 0, err
		}
	}
	return filepath.Join(m.scratch, "failed-last.log"), number, nil
}
