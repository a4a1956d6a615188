// Package repair improves a chain of reductions until it meets a tolerance, by
// refining those at fault or dropping them. Its choices depend on errors and on
// the models' stated costs, never on the clock, so a run repeats.
package repair

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/engine/model"
	"github.com/bayesflow-go/bayesflow/internal/infer/modes"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Model is what a repair needs of a [model.Model], whose methods these are. The zero M stands for none.
type Model[M any] interface {
	comparable
	Address() string
	Info() sdk.ModelInfo
	Reduced() bool
	Refines() bool
	Exports() bool
	InPlace() bool
	Projects() bool
	Full() M
	Reductions() []M
	Build(ctx context.Context) error
	On(ctx context.Context, upstream M) (M, error)
	Refine(ctx context.Context, upstream M, request model.Refinement) (M, string, error)
}

func upstreamOf[M Model[M]](m M) M {
	if chain := m.Reductions(); len(chain) > 1 {
		return chain[len(chain)-2]
	}
	return m.Full()
}

// Repairer improves the model of one sampler, round by round.
type Repairer[M Model[M]] struct {
	Unknowns  sdk.Unknowns
	Policy    Policy
	Tolerance float64
	// Check says whether the sampler can run on a model.
	Check func(context.Context, M) error
	// Crashed reports whether a plugin's process has ended. The run then starts again, on the same models.
	Crashed func() bool
	// Announce shows each of Notes as it is made.
	Announce func(note string)

	// Notes say what was done.
	Notes []string
	// Exhausted says that nothing more can be done.
	Exhausted bool
	// gaps holds each reduction's error at the times that it was at fault.
	gaps map[string][]float64
}

// Breakdown reports whether an error in building, refining or sampling a reduction may
// be the reduction's own, so that another model could do without it.
func (r *Repairer[M]) Breakdown(ctx context.Context, err error) bool {
	_, inFile := errors.AsType[*fs.PathError](err)
	return err != nil && ctx.Err() == nil && !inFile && !fault.IsInput(err) && !r.Crashed()
}

func (r *Repairer[M]) note(format string, args ...any) {
	note := fmt.Sprintf(format, args...)
	r.Notes = append(r.Notes, note)
	r.Announce(note)
}

// Build builds the last of a chain of reductions, and returns it. If that breaks down, it returns the chain without
// the reduction that does, or the error if that may not be sampled. A projection that saves nothing is left out too.
func (r *Repairer[M]) Build(ctx context.Context, last M) (M, error) {
	var none M
	breakdown := last.Build(ctx)
	if breakdown == nil && last.Projects() && r.Policy.prefersFull(last.Info(), last.Full().Info()) && r.Check(ctx, upstreamOf(last)) == nil {
		r.noteDrop(last, upstreamOf(last), "is expected to be no faster than the full model")
		return r.Build(ctx, upstreamOf(last))
	}
	if !last.Reduced() || !r.Breakdown(ctx, breakdown) {
		return last, breakdown
	}
	next, err := r.Build(ctx, upstreamOf(last))
	if err != nil {
		return none, err
	}
	if next != upstreamOf(last) {
		if rebuilt, err := last.On(ctx, next); !fault.IsInput(err) {
			if err != nil {
				return none, err
			}
			return r.Build(ctx, rebuilt)
		}
	}
	r.noteDrop(last, next, "could not be built"+result.Parenthesis(strings.TrimPrefix(breakdown.Error(), last.Address()+": ")))
	if next, err = r.admit(ctx, next); next == none {
		return none, cmp.Or(err, breakdown)
	}
	return next, nil
}

// Improve returns a better model than m, or nil if there is none.
func (r *Repairer[M]) Improve(ctx context.Context, m M, diagnosis Diagnosis) (M, error) {
	var none M
	r.note("%s %s.", m.Address(), cmp.Or(diagnosis.Complaint, "did not meet the tolerance"))
	next, err := r.replaceAll(ctx, m, diagnosis)
	if err != nil {
		return none, err
	}
	return r.admit(ctx, next)
}

// Sharpen refines a model that may already meet the tolerance. It returns nil
// where [Repairer.Improve] would drop a reduction, and m is then as good as before.
func (r *Repairer[M]) Sharpen(ctx context.Context, last M, diagnosis Diagnosis) (M, error) {
	var none M
	r.note("%s %s.", last.Address(), diagnosis.Complaint)
	next := last.Full()
	for i, m := range last.Reductions() {
		request, atFault := diagnosis.request(i, r.Tolerance)
		if !atFault && next == upstreamOf(m) {
			next = m
			continue
		}
		refined, note, err := m.Refine(ctx, next, request)
		if r.Breakdown(ctx, err) {
			note = err.Error()
		} else if err != nil {
			return none, err
		}
		if refined == none {
			r.note("%s can do no better%s, so %s stays as it is.", m.Address(), aside(note), last.Address())
			return none, nil
		}
		r.note("Refined %s%s.", m.Address(), aside(note))
		next = refined
	}
	return r.admit(ctx, next)
}

func aside(note string) string { return result.Parenthesis(strings.TrimSuffix(note, ".")) }

// admit returns the next model if it may be sampled, and otherwise nil.
func (r *Repairer[M]) admit(ctx context.Context, next M) (M, error) {
	var none M
	if !next.Reduced() && r.Policy == Reduced {
		r.note("Only the full model is left, and repair = %q forbids it.", Reduced)
		r.Exhausted = true
		return none, nil
	}
	err := r.Check(ctx, next)
	if refusal, refused := errors.AsType[*fault.InputError](err); refused {
		r.note("The sampler cannot run on %s: %s.", next.Address(), refusal.Diagnostics[0].Summary)
		r.Exhausted = true
		return none, nil
	}
	return next, err
}

// replaceAll goes through the reductions from the full model on.
func (r *Repairer[M]) replaceAll(ctx context.Context, last M, diagnosis Diagnosis) (next M, err error) {
	var none M
	next = last.Full()
	for i, m := range last.Reductions() {
		request, atFault := diagnosis.request(i, r.Tolerance)
		if m == last && diagnosis.Unrefinable {
			r.noteDrop(m, next, "cannot be helped by refining it")
			continue
		}
		if !atFault && next == upstreamOf(m) {
			next = m
			continue
		}
		if under := upstreamOf(m); !next.Reduced() && m.Projects() && under.Projects() && r.Policy.screensWith(under.Info(), next.Info()) {
			r.noteDrop(m, next, "would do no better than "+under.Address())
			continue
		}
		// A model states its true cost once it is built, which a cached or resumed run may not have needed yet.
		if err := errors.Join(m.Build(ctx), next.Build(ctx)); err != nil {
			return none, err
		}
		if atFault {
			if reason := r.Policy.reasonToDrop(r.prospectOf(m, diagnosis.Shares[i].Gap, next)); reason != "" {
				r.noteDrop(m, next, reason)
				continue
			}
		}
		if next, err = r.replace(ctx, m, next, request); err != nil {
			return none, err
		}
	}
	return next, nil
}

// prospectOf records a reduction's present error, and describes it for the policy.
func (r *Repairer[M]) prospectOf(m M, gap float64, upstream M) prospect {
	if r.gaps == nil {
		r.gaps = map[string][]float64{}
	}
	r.gaps[m.Address()] = append(r.gaps[m.Address()], gap)
	return prospect{
		gaps: r.gaps[m.Address()], refines: m.Refines(), exports: m.Exports(), cost: m.Info().Cost, upstreamCost: upstream.Info().Cost,
		upstreamLinear: len(modes.Nonlinear(r.Unknowns, upstream.Info())) == 0,
	}
}

func (r *Repairer[M]) noteDrop(m, upstream M, reason string) {
	r.note("%s %s, so %s takes its place.", m.Address(), reason, upstream.Address())
}

// replace returns what takes the place of one reduction, given what has taken the
// place of its upstream model: a refinement, itself built anew, or that upstream model.
func (r *Repairer[M]) replace(ctx context.Context, m, upstream M, request model.Refinement) (M, error) {
	var none M
	if m.Refines() {
		refined, note, err := m.Refine(ctx, upstream, request)
		note = aside(note)
		switch {
		case r.Breakdown(ctx, err):
			r.noteDrop(m, upstream, "could not be refined"+result.Parenthesis(err.Error()))
			return upstream, nil
		case err != nil:
			return none, err
		case refined != none && request.Confine && r.Policy.PrefersFormula(upstream.InPlace(), upstream.Info().Cost, refined.Info().Cost):
			r.noteDrop(m, upstream, "would save too little over a formula once refined")
			return upstream, nil
		case refined != none:
			r.note("Refined %s%s.", m.Address(), note)
			return refined, nil
		case upstream == upstreamOf(m):
			r.noteDrop(m, upstream, "can do no better"+note)
			return upstream, nil
		}
	}
	rebuilt, err := m.On(ctx, upstream)
	if fault.IsInput(err) {
		r.noteDrop(m, upstream, "cannot be built on its new upstream model")
		return upstream, nil
	}
	return rebuilt, err
}
