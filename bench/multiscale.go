package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

var (
	chosenProblems = flag.String("problems", "zones,field,modflow", "for the study multiscale: the problems, separated by commas")
	chosenRoutes   = flag.String("routes", "", "for the study multiscale: some of gmsfem+pod, gmsfem, pod and lsscm, the last not first, in place of each problem's own")
	largeCells     = flag.Int("cells", 0, "for the study multiscale: the cells along a side, in place of each problem's own")
	routeLimit     = flag.Duration("limit", 30*time.Minute, "for the study multiscale: the processor time after which a run is given up")
)

// route is some reductions, the last of which is sampled.
type route struct {
	name, blocks, model string
	// counted says that it would take hours. It runs on a small grid, and its solves are charged at the cost of large ones.
	counted bool
}

func routes() []route {
	const gmsfem = "reduction \"gmsfem\" \"coarse\" {\n  model = forward.site\n}\n"
	top := func(kind, model, more string) string {
		return fmt.Sprintf("reduction %q \"top\" {\n  model = %s\n%s}\n", kind, model, more)
	}
	return []route{
		{"gmsfem+pod", gmsfem + top("pod", "reduction.coarse", ""), "reduction.top", false},
		{"gmsfem", gmsfem, "reduction.coarse", false},
		{"pod", top("pod", "forward.site", ""), "reduction.top", false},
		{"lsscm", top("lsscm", "forward.site", "  order = 1\n"), "reduction.top", true},
	}
}

// multiscale prints what each reduction saves on large grids, in processor time.
func multiscale(c command) error {
	fmt.Print("| Problem | Route | Size | Set-up | Full solves | Evaluation | Gain | Whole run | Gain | Verdict |\n|---|---|---|---|---|---|---|---|---|---|\n")
	for _, p := range largeProblems() {
		if slices.Contains(strings.Split(*chosenProblems, ","), p.name) {
			if err := c.measureRoutes(p); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c command) measureRoutes(p largeProblem) error {
	full, err := c.runRoute(p, route{name: "full", model: "forward.site", counted: true})
	if err != nil || full.sampler == nil {
		return fmt.Errorf("%s: the full model's run on the small grid did not end: %w", p.name, err)
	}
	// solve is the time of one on the large grid. A gradient is charged as one too, which favours the full model.
	solve := 0.0
	for _, name := range strings.Split(cmp.Or(*chosenRoutes, p.routes), ",") {
		k := slices.IndexFunc(routes(), func(r route) bool { return r.name == name })
		if k < 0 || routes()[k].counted && solve == 0 {
			return fmt.Errorf("there is no route %q, or it cannot come first", name)
		}
		run, err := c.runRoute(p, routes()[k])
		if err != nil {
			return err
		} else if run.sampler == nil {
			fmt.Printf("| %s | %s | | | | | | over %s | | unfinished |\n", p.name, name, *routeLimit)
			continue
		}
		if solve == 0 {
			solve = run.solve()
			fmt.Printf("| %s | full | | | %d | %s | | %s | | %s |\n", p.name, full.sampler.Verification.FullSolves, duration(solve), duration(solve*float64(full.sampler.Verification.FullSolves)), full.sampler.Verification.Verdict)
		}
		fmt.Println(run.line(p.name, routes()[k], solve, solve*float64(full.sampler.Verification.FullSolves)))
	}
	return nil
}

func duration(seconds float64) string { return result.Seconds(result.Number(seconds)) }

// solve returns the time of verifying, which does little but solve the full model, for each of the run's solves.
// A few of those fall in other stages, so it errs in favour of the full model.
func (r *stagedRun) solve() float64 {
	return r.spent("verifying") / float64(r.sampler.Verification.FullSolves)
}

func (r *stagedRun) line(problem string, how route, solve, wholeFull float64) string {
	v, whole := r.sampler.Verification, r.total()
	evaluation, setUp := r.lastRound()/float64(r.sampler.Evaluations), duration(r.spent("building reduction", "refining"))
	if how.counted {
		return fmt.Sprintf("| %s | %s | | | %d | | | %s | %.1fx | %s |", problem, how.name, v.FullSolves, duration(solve*float64(v.FullSolves)), wholeFull/solve/float64(v.FullSolves), v.Verdict)
	}
	return fmt.Sprintf("| %s | %s | %s | %s | %d | %s | %.0fx | %s | %.1fx | %s, %s |", problem, how.name, r.sizes(), setUp, v.FullSolves,
		duration(evaluation), solve/evaluation, duration(whole), wholeFull/whole, v.Verdict, v.Divergence)
}

// sizes lists the functions of the refined reductions.
func (r *stagedRun) sizes() string {
	var sizes []string
	for _, note := range r.sampler.Verification.Repairs {
		var from, to int
		if _, rest, found := strings.Cut(note, ", from "); found {
			if n, _ := fmt.Sscanf(rest, "%d to %d", &from, &to); n == 2 {
				sizes = append(sizes, fmt.Sprint(to))
			}
		}
	}
	return strings.Join(sizes, ", ")
}

func (c command) runRoute(p largeProblem, how route) (*stagedRun, error) {
	dir, err := os.MkdirTemp(c.dir, p.name)
	if err != nil {
		return nil, err
	}
	cells, repair := cmp.Or(*largeCells, p.cells), "  tolerance = 0.1\n  repair = \"reduced\"\n"
	if how.counted {
		cells = p.fewCells
	}
	if how.blocks == "" {
		repair = ""
	}
	text, err := p.write(dir, cells)
	text += fmt.Sprintf("\n%s\nsampler \"auto\" \"main\" {\n  model = %s\n  ess = 400\n%s}\n", how.blocks, how.model, repair)
	workflow := filepath.Join(dir, "workflow.hcl")
	if err == nil {
		err = os.WriteFile(workflow, []byte(text), 0o666)
	}
	if err != nil {
		return nil, err
	}
	log.Printf("%s by %s, %d cells across", p.name, how.name, cells)
	return c.runStaged(workflow, routeLimit.Seconds())
}
