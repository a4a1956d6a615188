package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/output/report/chart"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
)

const (
	maxSeries    = 12
	seriesPoints = 400
)

// seriesSet is the rows of a band, in groups that lie along one of its coordinates, each in that order.
// It has no groups if they do not.
type seriesSet struct {
	band   *result.Band
	label  func(row int) string
	along  result.Column
	others []result.Column
	groups [][]int
	// timeUnit may be empty.
	timeUnit string
}

// series is as much of one group as is drawn.
type series struct {
	title string
	axis  chart.Axis
	rows  []int
	at    []float64
	// unthinned holds all its rows.
	unthinned []int
	// apart says that no line may join them.
	apart bool
}

// splitSeries groups a band's rows by their other coordinates and by label. It tries time,
// then x, then y, and takes the first that gives series long enough: two times, or six places.
// A large grid of sites at one time is no set of series.
func splitSeries(b *result.Band, label func(row int) string) seriesSet {
	coordinates := []result.Column{{Name: "t", Values: b.T}, {Name: "x", Values: b.X}, {Name: "y", Values: b.Y}}
	for k, along := range coordinates {
		if !varies(along.Values) {
			continue
		}
		set := seriesSet{band: b, label: label, along: along}
		set.others = slices.DeleteFunc(slices.Clone(coordinates), func(c result.Column) bool {
			return c.Name == along.Name || c.Values == nil || c.Name != "x" && !varies(c.Values)
		})
		set.groups = set.group()
		count := len(finite(along.Values))
		if count < 2*len(set.groups) || k > 0 && (count < 6*len(set.groups) || len(set.groups) > maxSeries) {
			continue
		}
		for _, rows := range set.groups {
			slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(along.Values[i], along.Values[j]) })
		}
		return set
	}
	return seriesSet{}
}

func (s seriesSet) group() (groups [][]int) {
	type key struct {
		label   string
		place   [2]uint64
		further string
	}
	places := map[key]int{}
	for i, at := range s.along.Values {
		if math.IsNaN(at) {
			continue
		}
		k := key{label: s.label(i), further: furtherPlace(s.band, i)}
		for other, c := range s.others {
			// Bits make a NaN equal itself, and adding 0 turns −0 into 0.
			k.place[other] = math.Float64bits(c.Values[i] + 0)
		}
		number, seen := places[k]
		if !seen {
			number = len(groups)
			places[k], groups = number, append(groups, nil)
		}
		groups[number] = append(groups[number], i)
	}
	return groups
}

// loose returns those of so many rows that lie in no series, as a block does that lacks the coordinate.
func (s seriesSet) loose(count int) (rows []int) {
	for i := range count {
		if s.groups == nil || math.IsNaN(s.along.Values[i]) {
			rows = append(rows, i)
		}
	}
	return rows
}

// furtherPlace describes the coordinates that a row has beside x, y and t.
func furtherPlace(b *result.Band, row int) string {
	var place []string
	for _, c := range b.Further {
		if c.Texts != nil && c.Texts[row] != "" {
			place = append(place, c.Name+" = "+c.Texts[row])
		} else if c.Texts == nil && !math.IsNaN(float64(c.Values[row])) {
			place = append(place, c.Name+" = "+coordinate(float64(c.Values[row])))
		}
	}
	return strings.Join(place, ", ")
}

func (s seriesSet) inTime() bool { return s.along.Name == "t" }

func (s seriesSet) longest() []int {
	return slices.MaxFunc(s.groups, func(a, b []int) int { return cmp.Compare(len(a), len(b)) })
}

// title gives the label and the place of a group.
func (s seriesSet) title(k int) string {
	row := s.groups[k][0]
	var place []string
	for _, c := range s.others {
		if !math.IsNaN(c.Values[row]) {
			place = append(place, c.Name+" = "+coordinate(c.Values[row]))
		}
	}
	if further := furtherPlace(s.band, row); further != "" {
		place = append(place, further)
	}
	return strings.Trim(s.label(row)+": "+strings.Join(place, ", "), ": ")
}

// name is a group's label if no other has it, and else its title.
func (s seriesSet) name(k int) string {
	label, uses := s.label(s.groups[k][0]), 0
	for _, rows := range s.groups {
		if s.label(rows[0]) == label {
			uses++
		}
	}
	if label == "" || uses > 1 {
		return s.title(k)
	}
	return label
}

// axis suits the rows of one group.
func (s seriesSet) axis(rows []int) chart.Axis {
	at := pick(s.along.Values, rows)
	if !s.inTime() {
		return chart.Axis{Label: s.along.Name, Log: geometric(at)}
	}
	return timeAxis(at, pick(s.band.Mean, rows), s.timeUnit)
}

// series thins a group along its axis. It keeps the rows of the largest residuals, which may be nil.
func (s seriesSet) series(k int, residuals []float64) series {
	all := s.groups[k]
	axis := s.axis(all)
	rows := spread(all, s.along.Values, axis.Log, seriesPoints)
	if len(all) > seriesPoints && residuals != nil {
		rows = union(rows, largest(all, residuals, worstReadings))
		slices.SortStableFunc(rows, func(i, j int) int { return cmp.Compare(s.along.Values[i], s.along.Values[j]) })
	}
	at := pick(s.along.Values, rows)
	return series{title: s.title(k), axis: axis, rows: rows, at: at, unthinned: all, apart: !varies(at)}
}

// selection returns an even selection of up to maxSeries.
func (s seriesSet) selection() (shown []series) {
	for _, k := range thin(linalg.Indices(len(s.groups)), maxSeries) {
		shown = append(shown, s.series(k, nil))
	}
	return shown
}

// chart draws the band's mean and interval along the series.
func (s series) chart(b *result.Band, interval, quantity string) chart.Chart {
	c := chart.Chart{Title: cmp.Or(s.title, quantity), X: s.axis, Y: chart.Axis{Label: quantity}, Series: []chart.Series{
		{Name: "predicted", Color: chart.Blue, X: s.at, Y: pick(b.Mean, s.rows)},
		{Name: interval, Mark: chart.Band, Color: chart.Blue, X: s.at, Y: pick(b.Lower, s.rows), Upper: pick(b.Upper, s.rows)},
	}}
	if s.apart {
		c.Series[0].Mark, c.Series[1].Mark = dots(len(s.rows)), chart.Whiskers
	}
	return c
}

// seriesLeftOut returns a space and a sentence for each way in which the series are not all there is.
func seriesLeftOut(shown []series, total int, worstKept bool) (text string) {
	selection := "an even selection"
	if worstKept {
		selection += ", and those that fit worst"
	}
	if total > len(shown) {
		text = fmt.Sprintf(" %d of the %d series are drawn: %s.", len(shown), total, selection)
	}
	if slices.ContainsFunc(shown, func(s series) bool { return len(s.unthinned) > seriesPoints }) {
		text += fmt.Sprintf(" A long series shows up to about %d points: %s.", seriesPoints, selection)
	} else if slices.ContainsFunc(shown, func(s series) bool { return len(s.rows) < len(s.unthinned) }) {
		text += " A logarithmic axis leaves out t = 0."
	}
	return text
}
