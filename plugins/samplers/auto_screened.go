package samplers

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/marginal"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// A screen between two others must cost levelSaving times less than the finer, and as many times more than the coarser.
	levelSaving = 5
	// Hamiltonian steps pay from hamiltonianDim coefficients, where Crank–Nicolson steps on a fitted Gaussian grow
	// short, and if a solve costs hamiltonianSaving evaluations of the screen, about what two trajectories take.
	hamiltonianDim, hamiltonianSaving = 8, 20
	// Otherwise a subchain costs about as much as the solve that follows it, within these lengths.
	shortestSubchain, longestSubchain = 4, 32
)

// screenedByProjection reports whether the approximation is one that holds far from the posterior
// too. It can then drive the chains with no fit to the full model, each of whose draws would cost a solve.
func screenedByProjection(request sdk.SamplerRequest) bool {
	return request.Approximation != nil && request.Approximation.Called() && request.Approximation.Posterior().Model.Info().Projectable
}

// newAutoScreened makes delayed acceptance on that the first attempt, and auto's other methods the next.
func newAutoScreened(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	if request.Attempt > 0 {
		request.Attempt, request.Approximation = request.Attempt-1, nil
		next, err := newAuto(ctx, request)
		return laterAttempt{next}, err
	}
	screens := chooseScreens(request)
	coarsest, finer := screens[len(screens)-1], request.Target
	if len(screens) > 1 {
		finer = screens[len(screens)-2]
	}
	saving := float64(cost.PerPoint(finer) / cost.PerPoint(coarsest))
	settings := delayedSettings{errorModel: true, subchain: int(min(max(saving, shortestSubchain), longestSubchain))}
	if coarsest.HasGradient() && coarsest.Dim() >= hamiltonianDim && saving >= hamiltonianSaving && len(marginal.Eligible(request.Target)) == 0 {
		settings.hamiltonian, settings.subchain = true, 0
	}
	s, err := newDelayed(ctx, request, screens, settings)
	s.info.Attempts = 2
	return s, err
}

// chooseScreens returns the approximation, after those of the models between it and the target that are worth a level.
func chooseScreens(request sdk.SamplerRequest) (screens []*sdk.Target) {
	var between []*sdk.Target
	for _, address := range slices.Sorted(maps.Keys(request.Others)) {
		between = append(between, request.Others[address])
	}
	slices.SortStableFunc(between, func(a, b *sdk.Target) int { return cmp.Compare(cost.PerPoint(b), cost.PerPoint(a)) })
	finer := cost.PerPoint(request.Target)
	for _, screen := range between {
		if own := cost.PerPoint(screen); levelSaving*own <= finer && own >= levelSaving*cost.PerPoint(request.Approximation) {
			screens, finer = append(screens, screen), own
		}
	}
	return append(screens, request.Approximation)
}

// laterAttempt counts one attempt before a sampler's own.
type laterAttempt struct{ sdk.Sampler }

func (l laterAttempt) Info() sdk.SamplerInfo {
	info := l.Sampler.Info()
	info.Attempts++
	return info
}
