package aquifer

import (
	"fmt"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg/sparse"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
)

// Observations says how the sites read the heads. A sensor is a distinct place.
type Observations struct {
	Sites int
	// Sensors interpolates from the heads at SensorNodes, with a row for each sensor.
	Sensors     *sparse.Matrix
	SensorNodes []int32
	// Taps holds, for each time level from 1 on, what the sites read of the solved heads.
	Taps [][]Tap
	// Readouts hold what they read of the given heads.
	Readouts []Readout
	// Outside lists the pixels of a map that miss the aquifer.
	Outside []int
}

// Tap adds Weight times the head at a sensor, in one test, to a site.
type Tap struct {
	Site, Sensor, Test int
	Weight             float64
}

// Readout adds Weights[k] times value k of an input to Sites[k]. Each value has a time of its own.
type Readout struct {
	Input   *Input
	Sites   []int
	Weights []float64

	times []float64
}

func (r *reader) span() string {
	e := r.Grid.Extent()
	return fmt.Sprintf("The grid spans x from %g to %g and y from %g to %g.", e[0], e[1], e[2], e[3])
}

// sensor is the corners of a place's cell, and their weights.
type sensor struct {
	nodes   [4]int32
	weights [4]float64
}

func (r *reader) readSites() {
	r.Sites, r.Taps = r.sites.Count, make([][]Tap, r.Time.Steps()+1)
	if r.Sites > 0 && (r.sites.X == nil || r.sites.Y == nil) {
		r.fail(r.config.Errorf("", "the observations lack x or y").Fix("Give them columns or arguments x and y."))
		return
	}
	sensors, sensorOf := r.locateSensors()
	if len(r.errs) > 0 {
		return
	}
	readouts := make([]Readout, len(r.heads)+1)
	for k := range readouts {
		readouts[k].Input = &Input{}
	}
	for site, index := range sensorOf {
		if index < 0 {
			continue
		}
		step, share := 1, 1.0
		if r.sites.T != nil {
			step, share = r.Time.bracket(r.sites.T[site])
		}
		for k, weight := range []float64{1 - share, share} {
			level := step - 1 + k
			if weight > 0 && level > 0 {
				r.Taps[level] = append(r.Taps[level], Tap{Site: site, Sensor: index, Test: r.tests[r.testOf(site)], Weight: weight})
			}
			r.readGiven(readouts, site, sensors[index], level, weight)
		}
	}
	r.bindReadouts(readouts)
	r.setSensors(sensors)
}

// locateSensors returns the distinct places, and the index of each site's, or −1.
func (r *reader) locateSensors() (sensors []sensor, sensorOf []int) {
	var outside, inactive []int
	seen := map[[2]float64]int{}
	for site := range r.Sites {
		x, y := r.sites.X[site], r.sites.Y[site]
		index, known := seen[[2]float64{x, y}]
		if !known {
			switch cell, inside := r.Grid.Locate(x, y, r.Active); {
			case cell >= 0:
				index, seen[[2]float64{x, y}] = len(sensors), len(sensors)
				sensors = append(sensors, sensor{r.Grid.Corners(cell), r.Grid.Weights(cell, x, y)})
			case inside:
				index, inactive = -1, append(inactive, site)
			default:
				index, outside = -1, append(outside, site)
			}
		}
		sensorOf = append(sensorOf, index)
	}
	if r.sites.Map {
		r.Outside = slices.Concat(outside, inactive)
		return sensors, sensorOf
	}
	if len(outside) > 0 {
		r.fail(r.sites.Errorf(outside, "the sensor at (%g, %g) is outside the grid", r.sites.X[outside[0]], r.sites.Y[outside[0]]).
			Fix("%s Correct the position, or extend the grid.", r.span()))
	}
	if len(inactive) > 0 {
		r.fail(r.sites.Errorf(inactive, "the sensor at (%g, %g) is in an inactive cell", r.sites.X[inactive[0]], r.sites.Y[inactive[0]]).
			Fix("Correct the position, or change active."))
	}
	return sensors, sensorOf
}

// readGiven records what a site reads at one level of each fixed head or, in
// the last readout, of the initial field.
func (r *reader) readGiven(readouts []Readout, site int, s sensor, level int, weight float64) {
	for corner, node := range s.nodes {
		if weight*s.weights[corner] == 0 || level > 0 && r.Free[node] {
			continue
		}
		k := len(r.heads)
		if level > 0 {
			k = slices.IndexFunc(r.heads, func(head *Input) bool {
				_, found := slices.BinarySearch(head.Nodes, node)
				return found
			})
		}
		if k >= 0 {
			out := &readouts[k]
			out.Input.Nodes, out.times = append(out.Input.Nodes, node), append(out.times, r.Time.Levels[level])
			out.Sites, out.Weights = append(out.Sites, site), append(out.Weights, weight*s.weights[corner])
		}
	}
}

func (r *reader) bindReadouts(readouts []Readout) {
	for k, given := range append(slices.Clone(r.heads), r.initial) {
		out := readouts[k]
		if given == nil || len(out.Sites) == 0 {
			continue
		}
		at := r.nodePlaces(given.Formula, out.Input.Nodes)
		at.T = out.times
		out.Input.Formula, out.Input.Unknown, out.Input.program = given.Formula, given.Unknown, r.bind(r.config, "", given.Formula, at)
		r.Readouts = append(r.Readouts, out)
	}
}

func (r *reader) setSensors(sensors []sensor) {
	read := make([]bool, r.Grid.Nodes())
	for _, s := range sensors {
		for corner, node := range s.nodes {
			read[node] = read[node] || s.weights[corner] > 0
		}
	}
	r.SensorNodes = fem.Marked(read)
	builder := sparse.NewBuilder(len(sensors), len(r.SensorNodes))
	for row, s := range sensors {
		for corner, node := range s.nodes {
			if column, _ := slices.BinarySearch(r.SensorNodes, node); s.weights[corner] > 0 {
				builder.Add(row, column, s.weights[corner])
			}
		}
	}
	r.Sensors = builder.Build()
}
