package samplers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/infer/cost"
	"github.com/bayesflow-go/bayesflow/internal/infer/dataspace"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The limits by which auto picks a method. docs/samplers.md has them as a table.
// A resumed run picks again, so to change them is to change the checkpoint format.
const (
	// maxMixtureDim is the most dimensions in which a mixture is fitted. The efficiency
	// of importance sampling falls exponentially with the dimension.
	maxMixtureDim = 20
	// maxTemperedDim is the most in which auto tempers. There a population of
	// defaultParticles has only 20 for each dimension to fit its proposals to.
	maxTemperedDim = 50

	// minModeWeight is the weight from which a mode after the first matters. To
	// lose a lighter one costs about 0.01 nats, a tenth of what is trusted by default.
	minModeWeight = 0.01
	// thinRidgeCurvature is the curvature from which a ridge is so thin that a
	// mixture can miss its ends and yet seem efficient.
	thinRidgeCurvature = 10
	// maxRidgeDim is the most dimensions in which such a ridge is tempered. In more,
	// a population is too small to fit the many components that follow a ridge.
	maxRidgeDim = 6
	// maxRidgeComponents is the most components of a mixture that is trusted on such a
	// ridge. A fit that took more was still finding new stretches of it.
	maxRidgeComponents = 7
	// ridgeModes is the number of modes that a tempered ridge counts as, which gives
	// the proposals of smc nearly their most components.
	ridgeModes = 16
)

// Grades of a mixture's efficiency, the effective share of an importance sample from it.
const (
	// Below poorEfficiency most proposals are wasted, so any other method is preferred.
	poorEfficiency = 0.2
	// From fairEfficiency nearly every other solve gives an independent draw, which
	// neither screening nor tempering improves on.
	fairEfficiency = 0.6
	// At goodEfficiency a fit may stop. The defensive share and the heavy tails
	// keep even a Gaussian posterior not far above it.
	goodEfficiency = 0.7
)

func autoType() sdk.SamplerType {
	return sdk.SamplerType{
		Schema: sdk.Schema{
			Name: "auto",
			Doc: "Picks a method from the problem's structure, and says which. Unknowns that are linear, or linear given the " +
				"others, are integrated out and drawn exactly. The rest are sampled with a fitted mixture, nuts, pcn, smc or " +
				"delayed acceptance. Where one method does not work it tries the next, within a budget.",
		},
		General: true,
		New:     newAuto,
	}
}

// method makes a sampler. It returns none if it finds that it cannot serve.
type method struct {
	name  string
	build func(context.Context) (*sampler, error)
}

// newAuto returns the method whose turn it is, of those that suit the posterior.
func newAuto(ctx context.Context, request sdk.SamplerRequest) (sdk.Sampler, error) {
	if request.ResumedFrom == 1 {
		return newAutoOfFormat1(ctx, request)
	}
	if dataspace.Suits(request.Target) {
		return newAutoInDataSpace(ctx, request)
	}
	if screenedByProjection(request) {
		return newAutoScreened(ctx, request)
	}
	p, err := newAutoProblem(ctx, request)
	if err != nil {
		return nil, err
	}
	methods, turn := p.methods(), 0
	for k, m := range methods {
		s, err := m.build(ctx)
		if err != nil {
			return nil, err
		}
		if s == nil {
			continue
		}
		if left := len(methods) - 1 - k; turn == request.Attempt || left == 0 {
			s.info.Attempts = request.Attempt + 1 + left
			return relabelled(*s, p.cell), nil
		}
		turn++
	}
	return nil, errors.New("no method suits this posterior")
}

// methods returns those that suit the posterior, the most promising first. The last always serves.
func (p *autoProblem) methods() []method {
	target := p.request.Target
	if p.dim() == 0 && !p.split.Varying() {
		return []method{{"exact", p.exact}}
	}
	var methods []method
	add := func(suits bool, m method) {
		if suits && !slices.ContainsFunc(methods, func(known method) bool { return known.name == m.name }) {
			methods = append(methods, m)
		}
	}
	mixture, tempering, nuts := method{"mixture", p.independence}, method{"smc", p.tempering}, method{"nuts", p.nuts}
	expensive, several := cost.OfTarget(target).Expensive(), secondaryModes(p.modes) > 0
	temperable := p.dim() > 0 && p.dim() <= maxTemperedDim && improper(target.Unknowns()) == nil
	// Screening yields at most one independent draw for each solve, and a fair mixture nearly does that.
	screened, enough := p.request.Approximation != nil && expensive, poorEfficiency
	if screened {
		enough = fairEfficiency
	}
	add(p.dim() == 0, method{"truncated", p.truncated})
	// Only tempering from the prior can make up for a search that may have missed modes.
	add(temperable && !expensive && (p.request.ModesInDoubt || p.onThinRidge()), tempering)
	add(p.proposal != nil && p.efficiency >= enough, mixture)
	add(screened && (p.dim() <= maxMixtureDim || !target.HasGradient()), method{"delayed", p.delayed})
	add(temperable && several, tempering)
	add(p.isField(), method{"subspace", p.subspace})
	add(target.HasGradient() && (p.proposal == nil || !several), nuts)
	add(p.proposal != nil, mixture)
	add(temperable && !expensive, tempering)
	add(target.HasGradient(), nuts)
	add(true, method{"pcn", p.pcn})
	return methods
}

// integrating adds to the method's description which unknowns are integrated out.
func (s sampler) integrating(names []string) sampler {
	if len(names) > 0 {
		s.info.Method += fmt.Sprintf("; %s integrated out and drawn exactly", strings.Join(names, ", "))
	}
	return s
}

// secondaryModes counts the modes after the first that matter.
func secondaryModes(modes []sdk.Mode) (n int) {
	for _, mode := range modes[1:] {
		if mode.Weight >= minModeWeight {
			n++
		}
	}
	return n
}

// improper returns the first unknown with an improper prior, or nil.
func improper(unknowns sdk.Unknowns) *sdk.Unknown {
	if i := slices.IndexFunc(unknowns, func(u sdk.Unknown) bool { return u.Prior.Improper }); i >= 0 {
		return &unknowns[i]
	}
	return nil
}
