package draws

import (
	"context"
	"math"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// MaxFieldRHat is the largest R-hat of any value of a summarised field in a converged run. It is looser than
// [MaxRHat], which the watched values must meet, since the worst of a million passes that by chance.
const MaxFieldRHat = 1.05

// Brief is what is kept of all the draws of a [Set] whose own rows are only every Stride-th.
type Brief struct {
	// Set has a row for every draw.
	Set
	Stride int
	layout *Layout
	// moments has those of each chain.
	moments []store.Moments
}

// Condensed returns the first rows of some chains that were opened with the layout.
func (l *Layout) Condensed(chains []*store.Chain, stats []string, rows int) Set {
	brief := &Brief{Set: Set{Unknowns: l.brief, Stats: stats, Rows: rows}, layout: l}
	s := Set{Unknowns: l.whole, Stats: stats, Brief: brief}
	for _, chain := range chains {
		brief.Chains, brief.moments = append(brief.Chains, chain), append(brief.moments, chain.Moments())
		brief.Stride = max(brief.Stride, chain.Whole(rows).Stride)
	}
	s.Rows = (rows + brief.Stride - 1) / brief.Stride
	for _, chain := range chains {
		whole := chain.Whole(rows)
		if whole.Stride != brief.Stride {
			s.Chains = append(s.Chains, sparser{whole, s.columns(), brief.Stride})
		} else {
			s.Chains = append(s.Chains, whole)
		}
	}
	return s
}

// sparser serves a chain that was begun under other settings than the rest. It gives the whole row at or before each that is asked for.
type sparser struct {
	whole           *store.WholeRows
	columns, stride int
}

func (s sparser) ReadRows(first int, dst []float64) error {
	for row := range slices.Chunk(dst, s.columns) {
		if err := s.whole.ReadRows(first*s.stride/s.whole.Stride, row); err != nil {
			return err
		}
		first++
	}
	return nil
}

// Drawn returns the number of draws in each chain, of which the set's rows may be a part.
func (s Set) Drawn() int {
	if s.Brief != nil {
		return s.Brief.Rows
	}
	return s.Rows
}

// Draw returns the number of the draw in a row.
func (s Set) Draw(row int) int {
	if s.Brief != nil {
		return row * s.Brief.Stride
	}
	return row
}

// Watched returns the ascending indices of the values that are kept of a summarised field, or else nil.
func (b *Brief) Watched(name string) []int { return b.layout.field(name).watched }

// pooled returns the mean, the sd and the R-hat of the whole chains, for summarised value i.
func (b *Brief) pooled(i int) (mean, sd, rHat float64) {
	var count, within, between float64
	for _, m := range b.moments {
		count, mean, within = count+float64(m.Count), mean+float64(m.Count)*m.Mean[i], within+m.Squares[i]
	}
	mean /= count
	for _, m := range b.moments {
		between += float64(m.Count) * (m.Mean[i] - mean) * (m.Mean[i] - mean)
	}
	chains := float64(len(b.moments))
	ratio := between / max(chains-1, 1) / (within / (count - chains))
	return mean, math.Sqrt((within + between) / (count - 1)), math.Sqrt(1 + (ratio-1)*chains/count)
}

// Disagreement is the greatest R-hat of whole chains over all summarised values, and the name of that value.
type Disagreement struct {
	RHat  float64 `stored:"RHat"`
	Value string  `stored:"Value"`
}

// Disagreement covers all the draws that the chains have now.
func (b *Brief) Disagreement() (worst Disagreement) {
	for k, u := range b.layout.whole {
		field := b.layout.fields[k]
		for i := 0; field.watched != nil && i < u.Prior.Size; i++ {
			_, _, rHat := b.pooled(field.first + i)
			if math.IsNaN(rHat) {
				rHat = math.Inf(1)
			}
			if rHat > worst.RHat {
				worst = Disagreement{rHat, result.EntryName(u.Name, i, u.Prior.Size)}
			}
		}
	}
	return worst
}

// Add counts a disagreement that chance cannot explain.
func (m *Mixing) Add(d Disagreement) {
	if d.RHat > max(MaxFieldRHat, m.RHat) {
		m.RHat, m.GreatestRHat = d.RHat, d.Value
	}
}

// hasAll reports whether every draw of the named unknown or output is kept.
func (b *Brief) hasAll(name string) bool {
	return b.Unknowns.Find(name) != nil && b.Watched(name) == nil
}

// summarizeBriefly is [Set.SummarizeOne] for a set with a Brief.
func (s Set) summarizeBriefly(ctx context.Context, u *sdk.Unknown) (r *result.Unknown, err error) {
	b := s.Brief
	if kept := b.Unknowns.Find(u.Name); kept != nil {
		r, err = b.SummarizeOne(ctx, kept)
	} else {
		r, err = s.summarizeRows(ctx, u)
	}
	if err != nil || b.hasAll(u.Name) {
		return r, err
	}
	field := b.layout.field(u.Name)
	if r.WholeDraws, r.Watched = s.Rows, field.watched; field.watched == nil {
		return r, nil
	}
	r.Axes, r.Mean, r.SD = axesOf(u), make([]result.Number, u.Prior.Size), make([]result.Number, u.Prior.Size)
	for i := range r.Mean {
		mean, sd, _ := b.pooled(field.first + i)
		r.Mean[i], r.SD[i] = result.Shortened(mean, sd), result.Shortened(sd, sd)
	}
	return r, nil
}
