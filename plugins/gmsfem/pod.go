package gmsfem

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/zclconf/go-cty/cty"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/solver"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// maxSnapshots bounds the head fields, whose Gram matrix is decomposed in O(n³).
	maxSnapshots = 4000
	// snapshotLevels is the most time levels that are kept of one solution.
	snapshotLevels = 12
	// fittedModes is the most functions that it takes from the prior, where it chooses them.
	fittedModes = 96
)

func podSchema() sdk.Schema {
	return sdk.Schema{
		Name:    "pod",
		Example: "modes = 20\nsnapshots = 12",
		Doc: "Projects a flow model, or a gmsfem reduction other than the paper's of darcy, on the proper orthogonal decomposition of its " +
			"solutions at draws from the prior: their mean, and their principal components in the energy norm. Without modes or energy it chooses " +
			"among those and the components of the sensors' adjoints. Under a tolerance it takes solutions from the posterior.",
		Arguments: []sdk.Argument{{
			Name: "modes", Type: cty.Number, Range: sdk.Whole(1, 2000),
			Doc: "The functions to keep, the mean included; fewer if the solutions span less. Give this, energy or neither.",
		}, {
			Name: "energy", Type: cty.Number, Range: &sdk.Range{Max: 1, AboveMin: true},
			Doc: "The share to keep of the solutions' energy about their mean, such as 0.9999.",
		}, {
			Name: "snapshots", Type: cty.Number, Default: cty.NumberIntVal(50), Range: sdk.Whole(1, 2000),
			Doc: "The draws at which the full model is solved. Each gives the heads at up to 12 times in each test.",
		}},
	}
}

// pod is the settings of a reduction "pod" that sets modes or energy.
type pod struct {
	source               source
	request              sdk.ModelRequest
	draws, levels, modes int
	energy               float64
}

func newPOD(_ context.Context, request sdk.ReductionRequest) (sdk.Model, error) {
	from, err := upstreamSource(request, "pod")
	if err != nil {
		return nil, err
	}
	config := request.Config
	draws := config.Int("snapshots")
	model := &projection{cache: request.Cache, method: method{source: from, sites: request.Sites, name: fmt.Sprintf("modes from %d solutions", draws)}}
	if !config.Has("modes") && !config.Has("energy") {
		model.fit, model.advice, model.planned = &fitting{each: fittedModes, draws: draws}, "Raise snapshots.", from.plan(fittedModes, 2*draws)
		model.name = "modes of solutions and adjoints"
		model.compute = func(ctx context.Context) (work offline, err error) {
			work.Basis, err = model.fit.toPrior(ctx, from, request.ModelRequest, draws-1, wholeMesh)
			return work, err
		}
		return model, nil
	}
	s := pod{source: from, request: request.ModelRequest, draws: draws, modes: config.Int("modes"), energy: config.Number("energy")}
	// Many draws keep fewer levels each, for about a thousand fields.
	s.levels = min(max(1000/(s.draws*from.tests), 2), snapshotLevels)
	fields := s.draws * from.tests * min(s.levels, from.steps)
	values := float64(fields) * float64(from.info.Size)
	switch {
	case config.Has("modes") && config.Has("energy"):
		return nil, config.Errorf("", "pod takes either modes or energy").Fix("Give one of them, as in modes = 30, or neither.")
	case fields > maxSnapshots || 3*values > maxValues:
		return nil, config.Errorf("snapshots", "%d draws give %d head fields of %.3g values in all, above the limit of %d fields or %d values",
			s.draws, fields, values, maxSnapshots, maxValues/3).Fix("Use fewer snapshots.")
	case s.modes > fields:
		return nil, config.Errorf("modes", "%d modes cannot come from %d head fields", s.modes, fields).Fix("Raise snapshots, or lower modes.")
	case s.modes == 0:
		s.modes = min(fields+1, cmp.Or(from.info.Size, fields+1))
	}
	model.advice, model.planned, model.compute = "Raise modes or energy, and snapshots with them.", from.plan(s.modes, 0), s.decompose
	if full, ok := from.Projectable.(*darcy); ok {
		whole := full.problem.Grid.Whole()
		box := onBoxes{full, solver.Basis{X: []int{0, whole.I1}, Y: []int{0, whole.J1}, Across: 1}}
		model.source.Projectable, model.planned = box, box.plan(solver.LatticeSize(full.problem, 1, 1, s.modes))
	} else {
		// The upstream model may be refined or dropped, and these modes with it.
		model.fit = &fitting{each: s.modes, draws: draws}
	}
	model.planned.Solves += s.draws
	model.planned.Memory += 3 * 8 * values
	return model, nil
}

// decompose returns a basis of one patch, the whole mesh.
//
// It is the proper orthogonal decomposition by the method of snapshots (Sirovich 1987).
func (s pod) decompose(ctx context.Context) (offline, error) {
	m, err := s.source.meshAt(ctx, s.request.Unknowns.Typical())
	if err != nil {
		return offline{}, err
	}
	heads, err := s.snapshots(ctx, m)
	if err != nil {
		return offline{}, err
	}
	nodes := m.stiffness.Rows
	b := &basis{Patches: []patch{{Nodes: make([]int32, nodes), Unity: slices.Repeat([]float64{1}, nodes)}}, Tolerance: coarsestTolerance}
	whole := &b.Patches[0]
	for node := range whole.Nodes {
		whole.Nodes[node] = int32(node)
	}
	b.startAtMean(heads)
	rest, err := innerProduct{m.energy}.missing(whole.Functions, whole.localise(heads))
	count, kept := s.truncate(rest.energies)
	whole.Functions = appendColumns(whole.Functions, rest.vectors, count)
	return offline{Basis: b, Figures: []sdk.Figure{{Name: "energy", Value: kept}}}, err
}

func (s pod) snapshots(ctx context.Context, m *mesh) ([][]float64, error) {
	draws, err := priorDraws(ctx, s.request.Unknowns, s.request.Seed, s.draws)
	if err != nil {
		return nil, err
	}
	taken, err := s.source.snapshots(ctx, m, sdk.SnapshotRequest{Points: draws, Levels: s.levels})
	if err == nil && len(taken.Heads) == 0 {
		err = s.request.Config.Errorf("snapshots", "the model failed at all %d draws from the prior", s.draws).Fix("Narrow the priors to where the model is valid.")
	}
	return taken.Heads, err
}

// truncate returns how many components to keep beside the mean, and their share of the energy.
func (s pod) truncate(energies []float64) (count int, share float64) {
	total := floats.Sum(energies)
	for count < min(len(energies), s.modes-1) && (s.energy == 0 || share < s.energy) {
		count, share = count+1, share+energies[count]/total
	}
	if count == len(energies) {
		share = 1
	}
	return count, share
}
