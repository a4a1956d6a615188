package samplers

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Multilevel delayed acceptance (Lykkegaard et al. 2023): a step on one screen is itself
// a step of delayed acceptance, whose subchain runs on the next coarser one.

// level is a screen below the first.
type level struct {
	// mover is on the corrected screen. It is nil until that is built.
	*mover
	start, end *marginal.Value
}

// subchainOn returns the length of a subchain on a screen, counted from the finest. Each of the
// coarsest's steps costs least, and a step on any other is worth a whole subchain.
func (p *delayedPlan) subchainOn(depth int) int {
	if depth < len(p.screens)-1 {
		return middleSubchain
	}
	return p.subchain
}

// middleSubchain lets a second proposal make up for one that was rejected.
const middleSubchain = 2

// learnErrors lets each screen learn how it differs from the model above it. It reports whether that changed.
func (k *delayedKernel) learnErrors(ctx context.Context, state *sdk.State) (changed bool, err error) {
	m, finer := &k.memory, k.fine.Target
	if m.Coarser == nil {
		m.Coarser = make([]errorModel, len(k.screens)-1)
	}
	for depth, screen := range k.screens {
		e := &m.Error
		if depth > 0 {
			e, finer = &m.Coarser[depth-1], k.screens[depth-1].Clone()
		}
		now, err := e.learn(ctx, state, k.fine, m.Current, finer, screen)
		if err != nil {
			return false, err
		}
		changed = changed || now
	}
	return changed, nil
}

// corrected returns a mover on a screen, with the errors of all screens down to it added.
func (k *delayedKernel) corrected(ctx context.Context, depth int) (*mover, error) {
	sum := k.memory.Error
	for _, e := range k.memory.Coarser[:min(depth, len(k.memory.Coarser))] {
		if sum.Factors = slices.Concat(sum.Factors, e.Factors); sum.Mean == nil {
			sum.Mean = e.Mean
		} else if e.Mean != nil {
			sum.Mean = floats.AddTo(make([]float64, len(e.Mean)), sum.Mean, e.Mean)
		}
	}
	// A density with the error's covariance integrated out has no gradient.
	if k.hamiltonian && depth == len(k.screens)-1 {
		sum.Factors = nil
	}
	return sum.correct(ctx, k.screens[depth], k.linear)
}

// subchainFrom moves a value on the screen of some depth by a whole subchain, which is reversible under that screen's density.
func (k *delayedKernel) subchainFrom(ctx context.Context, state *sdk.State, depth int, on *mover, v *marginal.Value) (err error) {
	for step := 0; step < k.subchainOn(depth) && v.Finite() && err == nil; step++ {
		switch {
		case depth < len(k.screens)-1:
			err = k.delegate(ctx, state, depth+1, on, v)
		case k.hamiltonian && (k.modes == nil || state.Rand.Float64() < 0.5):
			_, err = on.leap(ctx, state, v, k.memory.Gaussian.Gaussian, &k.memory.Leap)
		default:
			err = k.randomMove(ctx, state, on, v, &k.memory.Screened)
		}
	}
	return err
}

// delegate makes one step on a finer screen, which accepts or rejects the end of a subchain on that of the given depth.
func (k *delayedKernel) delegate(ctx context.Context, state *sdk.State, depth int, finer *mover, v *marginal.Value) (err error) {
	l := &k.levels[depth-1]
	if l.mover == nil {
		if l.mover, err = k.corrected(ctx, depth); err != nil {
			return err
		}
		l.start, l.end = l.NewValue(nil), l.NewValue(nil)
	}
	copy(l.start.Free, v.Free)
	if err := l.Evaluate(ctx, l.start); err != nil {
		return err
	}
	l.end.Set(l.start)
	if err := k.subchainFrom(ctx, state, depth, l.mover, l.end); err != nil || slices.Equal(l.end.Free, v.Free) {
		return err
	}
	copy(finer.trial.Free, l.end.Free)
	_, err = finer.tryProposal(ctx, state, v, l.start.LogDensity()-l.end.LogDensity(), &stepSize{})
	return err
}
