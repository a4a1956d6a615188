package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// An evaluation is timed at modflowPoints draws of a factor for K and a field of 4 x 4 further factors, all
	// lognormal with this sigma. The solver starts from the heads at their medians, so none is an easy point.
	modflowPoints, modflowSigma = 4, 0.25
	// modflowGap is how far the heads may be from MODFLOW's, which the files' solver settings leave rough.
	modflowGap = 1e-2
)

// modflowModel is a simulation of the baseline folder, with the extent of its grid and a line of cells to read.
type modflowModel struct {
	name, title   string
	synthetic     bool
	x, y          [2]float64
	first, stride []float64
}

func modflowRows() (rows []row) {
	square, freybergX, freybergY := [2]float64{0, 1e4}, [2]float64{0, 5000}, [2]float64{0, 1e4}
	for _, m := range []modflowModel{
		{"plane", "512 x 512 cells, steady", true, square, square, []float64{1, 9, 9}, []float64{0, 50, 50}},
		{"layers", "10 x 200 x 200 cells, steady", true, square, square, []float64{1, 9, 9}, []float64{1, 20, 20}},
		{"newton", "5 x 200 x 200 cells, steady, NEWTON", true, square, square, []float64{5, 9, 9}, []float64{0, 20, 20}},
		{"transient", "3 x 100 x 100 cells, 100 steps", true, square, square, []float64{3, 5, 5}, []float64{0, 10, 10}},
		{"freyberg", "Freyberg, 705 cells, steady", false, freybergX, freybergY, []float64{1, 2, 12}, []float64{0, 3, 0}},
		{"freyberg_pest", "Freyberg, 3 layers, a stream, 25 periods", false, freybergX, freybergY, []float64{3, 2, 12}, []float64{0, 3, 0}},
		{"freyberg_quadtree", "Freyberg, a quadtree with 1,000 reaches", false, freybergX, freybergY, []float64{3, 100}, []float64{0, 400}},
	} {
		rows = append(rows,
			row{name: "mf6_" + m.name, work: "An evaluation, one thread: " + m.title, format: formatSeconds, prepare: m.againstProgram},
			row{name: "mf6_" + m.name + "_gradient", work: "The same with its gradient", format: formatSeconds, prepare: m.againstEvaluation})
	}
	return rows
}

// folder returns a copy of the simulation in the sandbox.
func (m modflowModel) folder(s *sandbox) (string, error) {
	if err := needBaseline(); err != nil {
		return "", err
	}
	write := exec.Command("cp", "-R", filepath.Join(*baselineDir, "data", "modflow", m.name), s.dir)
	if m.synthetic {
		write = exec.Command(python, filepath.Join(*baselineDir, "reference", "modflow_models.py"), s.dir, m.name)
	}
	_, err := timeProcess(write)
	return filepath.Join(s.dir, m.name), err
}

// build returns the model, with more arguments, and the points at which to time it.
func (m modflowModel) build(dir, more string) (sdk.Model, [][]float64, error) {
	normal := func(n int) sdk.Prior {
		return sdk.Prior{Size: n, Family: sdk.Normal, Location: make([]float64, n), Scale: slices.Repeat([]float64{modflowSigma}, n)}
	}
	field := normal(16)
	field.Axes = []sdk.Axis{
		{Name: "x", Points: floats.Span(make([]float64, 5), m.x[0], m.x[1]), Cells: true}, {Name: "y", Points: floats.Span(make([]float64, 5), m.y[0], m.y[1]), Cells: true},
	}
	request := sdk.ModelRequest{Unknowns: sdk.Unknowns{}.Add("k", normal(1)).Add("field", field), Scratch: dir + ".scratch"}
	cells := sdk.Coordinate{Name: sdk.CoordinateCell}
	for k, first := range m.first {
		cells.Numbers = append(cells.Numbers, floats.Span(make([]float64, 10), first, first+9*m.stride[k]))
	}
	request.Sites = sdk.Sites{Count: 10, Coordinates: []sdk.Coordinate{cells}}
	forward := modflow6.Plugin().Forwards[0]
	body := strings.Join([]string{"simulation = " + strconv.Quote(filepath.Join(dir, "mfsim.nam")), more, `scale "npf.k" { by = exp(prior.k + prior.field) }`}, "\n")
	config, _, diagnostics := language.DecodeBody(forward.Schema, body, dir, request.Unknowns)
	if diagnostics.HasErrors() {
		return nil, nil, diagnostics
	}
	request.Config = config
	model, err := forward.New(context.Background(), request)
	if builder, ok := model.(sdk.Builder); ok && err == nil {
		err = builder.Build(context.Background())
	}
	points, errDraw := request.Unknowns.Draw(context.Background(), rand.New(rand.NewPCG(1, 1)), modflowPoints)
	return model, points, errors.Join(err, errDraw)
}

func predictAt(model sdk.Model, point []float64) (sdk.Prediction, error) {
	predictions, err := model.Evaluate(context.Background(), [][]float64{point})
	if err != nil {
		return sdk.Prediction{}, err
	}
	return predictions[0], nil
}

// perPoint is the trial that gives the mean processor time of some work, on one thread.
func perPoint(points [][]float64, work func(point []float64) (sdk.Prediction, error)) trial {
	return func() (float64, error) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		start := processorSeconds()
		for _, point := range points {
			if prediction, err := work(point); err != nil || prediction.Failure != "" {
				return 0, errors.Join(err, errors.New(prediction.Failure))
			}
		}
		return (processorSeconds() - start) / float64(len(points)), nil
	}
}

func evaluations(model sdk.Model, points [][]float64) trial {
	return perPoint(points, func(point []float64) (sdk.Prediction, error) { return predictAt(model, point) })
}

func (m modflowModel) againstProgram(s *sandbox) (contest, error) {
	if _, err := exec.LookPath("mf6"); err != nil {
		return contest{}, fmt.Errorf("%w: %w", errAbsent, err)
	}
	dir, err := m.folder(s)
	if err != nil {
		return contest{}, err
	}
	var heads [2][]float64
	var model sdk.Model
	var points [][]float64
	for side, more := range []string{`program = ["mf6"]`, ""} {
		if model, points, err = m.build(dir, more); err != nil {
			return contest{}, err
		}
		prediction, err := predictAt(model, make([]float64, len(points[0])))
		if heads[side] = prediction.Values; err != nil || prediction.Failure != "" {
			return contest{}, errors.Join(err, errors.New(prediction.Failure))
		}
	}
	if gap := floats.Distance(heads[0], heads[1], 2) / (floats.Max(heads[0]) - floats.Min(heads[0])); !(gap <= modflowGap) {
		return contest{}, fmt.Errorf("the heads differ from MODFLOW's by %.2g of their range", gap)
	}
	theirs := func() (float64, error) {
		process := exec.Command("mf6")
		process.Dir = dir
		if _, err := timeProcess(process); err != nil {
			return 0, err
		}
		return (process.ProcessState.UserTime() + process.ProcessState.SystemTime()).Seconds(), nil
	}
	return contest{ours: evaluations(model, points), theirs: theirs, peer: "mf6, on the files as they are"}, nil
}

func (m modflowModel) againstEvaluation(s *sandbox) (contest, error) {
	dir, err := m.folder(s)
	if err != nil {
		return contest{}, err
	}
	model, points, err := m.build(dir, "")
	if err != nil {
		return contest{}, err
	}
	ours := perPoint(points, func(point []float64) (sdk.Prediction, error) {
		prediction, _, err := model.(sdk.Differentiable).Gradient(context.Background(), point, sdk.AdjointSeed{Base: slices.Repeat([]float64{1}, 10)})
		return prediction, err
	})
	return contest{ours: ours, theirs: evaluations(model, points), peer: "Our evaluation alone"}, nil
}
