package gmsfem

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/aquifer"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

// setup is a darcy block with its unknowns and sites.
type setup struct {
	body        string
	unknowns    sdk.Unknowns
	sites       sdk.Sites
	evaluations int
	cache       sdk.Cache
}

func (s setup) request(t testing.TB, schema sdk.Schema, body string) sdk.ModelRequest {
	t.Helper()
	return sdk.ModelRequest{
		Config:   sdktest.Config(t, schema, body, s.unknowns),
		Unknowns: s.unknowns, Sites: s.sites, Evaluations: s.evaluations, Seed: 7, Cache: s.cache,
	}
}

func (s setup) tryDarcy(t testing.TB) (sdk.Model, error) {
	t.Helper()
	return newDarcy(t.Context(), s.request(t, aquifer.Schema(), s.body))
}

func (s setup) darcy(t testing.TB) sdk.Model {
	t.Helper()
	model, err := s.tryDarcy(t)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func (s setup) tryReduce(t testing.TB, upstream sdk.Model, name, body string) (sdk.Model, error) {
	t.Helper()
	reductions := Plugin().Reductions
	reduction := reductions[slices.IndexFunc(reductions, func(r sdk.ReductionType) bool { return r.Schema.Name == name })]
	return reduction.New(t.Context(), sdk.ReductionRequest{
		ModelRequest: s.request(t, reduction.Schema, body),
		Upstream:     sdk.Upstream{Address: "forward.aquifer", Model: upstream, Local: upstream},
	})
}

func (s setup) reduce(t testing.TB, name, body string) sdk.Model {
	t.Helper()
	model, err := s.tryReduce(t, s.darcy(t), name, body)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func (s setup) draws(t testing.TB, n int) [][]float64 {
	t.Helper()
	points, err := priorDraws(t.Context(), s.unknowns, 11, n)
	if err != nil {
		t.Fatal(err)
	}
	return points
}

// sitesAt returns a site for each place at each time, or for each place if there are no times.
func sitesAt(places [][2]float64, times ...float64) sdk.Sites {
	var sites sdk.Sites
	for k := range max(len(times), 1) {
		for _, place := range places {
			sites.Count, sites.X, sites.Y = sites.Count+1, append(sites.X, place[0]), append(sites.Y, place[1])
			if times != nil {
				sites.T = append(sites.T, times[k])
			}
		}
	}
	return sites
}

// lattice returns n × n places inside the unit square.
func lattice(n int) (places [][2]float64) {
	for k := range n * n {
		places = append(places, [2]float64{float64(k%n+1) / float64(n+1), float64(k/n+1) / float64(n+1)})
	}
	return places
}

// inTests repeats sites for each test.
func inTests(sites sdk.Sites, tests ...string) sdk.Sites {
	n := len(tests)
	all := sdk.Sites{Count: n * sites.Count, X: slices.Repeat(sites.X, n), Y: slices.Repeat(sites.Y, n)}
	for _, test := range tests {
		all.T, all.Test = append(all.T, sites.T...), append(all.Test, slices.Repeat([]string{test}, sites.Count)...)
	}
	return all
}

func uniform(size int, lower, upper float64) sdk.Prior {
	return sdk.Prior{Size: size, Family: sdk.Uniform, Lower: slices.Repeat([]float64{lower}, size), Upper: slices.Repeat([]float64{upper}, size)}
}

func axis(name string, nodes int, end float64) sdk.Axis {
	return sdk.Axis{Name: name, Points: floats.Span(make([]float64, nodes), 0, end)}
}

// field returns a smooth random field of the given terms, each of a standard deviation about sd.
func field(terms int, sd float64, first, second sdk.Axis) sdk.Prior {
	prior := sdk.Prior{
		Size: terms, Family: sdk.Gaussian, Precision: 1, Location: make([]float64, terms), Axes: []sdk.Axis{first, second},
		Mean: slices.Repeat([]float64{0.1}, first.Len()*second.Len()), Basis: sdk.NewMatrix(first.Len()*second.Len(), terms),
	}
	across := int(math.Ceil(math.Sqrt(float64(terms))))
	for node, row := range prior.Basis.RowViews() {
		a, b := float64(node%first.Len())/float64(first.Len()-1), float64(node/first.Len())/float64(second.Len()-1)
		for k := range row {
			i, j := float64(k%across), float64(k/across)
			row[k] = sd * math.Cos(math.Pi*i*a) * math.Cos(math.Pi*j*b) / (1 + (i+j)/2)
		}
	}
	return prior
}

func evaluate(t testing.TB, model sdk.Model, points ...[]float64) (values [][]float64) {
	t.Helper()
	predictions, err := model.Evaluate(t.Context(), points)
	if err != nil {
		t.Fatal(err)
	}
	for _, prediction := range predictions {
		if prediction.Failure != "" {
			t.Fatal(prediction.Failure)
		}
		values = append(values, prediction.Values)
	}
	return values
}

// heads returns the prediction of a model without unknowns.
func heads(t testing.TB, model sdk.Model) []float64 {
	t.Helper()
	return evaluate(t, model, []float64{})[0]
}

func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

func normals(seed uint64, n int) []float64 {
	stream, values := rand.New(rand.NewPCG(seed, 0)), make([]float64, n)
	for i := range values {
		values[i] = stream.NormFloat64()
	}
	return values
}

// exactAt returns a solution at the sites.
func exactAt(sites sdk.Sites, solution func(x, y, t float64) float64) []float64 {
	values := make([]float64, sites.Count)
	for i := range values {
		t := 0.0
		if sites.T != nil {
			t = sites.T[i]
		}
		values[i] = solution(sites.X[i], sites.Y[i], t)
	}
	return values
}
