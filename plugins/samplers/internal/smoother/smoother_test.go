package smoother

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/bayesflow-go/bayesflow/internal/infer/marginal/known"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// compare returns the ensemble, and its greatest error in a mean, in standard deviations, and in the logarithm of one of those.
func compare(t *testing.T, p known.Projections, o Options) (e Ensemble, shift, spread float64) {
	t.Helper()
	e, err := Run(t.Context(), p.Target(t), o)
	if err != nil {
		t.Fatal(err)
	}
	truth, of := p.Truth(), p.Statistics()
	values := sdk.NewMatrix(len(truth.Mean), len(e.Points))
	for k, point := range e.Points {
		for i, v := range of(point) {
			values.Row(i)[k] = v
		}
	}
	for i, row := range values.RowViews() {
		mean, sd := stat.MeanStdDev(row, nil)
		shift, spread = max(shift, math.Abs(mean-truth.Mean[i])/truth.SD[i]), max(spread, math.Abs(math.Log(sd/truth.SD[i])))
	}
	return e, shift, spread
}

func TestALinearPosteriorIsMetDespiteFailures(t *testing.T) {
	const members = 1000
	// One solve in eight fails, wherever it is.
	p := known.Projections{Size: 8, Observed: []float64{1.5, -0.8, 0.3}, Noise: 0.1, Fails: func(point []float64) bool { return math.Float64bits(point[0])>>8%8 == 0 }}
	e, shift, spread := compare(t, p, Options{Members: members, Iterations: 4, Localise: true, Seed: 1})
	// Each iteration adds sampling error of its own.
	if limit := 2 * 4.5 / math.Sqrt(members); shift > limit || spread > limit/math.Sqrt2 || e.Failures < members/2 || len(e.Points) < 0.99*members {
		t.Errorf("%d members after %d failures are off by %.2f sd, and their sd by %.2f", len(e.Points), e.Failures, shift, spread)
	}
}

func TestAnUnknownNoiseIsLearnt(t *testing.T) {
	p := known.Projections{Size: 40, Observed: slices.Repeat([]float64{3, -3}, 10), Noise: 1, UnknownNoise: true}
	if _, shift, spread := compare(t, p, Options{Members: 300, Iterations: 4, Seed: 1}); shift > 0.6 || spread > 0.25 {
		t.Errorf("the members are off by %.2f sd, and their sd by %.2f", shift, spread)
	}
}

func TestAModelThatAlwaysFailsIsExplained(t *testing.T) {
	p := known.Projections{Size: 8, Observed: []float64{1}, Noise: 1, Fails: func([]float64) bool { return true }}
	if _, err := Run(t.Context(), p.Target(t), Options{Members: 20, Iterations: 2}); err == nil || !strings.Contains(err.Error(), "it was asked to") {
		t.Errorf("the error is %v", err)
	}
}

// The first coefficients are read one by one, by more readings than there are members. The others should keep their prior.
func TestLocalisationKeepsASmallEnsembleFromCollapsing(t *testing.T) {
	const size, sites, members = 400, 80, 60
	unknowns := sdk.Unknowns{}.Add("z", sdk.Prior{Family: sdk.Normal, Size: size, Location: make([]float64, size), Scale: slices.Repeat([]float64{1}, size)})
	places := sdk.Sites{Count: sites}
	for i := range sites {
		places.X = append(places.X, float64(i))
	}
	model, err := sdk.NewFormulaModel(sdk.Formula{Op: "entry", Name: "z", Args: []sdk.Formula{{Op: sdk.OpX}}}, unknowns, places)
	if err != nil {
		t.Fatal(err)
	}
	readings := sdk.Likelihood{Observed: slices.Repeat([]float64{1, -1}, sites/2), Noise: slices.Repeat([]float64{0.3}, sites)}
	target, err := sdk.NewTarget(sdk.Posterior{Unknowns: unknowns, Model: model, Likelihood: readings})
	if err != nil {
		t.Fatal(err)
	}
	run := func(localise bool) (miss, unread float64) {
		e, err := Run(t.Context(), target, Options{Members: members, Iterations: 8, Localise: localise, Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		values := make([]float64, members)
		for i := range size {
			for k, point := range e.Points {
				values[k] = point[i]
			}
			if mean, sd := stat.MeanStdDev(values, nil); i < sites {
				miss += math.Abs(mean-readings.Observed[i]/1.09) / sites
			} else {
				unread += sd / (size - sites)
			}
		}
		return miss, unread
	}
	miss, unread := run(true)
	if plainMiss, plainUnread := run(false); miss > 0.2 || unread < 0.8 || plainUnread > 0.5 {
		t.Errorf("what is read is off by %.2f and the rest has an sd of %.2f; without localisation, %.2f and %.2f", miss, unread, plainMiss, plainUnread)
	}
}
