package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
)

func pages(t *testing.T) []string {
	docs, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if len(docs) == 0 {
		t.Fatal("there are no docs")
	}
	return append(docs, filepath.Join(root, "README.md"), filepath.Join(root, "CONTRIBUTING.md"))
}

// fenced returns a page's code blocks in one language.
func fenced(page, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func TestEveryExampleParsesAndEveryCompleteOneRuns(t *testing.T) {
	t.Parallel()
	complete := 0
	for _, path := range pages(t) {
		for _, example := range fenced(read(t, path), "hcl") {
			if _, diagnostics := hclsyntax.ParseConfig([]byte(example), path, hcl.InitialPos); diagnostics.HasErrors() {
				t.Error(diagnostics)
			}
			if strings.Contains(example, "prior \"") && strings.Contains(example, "simulate ") && strings.Contains(example, "sampler \"") {
				w := newWorkspace(t)
				w.write("example.hcl", example)
				w.bayesflow("run", "example.hcl", "--strict")
				complete++
			}
		}
	}
	if complete == 0 {
		t.Error("no complete example was found")
	}
}

func TestTheTutorialWorksWordForWord(t *testing.T) {
	needStudies(t)
	t.Parallel()
	if _, err := os.Stat("/bin/sh"); err != nil {
		t.Skip("it is written for a Unix shell")
	}
	w, page := newWorkspace(t), read(t, filepath.Join(root, "docs", "tutorial.md"))
	command, output := w.command("sh", "-ec", strings.Join(fenced(page, "sh"), ""))
	if err := command.Run(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	files := read(t, w.path("site", "workflow.hcl")) + read(t, w.path("site", "logger.csv")) + read(t, w.path("site", "wells.csv")) +
		read(t, w.path("drifting", "correlated.hcl"))
	for _, quoted := range append(fenced(page, "hcl"), fenced(page, "csv")...) {
		if !strings.Contains(files, quoted) {
			t.Errorf("the template does not hold:\n%s", quoted)
		}
	}
	before, after := w.summary("drifting/workflow.run").Samplers["main"], w.summary("drifting/correlated.run").Samplers["main"]
	if len(before.Findings) != 1 || !strings.Contains(before.Findings[0].Message, "correlated {") {
		t.Errorf("the drifting loggers give the findings %v", before.Findings)
	}
	if a, b := before.Unknowns["storativity"], after.Unknowns["storativity"]; !(a.Q05[0] > 2e-4 && b.Q05[0] < 2e-4 && 2e-4 < b.Q95[0]) {
		t.Errorf("the storativity is from %g, and after the remedy from %g to %g", a.Q05[0], b.Q05[0], b.Q95[0])
	}
	// The readings were made with the solution of Theis, from these values.
	s := w.summary("site/workflow.run").Samplers["main"]
	for name, truth := range map[string]float64{"transmissivity": 450, "storativity": 2e-4, "sigma": 0.01} {
		if u := s.Unknowns[name]; !(float64(u.Mean[0]-4*u.SD[0]) < truth && truth < float64(u.Mean[0]+4*u.SD[0])) {
			t.Errorf("%s is %g ± %g, want %g", name, u.Mean[0], u.SD[0], truth)
		}
	}
}

func TestTheBlockReferenceIsCurrent(t *testing.T) {
	t.Parallel()
	path, generated := filepath.Join(root, "docs", "blocks.md"), newWorkspace(t).bayesflow("describe", "--markdown")
	if *update {
		if err := os.WriteFile(path, []byte(generated), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if read(t, path) != generated {
		t.Error("docs/blocks.md differs from the schemas; run this test with -update")
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, path := range pages(t) {
		for _, match := range regexp.MustCompile(`\]\(([^)#:\s]+)(#[^)]*)?\)`).FindAllStringSubmatch(read(t, path), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), match[1])); err != nil {
				t.Errorf("%s links to %s", path, match[1])
			}
		}
	}
}
