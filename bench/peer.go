package main

import (
	"bufio"
	"embed"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

//go:embed peers
var peerSources embed.FS

// sandbox owns the files and the processes of one row.
type sandbox struct {
	dir   string // holds a copy of the peers' sources
	peers []*peer
}

func newSandbox() (*sandbox, error) {
	dir, err := os.MkdirTemp("", "bayesflow-bench")
	if err != nil {
		return nil, err
	}
	s := &sandbox{dir: dir}
	if err := os.CopyFS(dir, peerSources); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *sandbox) close() {
	for _, p := range s.peers {
		p.stop()
	}
	os.RemoveAll(s.dir)
}

// compile builds peers/NAME.c, and returns the program's path.
func (s *sandbox) compile(name string, flags ...string) (string, error) {
	program := filepath.Join(s.dir, name)
	args := append([]string{"-O2", "-o", program, filepath.Join(s.dir, "peers", name+".c")}, flags...)
	if output, err := exec.Command("cc", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("compiling the %s peer, which needs cc, libopenblas-dev and libsuitesparse-dev: %w\n%s", name, err, output)
	}
	return program, nil
}

// peer is a process that answers each line of its input with a line of output.
// It times itself, and exits if its answer is wrong.
type peer struct {
	settings string // for the table
	cmd      *exec.Cmd
	in       io.WriteCloser
	out      *bufio.Scanner
}

func (s *sandbox) start(settings string, env []string, program string, args ...string) (*peer, error) {
	p := &peer{settings: settings, cmd: exec.Command(program, args...)}
	p.cmd.Env, p.cmd.Stderr = env, os.Stderr
	out, err := p.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if p.in, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	p.out, s.peers = bufio.NewScanner(out), append(s.peers, p)
	return p, nil
}

// stop may be called twice. A peer that failed has already said why.
func (p *peer) stop() {
	p.in.Close()
	_ = p.cmd.Wait()
}

func (p *peer) ask(request string) (string, error) {
	if _, err := fmt.Fprintln(p.in, request); err != nil || !p.out.Scan() {
		return "", fmt.Errorf("%s gave no answer to %q", p.settings, request)
	}
	return strings.TrimSpace(p.out.Text()), nil
}

// trial returns a trial whose cost is the answer to a request.
func (p *peer) trial(request string) trial {
	return func() (float64, error) {
		answer, err := p.ask(request)
		if err != nil {
			return 0, err
		}
		return strconv.ParseFloat(answer, 64)
	}
}

// fastest tries each setting a few times, and returns the peer with the least
// cost and its setting. It stops the others, and passes over any that fails.
func fastest(settings []string, start func(setting string) (*peer, error), request string, tries int) (best *peer, setting string, err error) {
	var least float64
	for _, candidate := range settings {
		p, err := start(candidate)
		if err != nil {
			log.Printf("  passing over %s: %v", candidate, err)
			continue
		}
		cost, err := leastCost(p.trial(request), tries)
		if err != nil {
			log.Printf("  passing over %s: %v", candidate, err)
		} else {
			log.Printf("  %s: %s", p.settings, formatSeconds(cost))
			if best == nil || cost < least {
				best, p, setting, least = p, best, candidate, cost
			}
		}
		if p != nil {
			p.stop()
		}
	}
	if best == nil {
		return nil, "", errors.New("the peer failed with every setting")
	}
	return best, setting, nil
}

func leastCost(run trial, tries int) (least float64, err error) {
	for k := range tries {
		cost, err := run()
		if err != nil {
			return 0, err
		}
		if k == 0 || cost < least {
			least = cost
		}
	}
	return least, nil
}
