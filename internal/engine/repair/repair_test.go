package repair

import (
	"context"
	"errors"
	"io/fs"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/engine/verify"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// toy is a model that only records what is done to it.
type toy struct {
	name     string
	upstream *toy
	// buildErr and refineErr are what those calls return. A stubborn toy can do no better.
	buildErr, refineErr error
	stubborn            bool
	// formula says that it is evaluated in place, at a cost.
	formula bool
	cost    float64
	// request is that of its latest refinement.
	request *model.Refinement
}

func (m *toy) Address() string     { return m.name }
func (m *toy) Info() sdk.ModelInfo { return sdk.ModelInfo{Cost: m.cost} }
func (m *toy) InPlace() bool       { return m.formula }
func (m *toy) Reduced() bool       { return m.upstream != nil }
func (m *toy) Refines() bool       { return true }
func (m *toy) Exports() bool       { return true }
func (m *toy) Projects() bool      { return false }

func (m *toy) Full() *toy {
	if !m.Reduced() {
		return m
	}
	return m.upstream.Full()
}

func (m *toy) Reductions() []*toy {
	if !m.Reduced() {
		return nil
	}
	return append(m.upstream.Reductions(), m)
}

func (m *toy) Build(ctx context.Context) error {
	if m.Reduced() && m.buildErr == nil {
		return m.upstream.Build(ctx)
	}
	return m.buildErr
}

func (m *toy) On(_ context.Context, upstream *toy) (*toy, error) {
	moved := *m
	moved.upstream, moved.request = upstream, nil
	return &moved, nil
}

func (m *toy) Refine(ctx context.Context, upstream *toy, request model.Refinement) (*toy, string, error) {
	if m.stubborn || m.refineErr != nil {
		return nil, "", m.refineErr
	}
	refined, err := m.On(ctx, upstream)
	refined.request = &request
	return refined, "", err
}

// describe names a chain from the full model on, and marks what has been refined or confined.
func (m *toy) describe() string {
	switch {
	case m == nil:
		return "none"
	case !m.Reduced():
		return m.name
	case m.request == nil:
		return m.upstream.describe() + " " + m.name
	case m.request.Confine:
		return m.upstream.describe() + " confined-" + m.name
	default:
		return m.upstream.describe() + " refined-" + m.name
	}
}

func chainOf(coarse, top toy) *toy {
	coarse.name, coarse.upstream = "coarse", &toy{name: "full"}
	top.name, top.upstream = "top", &coarse
	return &top
}

func newRepairer(policy Policy) *Repairer[*toy] {
	return &Repairer[*toy]{
		Unknowns: sdk.Unknowns{}.Add("a", sdk.Prior{Size: 1}), Policy: policy, Tolerance: 0.08,
		Check: func(context.Context, *toy) error { return nil }, Crashed: func() bool { return false }, Announce: func(string) {},
	}
}

func diagnosisOf(gaps ...float64) Diagnosis {
	d := Diagnosis{Request: model.Refinement{Confine: true}}
	for _, gap := range gaps {
		d.Shares = append(d.Shares, verify.Share{Gap: gap, KL: gap / 2})
	}
	return d
}

var errOverflow = errors.New("overflow")

func TestEachReductionAtFaultIsRefinedOrDropped(t *testing.T) {
	unrefinable := diagnosisOf(0, 1)
	unrefinable.Unrefinable = true
	for name, c := range map[string]struct {
		coarse, top toy
		diagnosis   Diagnosis
		want        string
	}{
		"the last":               {diagnosis: diagnosisOf(1e-3, 1), want: "full coarse confined-top"},
		"the first":              {diagnosis: diagnosisOf(1, 0), want: "full refined-coarse confined-top"},
		"a stubborn first":       {coarse: toy{stubborn: true}, diagnosis: diagnosisOf(1, 0), want: "full confined-top"},
		"a refinement that errs": {top: toy{refineErr: errOverflow}, diagnosis: diagnosisOf(0, 1), want: "full coarse"},
		"an unrefinable last":    {diagnosis: unrefinable, want: "full coarse"},
	} {
		r := newRepairer(Auto)
		if next, err := r.Improve(t.Context(), chainOf(c.coarse, c.top), c.diagnosis); err != nil || next.describe() != c.want {
			t.Errorf("%s: got %s (%v) after %q", name, next.describe(), err, r.Notes)
		}
	}
}

func TestAFormulaReplacesAPolynomialThatSavesLittle(t *testing.T) {
	for _, c := range []struct {
		policy  Policy
		formula bool
		cost    float64
		want    string
	}{{Auto, true, 1000, "full"}, {Auto, true, 40, "full confined-top"}, {Auto, false, 1000, "full confined-top"}, {Reduced, true, 1000, "full confined-top"}} {
		m := &toy{name: "top", cost: c.cost, upstream: &toy{name: "full", cost: 100, formula: c.formula}}
		if next, err := newRepairer(c.policy).Improve(t.Context(), m, diagnosisOf(1)); err != nil || next.describe() != c.want {
			t.Errorf("%+v: got %s (%v)", c, next.describe(), err)
		}
	}
}

func TestRefiningEnds(t *testing.T) {
	for gain, want := range map[float64]int{1: 2, 10: maxRefinements} {
		r, m, refinements := newRepairer(Auto), &toy{name: "top", upstream: &toy{name: "full"}}, -1
		for gap := 1e9; m.Reduced() && refinements <= want; gap /= gain {
			m, _ = r.Improve(t.Context(), m, diagnosisOf(gap))
			refinements++
		}
		if refinements != want {
			t.Errorf("gaining a factor of %g, it was refined %d times: %q", gain, refinements, r.Notes)
		}
	}
}

func TestAReductionThatCannotBeBuiltIsDropped(t *testing.T) {
	broken := toy{buildErr: errOverflow}
	for want, last := range map[string]*toy{
		"full coarse top": chainOf(toy{}, toy{}), "full coarse": chainOf(toy{}, broken), "full top": chainOf(broken, toy{}), "full": chainOf(broken, broken),
	} {
		r := newRepairer(Auto)
		next, err := r.Build(t.Context(), last)
		if err != nil || next.describe() != want || next != last && !strings.Contains(r.Notes[0], "could not be built (overflow)") {
			t.Errorf("got %s (%v) after %q, want %s", next.describe(), err, r.Notes, want)
		}
	}
}

func TestErrorsThatNoOtherModelWouldCureEndTheRun(t *testing.T) {
	for cause, crashed := range map[error]bool{errOverflow: true, &fs.PathError{Err: fs.ErrPermission}: false} {
		r := newRepairer(Auto)
		r.Crashed = func() bool { return crashed }
		if _, err := r.Build(t.Context(), chainOf(toy{}, toy{buildErr: cause})); !errors.Is(err, cause) {
			t.Errorf("%T gave the error %v", cause, err)
		}
	}
	if _, err := newRepairer(Auto).Build(t.Context(), &toy{upstream: &toy{buildErr: errOverflow}}); !errors.Is(err, errOverflow) {
		t.Errorf("a full model that cannot be built gave the error %v", err)
	}
	if _, err := newRepairer(Reduced).Build(t.Context(), &toy{upstream: &toy{}, buildErr: errOverflow}); !errors.Is(err, errOverflow) {
		t.Errorf("with the full model forbidden, the error is %v", err)
	}
}
