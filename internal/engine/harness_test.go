package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/zclconf/go-cty/cty"
	"gonum.org/v1/gonum/integrate/quad"

	"github.com/bayesflow-go/bayesflow/internal/output/netcdf"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/plugins/external"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem"
	"github.com/bayesflow-go/bayesflow/plugins/lsscm"
	"github.com/bayesflow-go/bayesflow/plugins/priors"
	"github.com/bayesflow-go/bayesflow/plugins/samplers"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func bundled() []sdk.Plugin {
	return []sdk.Plugin{gmsfem.Plugin(), lsscm.Plugin(), priors.Plugin(), samplers.Plugin(), external.Plugin(), toyPlugin()}
}

func TestMain(m *testing.M) {
	host.ServeIfAsked(bundled())
	// A process built with the race detector would otherwise sleep for a second as it ends.
	os.Setenv("GORACE", "atexit_sleep_ms=0 halt_on_error=1")
	os.Exit(m.Run())
}

// toyPlugin has reductions with a known error, a model that misbehaves on request, a custom prior,
// and the bundled samplers as a plugin of the first release would declare them.
func toyPlugin() sdk.Plugin {
	return sdk.Plugin{
		Name:     "toy",
		Samplers: append(withoutFeatures(samplers.Plugin().Samplers), roughSampler()),
		Forwards: []sdk.ForwardType{{
			Schema: sdk.Schema{Name: "faulty", Arguments: []sdk.Argument{
				{Name: "input", Type: sdk.FormulaType}, {Name: "fault", Type: cty.String}, {Name: "log", Type: cty.String},
			}},
			New: func(_ context.Context, r sdk.ModelRequest) (sdk.Model, error) { return &faulty{ModelRequest: r}, nil },
		}, {
			Schema: tiltedSchema(),
			New:    func(_ context.Context, r sdk.ModelRequest) (sdk.Model, error) { return newTilted(r.Config), nil },
		}},
		Reductions: []sdk.ReductionType{{
			Schema: sdk.Schema{Name: "biased", Arguments: []sdk.Argument{{Name: "by", Type: sdk.FormulaType, Variables: []string{"x"}}}},
			New: func(_ context.Context, r sdk.ReductionRequest) (sdk.Model, error) {
				bias, err := r.Config.Formula("by").Bind(r.Unknowns, r.Sites.Places())
				return biased{r.Upstream.Model, bias}, err
			},
		}, {
			Schema: tiltedSchema(),
			New:    func(_ context.Context, r sdk.ReductionRequest) (sdk.Model, error) { return newTilted(r.Config), nil },
		}},
		Priors: []sdk.PriorType{{
			Schema: sdk.Schema{Name: "exponential"},
			New: func(context.Context, sdk.PriorRequest) (sdk.Prior, error) {
				return sdk.Prior{Size: 1, Family: sdk.Custom, Lower: []float64{0}, Upper: []float64{math.Inf(1)}, Location: []float64{1}, Density: exponential{}}, nil
			},
		}},
	}
}

func withoutFeatures(types []sdk.SamplerType) []sdk.SamplerType {
	for i := range types {
		types[i].Features = nil
	}
	return types
}

// roughSampler declares itself approximate.
func roughSampler() sdk.SamplerType {
	rough := samplers.Plugin().Samplers[0]
	rough.Schema.Name, rough.Approximate = "rough", true
	return rough
}

type biased struct {
	upstream sdk.Model
	bias     *sdk.Program
}

func (biased) Info() sdk.ModelInfo { return sdk.ModelInfo{Cost: 1, Advice: "Remove the bias."} }

func (b biased) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	predictions, err := b.upstream.Evaluate(ctx, points)
	for k, p := range predictions {
		bias := make([]float64, len(p.Values))
		b.bias.Clone().Eval(points[k], 0, bias)
		for i := range p.Values {
			p.Values[i] += bias[i]
		}
	}
	return predictions, err
}

// faulty predicts its first coefficient everywhere. It adds a byte to its log for each evaluation.
type faulty struct {
	sdk.ModelRequest
	mutex sync.Mutex
	count int
}

func (f *faulty) Info() sdk.ModelInfo {
	if f.Config.Has("log") {
		return sdk.ModelInfo{Concurrency: 1}
	}
	return sdk.ModelInfo{Cost: 1, FixedSites: true}
}

func (f *faulty) Evaluate(_ context.Context, points [][]float64) ([]sdk.Prediction, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	var predictions []sdk.Prediction
	for _, point := range points {
		values := slices.Repeat(point[:1], f.Sites.Count)
		switch f.count++; f.Config.Text("fault") {
		case "crash":
			if f.count > 150 {
				fmt.Fprintln(os.Stderr, "last words")
				time.Sleep(50 * time.Millisecond)
				os.Exit(3)
			}
		case "short":
			values = values[1:]
		case "panic":
			panic("oops")
		case "error":
			return nil, errors.New("the licence has expired")
		case "moved by a file":
			if _, err := os.Stat(filepath.Join(f.Scratch, "../../../moved")); err == nil {
				values = slices.Repeat([]float64{point[0] + 3}, f.Sites.Count)
			}
		case "nan above 1":
			if point[0] > 1 {
				values[0] = math.NaN()
			}
		}
		if log, err := os.OpenFile(f.Config.Text("log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666); err == nil {
			fmt.Fprint(log, ".")
			log.Close()
		}
		predictions = append(predictions, sdk.Prediction{Values: values})
	}
	return predictions, nil
}

type exponential struct{}

func (exponential) LogDensities(_ context.Context, points [][]float64) (values []float64, _ error) {
	for _, p := range points {
		values = append(values, -p[0])
	}
	return values, nil
}

func (exponential) Draw(_ context.Context, seed uint64, n int) (points [][]float64, _ error) {
	for stream := rand.New(rand.NewPCG(seed, 0)); len(points) < n; {
		points = append(points, []float64{stream.ExpFloat64()})
	}
	return points, nil
}

// Four readings with a mean of 1 and a noise of 1: under a flat prior, a level has the posterior N(1, 1/4).
const (
	readings = "x,value\n0,0.5\n1,1.5\n2,0.2\n3,1.8\n"
	observed = "observations \"o\" {\nfile = \"d.csv\"\nnoise = 1\n}\n"
	flatA    = "prior \"uniform\" \"a\" {\nlower = -9\nupper = 9\n}\n"
	level    = flatA + observed + "forward \"formula\" \"f\" { value = prior.a }\n"
)

// project is a folder with a workflow and the readings.
type project struct {
	*testing.T
	RunOptions
}

func newProject(t *testing.T, workflow string) *project {
	dir := t.TempDir()
	p := &project{t, RunOptions{
		Options: Options{Workflow: filepath.Join(dir, "w.hcl"), Plugins: host.Options{Bundled: bundled()}, Messages: io.Discard},
		Dir:     filepath.Join(dir, "run"), Verify: true, Results: result.Printer{Out: io.Discard},
	}}
	p.write("w.hcl", workflow)
	p.write("d.csv", readings)
	return p
}

func (p *project) write(name, text string) {
	if err := os.WriteFile(filepath.Join(filepath.Dir(p.Workflow), name), []byte(text), 0o666); err != nil {
		p.Fatal(err)
	}
}

func (p *project) run() *result.Summary {
	p.Helper()
	outcome, err := Run(p.Context(), p.RunOptions)
	if err != nil {
		p.Fatal(err)
	}
	return outcome.Summary
}

// fails runs the workflow, and checks that its error has each of the parts.
func (p *project) fails(parts ...string) {
	p.Helper()
	_, err := Run(p.Context(), p.RunOptions)
	if err == nil {
		p.Fatal("the run succeeded")
	}
	wantParts(p.T, err.Error(), parts...)
}

// stored returns an unknown's draws from a sampler's file.
func (p *project) stored(sampler, unknown string) []float64 {
	p.Helper()
	reader, err := netcdf.Open(filepath.Join(p.Dir, sampler+".nc"))
	if err != nil {
		p.Fatal(err)
	}
	defer reader.Close()
	group, _ := reader.Group("posterior")
	var values []float64
	err = group.Variables[slices.IndexFunc(group.Variables, func(v netcdf.Variable) bool { return v.Name == unknown })].Values(func(part []float64) error {
		values = append(values, part...)
		return nil
	})
	if err != nil {
		p.Fatal(err)
	}
	return values
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// wantMoments checks a scalar within 4.5 Monte Carlo errors.
func wantMoments(t *testing.T, u *result.Unknown, mean, sd float64) {
	t.Helper()
	slack := 4.5 / math.Sqrt(float64(min(u.ESSBulk[0], u.ESSTail[0])))
	if !(math.Abs(float64(u.Mean[0])-mean) < slack*sd && math.Abs(float64(u.SD[0])/sd-1) < slack) {
		t.Errorf("the posterior is %g ± %g at an ESS of %.0f, want %g ± %g", u.Mean[0], u.SD[0], u.ESSBulk[0], mean, sd)
	}
}

// moments integrates a density on an interval.
func moments(low, high float64, logDensity func(float64) float64) (mean, sd float64) {
	moment := func(power float64) float64 {
		return quad.Fixed(func(v float64) float64 { return math.Pow(v, power) * math.Exp(logDensity(v)) }, low, high, 2000, nil, 0)
	}
	mean = moment(1) / moment(0)
	return mean, math.Sqrt(moment(2)/moment(0) - mean*mean)
}
