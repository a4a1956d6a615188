package modflow6

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// defaultProgram is MODFLOW 6 on the PATH.
	defaultProgram = "mf6"
	// maxLayerFactors is the most layers that get a multiplier each.
	maxLayerFactors = 10
	// The sigmas of multipliers: a factor of 2 for a property of the ground, and about 30% for one that is better known.
	wideSigma, narrowSigma = 0.7, 0.25
)

// multiplier is one unknown of a first workflow, which scales a variable in all packages of a type.
type multiplier struct {
	name, label, description string
	sigma                    float64
	// layers is 0 unless it has an entry for each.
	layers int
}

// draft implements [sdk.ForwardType.Draft].
func draft(ctx context.Context, request sdk.DraftRequest) (sdk.Draft, error) {
	sim, err := input.Read(request.File)
	if fault, ok := errors.AsType[*input.Error](err); ok {
		return sdk.Draft{}, &sdk.Error{Problem: fault.Place.String() + ": " + fault.Problem, Remedy: fault.Remedy}
	} else if err != nil {
		return sdk.Draft{}, err
	}
	var w drafting.Writer
	w.Comment("A first inversion of a MODFLOW 6 simulation. Each unknown multiplies a property of the model's files.")
	w.Comment("EDIT the priors: sigma is the sd of the natural logarithm, so 0.7 is a factor of 2.")
	multipliers := multipliersOf(sim)
	for _, m := range multipliers {
		m.writePrior(&w)
	}
	writeForward(&w, sim, request.Written(sim.Path), multipliers)
	info, err := writeReadings(ctx, &w, sim)
	switch {
	case len(sim.Unsupported) > 0:
		w.Comment("The program has no gradient, so this is an ensemble smoother, which is approximate.")
		w.Line("sampler \"ensemble\" \"main\" {")
	case cost.Of(info).Expensive():
		w.Comment("The Gaussian at the mode is quick, and the run says how far off it is. For exact draws, write \"auto\".")
		w.Line("sampler \"laplace\" \"main\" {")
	default:
		w.Line("sampler \"auto\" \"main\" {")
	}
	w.Line("model = forward.site\n}")
	return w.Draft(), err
}

func (m multiplier) writePrior(w *drafting.Writer) {
	w.Line("\nprior \"lognormal\" %q {\ndescription = %q", m.name, "Multiplies the "+m.description)
	if m.layers > 0 {
		w.Line("size = %d", m.layers)
	}
	w.Line("mu = 0\nsigma = %g\n}", m.sigma)
}

func writeForward(w *drafting.Writer, sim *simulation.Simulation, path string, multipliers []multiplier) {
	w.Line("\nforward \"modflow6\" \"site\" {\nsimulation = %s", drafting.Quote(path))
	var unsupported, names []string
	for _, u := range sim.Unsupported {
		if !slices.Contains(unsupported, u.Name) {
			unsupported = append(unsupported, u.Name)
		}
	}
	if unsupported != nil {
		w.Line("program = [%q]", defaultProgram)
		w.Note("bayesflow does not solve %s, so the workflow runs MODFLOW itself.", strings.Join(unsupported, ", or "))
		if _, err := exec.LookPath(defaultProgram); err != nil {
			w.Note("To do: %s is not on the PATH. Install it, or give its path in program.", defaultProgram)
		}
	}
	for _, m := range multipliers {
		value := "prior." + m.name
		if names = append(names, m.label); m.layers > 0 {
			value += "[layer - 1]"
		}
		w.Line("\nscale %q { by = %s }", m.label, value)
	}
	w.Line("}")
	w.Note("The unknowns multiply %s. Their priors are guesses: edit them.", strings.Join(names, ", "))
}

// multipliersOf returns those of the properties that a simulation has, and that act in it.
func multipliersOf(sim *simulation.Simulation) []multiplier {
	all := []multiplier{{name: "k", label: "npf.k", description: "conductivity", sigma: wideSigma}}
	if layers := sim.Grid.Layers; layers > 1 && layers <= maxLayerFactors {
		all[0].layers, all[0].description = layers, "conductivity of each layer"
	}
	add := func(name, kind, variable, description string, sigma float64) {
		packages, _ := sim.Find(kind + "6")
		if _, hidden := sim.Find(kind); hidden {
			kind += "6"
		}
		if slices.ContainsFunc(packages, func(p *simulation.Package) bool { return acts(p, variable) }) {
			all = append(all, multiplier{name: name, label: kind + "." + variable, description: description, sigma: sigma})
		}
	}
	if sim.Grid.Layers > 1 {
		add("k_vertical", "npf", "k33", "vertical conductivity", wideSigma)
	}
	if sim.Storage != nil && slices.ContainsFunc(sim.Steps, func(s simulation.Step) bool { return s.Transient }) {
		if add("ss", "sto", "ss", "specific storage", wideSigma); slices.Contains(sim.Storage.Convertible, true) {
			add("sy", "sto", "sy", "specific yield", narrowSigma)
		}
	}
	add("recharge", "rch", "recharge", "recharge", narrowSigma)
	for _, kind := range []string{"riv", "drn", "ghb"} {
		add(kind+"_cond", kind, "cond", fmt.Sprintf("conductance of %s", strings.ToUpper(kind)), wideSigma)
	}
	add("streambed_k", "sfr", "rhk", "conductivity of the streambed", wideSigma)
	return all
}

// acts reports whether a package has a variable that is not 0 throughout.
func acts(p *simulation.Package, variable string) bool {
	return slices.ContainsFunc(p.Variables, func(v *simulation.Variable) bool {
		return v.Name == variable && slices.ContainsFunc(v.Spans, func(s simulation.Span) bool {
			return s.Series != nil || slices.ContainsFunc(s.Values, func(value float64) bool { return value != 0 })
		})
	})
}
