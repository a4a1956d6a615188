package samplers

import (
	"context"
	"fmt"
	"slices"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Delayed acceptance (Christen and Fox 2005), with a subchain on the cheap model for
// each proposal (Liu 2001, section 9.4; Lykkegaard et al. 2023).

// directEvery is the period of the moves that pass over the screen. They reach
// the places to which it gives too little density, or none.
const directEvery = 5

func delayedType() sdk.SamplerType {
	return sdk.SamplerType{
		Schema: sdk.Schema{
			Name:    "delayed_acceptance",
			Example: "screen = forward.cheap",
			Doc: "Runs short chains on a cheap model, and lets the finer one in model accept or reject where each ends. " +
				"The draws follow the finer model's posterior, however poor the cheap one is.",
			Arguments: []sdk.Argument{
				{Name: "screen", Type: sdk.ModelType, Required: true, Doc: "The cheap model."},
				{
					Name: "subchain", Type: cty.Number, Range: sdk.Whole(1, 10_000),
					Doc: "The steps on the cheapest screen for each solve of the model above it. The default is 16 for a screen in " +
						"closed form, and otherwise 4, or 2 Hamiltonian steps.",
				},
				{
					Name: "coarser", Type: cty.List(sdk.ModelType),
					Doc: "Further screens, each cheaper than the one before, whose subchains propose to that one.",
				},
				{
					Name: "steps", Type: cty.String, Choices: []string{"walk", "hamiltonian"}, Default: cty.StringVal("walk"),
					Doc: "The steps on the cheapest screen. Hamiltonian ones suit many unknowns, and need that screen's gradient alone.",
				},
				{
					Name: "error_model", Type: cty.Bool, Default: cty.True,
					Doc: "Whether warm-up learns the mean and covariance of the screen's error, and corrects the screen by them.",
				},
			},
		},
		New: func(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
			config := request.Config
			screens, err := readScreens(config, request.Others)
			if err != nil {
				return nil, err
			}
			settings := delayedSettings{subchain: config.Int("subchain"), errorModel: config.Bool("error_model"), hamiltonian: config.Text("steps") == "hamiltonian"}
			if settings.hamiltonian && !screens[len(screens)-1].HasGradient() {
				return nil, config.Errorf("steps", "Hamiltonian steps need the gradient of the cheapest screen, which has none").
					Fix(`Leave steps out, or screen by a reduction with a gradient, such as "lsscm".`)
			}
			return newDelayed(ctx, request, screens, settings)
		},
	}
}

// readScreens returns the posteriors under the screens, the finest first.
func readScreens(config sdk.Config, others map[string]*sdk.Target) (screens []*sdk.Target, err error) {
	addresses := []string{config.Model("screen")}
	if config.Has("coarser") {
		for _, reference := range config.Get("coarser").AsValueSlice() {
			addresses = append(addresses, sdk.Config{Value: reference}.Text("model"))
		}
	}
	for _, address := range addresses {
		if others[address] == nil {
			return nil, fmt.Errorf("the request lacks the posterior under %s", address)
		}
		screens = append(screens, others[address])
	}
	return screens, nil
}

// delayedSettings has a subchain of 0 for the default.
type delayedSettings struct {
	subchain                int
	errorModel, hamiltonian bool
}

// delayedPlan is what the chains share.
type delayedPlan struct {
	delayedSettings
	// screens are ever cheaper.
	screens []*sdk.Target
	// linear names the unknowns that are integrated out under all models.
	linear []string
	// modes is nil unless there are several to jump between.
	modes *mixture
}

// newDelayed integrates out what is linear under all models, unless the steps are Hamiltonian. Only
// the rest is screened, and the linear unknowns are drawn exactly under the finest model.
func newDelayed(ctx context.Context, request sdk.SamplerRequest, screens []*sdk.Target, settings delayedSettings) (sampler, error) {
	target, plan := request.Target, delayedPlan{delayedSettings: settings, screens: screens, linear: marginal.Eligible(request.Target)}
	for _, screen := range screens {
		eligible := marginal.Eligible(screen)
		plan.linear = slices.DeleteFunc(plan.linear, func(name string) bool { return plan.hamiltonian || !slices.Contains(eligible, name) })
	}
	split, err := marginal.New(ctx, target, plan.linear...)
	if err != nil {
		return sampler{}, err
	}
	dim := len(split.Kept)
	if dim == 0 {
		return newExact(split), nil
	}
	if plan.subchain == 0 {
		plan.subchain = plan.usualSubchain()
	}
	if modes := modeMixture(split.Density(target), request.Modes); len(modes.Components) > 1 {
		plan.modes = modes
	}
	steps := moveStepSizes{walkStepSize(dim), pcnStepSize()}
	memory := delayedMemory{Gaussian: adaptiveGaussian{Gaussian: modeGaussian(target, request.Modes[0], split.Kept, true)}, Screened: steps, Direct: steps}
	warmup := 300 + 20*min(dim, 100)
	if plan.hamiltonian {
		// Nearly every iteration is an independent draw, and the metric starts from the mode's.
		memory.Leap, warmup = leapStepSize(dim), 100
	}
	return sampler{
		info: sdk.SamplerInfo{Method: plan.method(), Warmup: warmup, Stats: []string{acceptanceRate}},
		kernel: func(target *sdk.Target) sdk.Kernel {
			return &delayedKernel{delayedPlan: plan, fine: newMover(split, target), memory: memory, levels: make([]level, len(screens)-1)}
		},
	}.integrating(plan.linear), nil
}

func (p *delayedPlan) usualSubchain() int {
	switch {
	case p.hamiltonian:
		return 2
	case p.screens[len(p.screens)-1].Called():
		return 4
	default:
		return 16
	}
}

func (p *delayedPlan) method() string {
	method := "delayed acceptance"
	if len(p.screens) > 1 {
		method += fmt.Sprintf(" over %d levels", 1+len(p.screens))
	}
	if method += fmt.Sprintf(" with subchains of %d", p.subchain); p.hamiltonian {
		method += " Hamiltonian steps"
	}
	if p.errorModel {
		method += " and an error model"
	}
	return method
}

type moveStepSizes struct {
	Walk stepSize `stored:"Walk"`
	PCN  stepSize `stored:"Crank"`
}

type delayedMemory struct {
	Current *marginal.Value `stored:"Current"`
	// ScreenValue is the screen's value at Current, or at an earlier position.
	ScreenValue *marginal.Value  `stored:"Shadow"`
	Gaussian    adaptiveGaussian `stored:"Shape"`
	Screened    moveStepSizes    `stored:"Screened"`
	Direct      moveStepSizes    `stored:"Direct"`
	Error       errorModel       `stored:"Error"`
	// Coarser has the error of each further screen against the one before.
	Coarser []errorModel `stored:"Coarser"`
	Leap    stepSize     `stored:"Leap"`
}

type delayedKernel struct {
	delayedPlan
	// coarse moves on the corrected screen. It is nil until that is built.
	fine, coarse *mover
	levels       []level
	end          marginal.Value
	memory       delayedMemory
}

func (k *delayedKernel) Memory() any { return &k.memory }

func (k *delayedKernel) Step(ctx context.Context, state *sdk.State) error {
	m := &k.memory
	if err := k.fine.begin(ctx, &m.Current, state); err != nil {
		return err
	}
	if k.errorModel && state.Iteration < state.Warmup {
		changed, err := k.learnErrors(ctx, state)
		if err != nil {
			return err
		}
		if changed {
			k.coarse, m.ScreenValue = nil, nil
			clear(k.levels)
		}
	}
	if state.Iteration%directEvery == directEvery-1 {
		if err := k.randomMove(ctx, state, k.fine, m.Current, &m.Direct); err != nil {
			return err
		}
	}
	if err := k.evaluateScreen(ctx); err != nil {
		return err
	}
	if err := k.screened(ctx, state); err != nil {
		return err
	}
	// A chain that jumps between modes would stretch the gaussian over all of them.
	if k.modes == nil {
		m.Gaussian.learn(state, m.Current.Free, k.fine.z, &m.Screened.Walk, &m.Screened.PCN, &m.Direct.Walk, &m.Direct.PCN, &m.Leap)
	}
	k.fine.publish(m.Current, state)
	return nil
}

// evaluateScreen builds the corrected screen if need be, and evaluates it at the current position.
func (k *delayedKernel) evaluateScreen(ctx context.Context) (err error) {
	m := &k.memory
	if k.coarse == nil {
		if k.coarse, err = k.corrected(ctx, 0); err != nil {
			return err
		}
	}
	if m.ScreenValue == nil {
		m.ScreenValue = k.coarse.NewValue(nil)
	} else if slices.Equal(m.ScreenValue.Free, m.Current.Free) {
		return nil
	}
	copy(m.ScreenValue.Free, m.Current.Free)
	return k.coarse.Evaluate(ctx, m.ScreenValue)
}

// randomMove makes a move that is picked at random, and so is reversible however often it is repeated.
func (k *delayedKernel) randomMove(ctx context.Context, state *sdk.State, on *mover, v *marginal.Value, steps *moveStepSizes) (err error) {
	switch u := state.Rand.Float64(); {
	case k.modes != nil && u < 0.4:
		_, err = on.jump(ctx, state, v, k.modes)
	case u < 0.7:
		_, err = on.pcnStep(ctx, state, v, k.memory.Gaussian.Gaussian, &steps.PCN)
	default:
		_, err = on.walk(ctx, state, v, k.memory.Gaussian.Gaussian, &steps.Walk)
	}
	return err
}

// screened runs a subchain from x to y, which is reversible under the screen's
// density s. It accepts y with the ratio π(y)·s(x) / (π(x)·s(y)).
func (k *delayedKernel) screened(ctx context.Context, state *sdk.State) error {
	m := &k.memory
	k.end.Set(m.ScreenValue)
	if err := k.subchainFrom(ctx, state, 0, k.coarse, &k.end); err != nil {
		return err
	}
	if state.Stats[0] = 0; slices.Equal(k.end.Free, m.Current.Free) {
		return nil
	}
	copy(k.fine.trial.Free, k.end.Free)
	probability, err := k.fine.tryProposal(ctx, state, m.Current, m.ScreenValue.LogDensity()-k.end.LogDensity(), &stepSize{})
	if state.Stats[0] = probability; slices.Equal(k.end.Free, m.Current.Free) {
		m.ScreenValue.Set(&k.end)
	}
	return err
}
