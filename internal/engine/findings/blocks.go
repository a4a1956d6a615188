package findings

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/language/readings"
)

// Block is an observations block.
type Block struct {
	Name string
	Data *readings.Data
	// Value, Noise, Offset and Where are those arguments as the user wrote them, or empty.
	Value, Noise, Offset, Where string
}

// block is a [Block] among the sites of a problem.
type block struct {
	Block
	// first is its first site. sites lists them all, and series those at each place in the order of time.
	first  int
	sites  []int
	series [][]int
}

func layOut(blocks []Block) []*block {
	var all []*block
	first := 0
	for _, given := range blocks {
		b := &block{Block: given, first: first, series: given.Data.Series()}
		for row := range given.Data.Sites.Count {
			b.sites = append(b.sites, first+row)
		}
		for _, rows := range b.series {
			for k := range rows {
				rows[k] += first
			}
		}
		all, first = append(all, b), first+len(b.sites)
	}
	return all
}

func (b *block) timed() bool { return b.Data.Sites.T != nil }

func (b *block) time(site int) float64 { return b.Data.Sites.T[site-b.first] }

func (b *block) correlated() bool { return len(b.Data.Likelihood.Correlated) > 0 }

func (b *block) unknownErrors() bool { return len(b.Data.Likelihood.ErrorUnknowns()) > 0 }

func (b *block) knownOffset() bool {
	return len(b.Data.Likelihood.Offsets) > 0 && len(b.Data.Likelihood.OffsetUnknowns()) == 0
}

func (b *block) address() string { return "observations." + b.Name }

// mean returns what a site stands for, which without average is one reading.
func (b *block) mean(site int) readings.Mean {
	if b.Data.Means == nil {
		return readings.Mean{Count: 1, NoiseRatio: 1}
	}
	return b.Data.Means[site-b.first]
}

// lines names the file and line of a site, or the lines between which a mean's readings stand.
func (b *block) lines(site int) string {
	row := b.Data.Row(site - b.first)
	if m := b.mean(site); m.Count > 1 && b.Data.File != "" {
		return fmt.Sprintf("%s-%d", row, m.LastLine)
	}
	return row
}

// readingNoise turns a noise of some sites into that of one reading, which is what the argument noise states.
func (b *block) readingNoise(noise float64, sites []int) float64 {
	shares := 0.0
	for _, site := range sites {
		ratio := b.mean(site).NoiseRatio
		shares += 1 / (ratio * ratio)
	}
	return noise / math.Sqrt(shares/float64(len(sites)))
}

// place names that of a series, as in `P1 (25, 0) in test "step"`. It is empty if the block has only one.
func (b *block) place(series []int) string {
	if len(b.series) == 1 {
		return ""
	}
	var parts []string
	sites, row := b.Data.Sites, series[0]-b.first
	if sites.Name != nil && sites.Name[row] != "" && (len(series) == 1 || sites.Name[row] == sites.Name[series[1]-b.first]) {
		parts = append(parts, sites.Name[row])
	}
	switch {
	case sites.X != nil && sites.Y != nil:
		parts = append(parts, fmt.Sprintf("(%s, %s)", exact(sites.X[row]), exact(sites.Y[row])))
	case sites.X != nil:
		parts = append(parts, "x = "+exact(sites.X[row]))
	}
	switch {
	case len(parts) == 0:
		parts = append(parts, "the site of "+b.Data.Row(row))
	case len(sites.Coordinates) > 0:
		parts = append(parts, "as read in "+b.Data.Row(row))
	}
	if sites.Test != nil && sites.Test[row] != "" {
		parts = append(parts, fmt.Sprintf("in test %q", sites.Test[row]))
	}
	return strings.Join(parts, " ")
}

// condition returns a formula that holds at the x and y of a site, or nothing if the block has neither.
func (b *block) condition(site int) string {
	var terms []string
	if x := b.Data.Sites.X; x != nil {
		terms = append(terms, "x == "+exact(x[site-b.first]))
	}
	if y := b.Data.Sites.Y; y != nil {
		terms = append(terms, "y == "+exact(y[site-b.first]))
	}
	return strings.Join(terms, " && ")
}

// placesDiffer reports whether [block.condition] tells all the series apart.
func (b *block) placesDiffer() bool {
	var conditions []string
	for _, series := range b.series {
		conditions = append(conditions, b.condition(series[0]))
	}
	slices.Sort(conditions)
	return len(slices.Compact(conditions)) == len(b.series)
}
