package store

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/bayesflow-go/bayesflow/internal/store/wholefile"
	"github.com/bayesflow-go/bayesflow/sdk"
)

var condensedFormat = wholefile.Format{Kind: "condensed chain", Version: 1}

// A condensed chain's state is as large as a few draws. So it is written only every commitEvery, or
// less often if writing it would take over 1/commitShare of the time.
const commitEvery, commitShare = 2 * time.Second, 20

// Condenser reduces draws that are too large to keep them all.
type Condenser interface {
	// Sizes returns the lengths of what Condense writes, for a row of some length.
	Sizes(columns int) (brief, values int)
	// Condense writes what is kept of every row to brief, and the values whose moments are kept to values.
	Condense(row, brief, values []float64)
}

// Moments are the means of some values over Count draws, and their sums of squared deviations.
type Moments struct {
	Count   int       `stored:"Count"`
	Mean    []float64 `stored:"Mean"`
	Squares []float64 `stored:"Squares"`
}

// add is Welford's update.
func (m *Moments) add(values []float64) {
	m.Count++
	share, mean, squares := 1/float64(m.Count), m.Mean[:len(values)], m.Squares[:len(values)]
	for i, v := range values {
		gap := v - mean[i]
		mean[i] += share * gap
		squares[i] += gap * (v - mean[i])
	}
}

// Thinning says which rows are kept whole: every Stride-th until there are Keep, and then
// half as often whenever the chain doubles. So any first part of a chain has from Keep/2 to Keep evenly spaced ones.
type Thinning struct {
	Keep   int `stored:"Keep"`
	Stride int `stored:"Stride"`
}

// strideAt returns the spacing of the whole rows around a row.
func (t Thinning) strideAt(row int) int {
	stride := t.Stride
	for row >= t.Keep*stride {
		stride *= 2
	}
	return stride
}

// condensed is what a chain keeps beside its brief rows.
type condensed struct {
	Thinning Thinning `stored:"Thinning"`
	Moments  Moments  `stored:"Moments"`
	// Whole describes the file of whole rows.
	Whole Position `stored:"Whole"`
}

type condensedState struct {
	Position  Position  `stored:"Position"`
	Condensed condensed `stored:"Condensed"`
}

// condensing is the part of a [Chain] that has a [Condenser].
type condensing struct {
	condensed
	condenser Condenser
	whole     *os.File
	// due is when the state is next written, and dirty says that it has changed.
	due   time.Time
	dirty bool
}

// OpenCondensed is [OpenChain] for a chain whose own rows are brief. It also keeps moments and,
// up to keep for each doubling of its length, whole rows of so many columns.
func OpenCondensed(dir string, number, columns, warmup, keep int, condenser Condenser) (*Chain, error) {
	c, err := openFiles(dir, number)
	if err != nil {
		return nil, err
	}
	c.condensing = &condensing{condenser: condenser, due: time.Now().Add(commitEvery)}
	if c.condensing.whole, err = os.OpenFile(filepath.Join(dir, fmt.Sprintf("chain-%d.whole", number)), os.O_RDWR|os.O_CREATE, 0o666); err != nil {
		c.Close()
		return nil, err
	}
	brief, _ := condenser.Sizes(columns)
	state, err := wholefile.Read[condensedState](condensedFormat, c.statePath)
	c.Position, c.condensing.condensed = state.Position, state.Condensed
	if err == nil && !c.intactCondensed(columns) {
		err = wholefile.ErrDamaged
	}
	if isLost(err) {
		c.Position, c.Damaged, err = Position{Columns: brief, Warmup: warmup}, isDamaged(err), nil
		c.condensing.restart(columns, keep)
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Chain) intactCondensed(columns int) bool {
	k := c.condensing
	brief, values := k.condenser.Sizes(columns)
	return c.intact(brief) && holds(k.whole, k.Whole, columns) && k.Thinning.Keep > 0 && k.Thinning.Stride > 0 &&
		k.Moments.Count == c.Rows && len(k.Moments.Mean) == values && len(k.Moments.Squares) == values
}

func (c *condensing) restart(columns, keep int) {
	_, values := c.condenser.Sizes(columns)
	c.condensed = condensed{Thinning{Keep: keep}, Moments{Mean: make([]float64, values), Squares: make([]float64, values)}, Position{Columns: columns}}
	c.dirty = false
}

// Expect says how many rows the chain will have at least. The first call spaces its whole rows.
func (c *Chain) Expect(rows int) {
	if c.condensing != nil && c.condensing.Thinning.Stride == 0 {
		t := &c.condensing.Thinning
		t.Stride = max((rows+t.Keep-1)/t.Keep, 1)
	}
}

// appendCondensed stores a segment. After a failure the chain must be opened again.
func (c *Chain) appendCondensed(segment sdk.Segment) error {
	c.Expect(1)
	k := c.condensing
	k.dirty = false
	brief, values := make([]float64, c.Columns), make([]float64, len(k.Moments.Mean))
	for i := range segment.Draws.Rows {
		row := segment.Draws.Row(i)
		if c.Rows%k.Thinning.strideAt(c.Rows) == 0 {
			if err := appendRow(k.whole, &k.Whole, row); err != nil {
				return err
			}
		}
		k.condenser.Condense(row, brief, values)
		if err := appendRow(c.file, &c.Position, brief); err != nil {
			return err
		}
		k.Moments.add(values)
	}
	c.Iteration, c.Failures, c.State, k.dirty = segment.Iteration, segment.Failures, segment.State, true
	if time.Now().Before(k.due) {
		return nil
	}
	return c.Flush()
}

func appendRow(file *os.File, at *Position, row []float64) error {
	data := appendFloats(make([]byte, 0, 8*len(row)), row)
	_, err := file.WriteAt(data, int64(at.Rows)*int64(len(data)))
	at.Rows, at.Checksum = at.Rows+1, wholefile.Checksum(at.Checksum, data)
	return err
}

// Flush writes the position of a condensed chain, which [Chain.Append] may have put off.
func (c *Chain) Flush() error {
	k, begun := c.condensing, time.Now()
	if k == nil || !k.dirty {
		return nil
	}
	state, err := wholefile.Encode(condensedFormat, condensedState{c.Position, k.condensed})
	if err == nil {
		err = c.commit(state, c.file, k.whole)
	}
	k.dirty, k.due = err != nil, time.Now().Add(max(commitEvery, commitShare*time.Since(begun)))
	return err
}

// Moments returns those of all the rows of a condensed chain.
func (c *Chain) Moments() Moments { return c.condensing.Moments }

// WholeRows are evenly spaced rows of a chain, whole.
type WholeRows struct {
	// Row k is row k·Stride of the chain.
	Stride  int
	file    *os.File
	columns int
	// places has that of each in the file.
	places []int
}

// Whole returns those that are kept among the first rows of a condensed chain.
func (c *Chain) Whole(rows int) *WholeRows {
	t := c.condensing.Thinning
	w := &WholeRows{Stride: t.strideAt(rows - 1), file: c.condensing.whole, columns: c.condensing.Whole.Columns}
	for row, place := 0, 0; row < rows; row++ {
		if row%w.Stride == 0 {
			w.places = append(w.places, place)
		}
		if row%t.strideAt(row) == 0 {
			place++
		}
	}
	return w
}

// ReadRows fills dst with whole rows, starting at first.
func (w *WholeRows) ReadRows(first int, dst []float64) error {
	for row := range slices.Chunk(dst, w.columns) {
		if err := readAt(w.file, w.places[first]*w.columns, row); err != nil {
			return err
		}
		first++
	}
	return nil
}

// ReadLatest fills dst with the last row that is kept whole, of a chain that has rows.
func (c *Chain) ReadLatest(dst []float64) error {
	if k := c.condensing; k != nil {
		return readAt(k.whole, (k.Whole.Rows-1)*k.Whole.Columns, dst)
	}
	return c.ReadRows(c.Rows-1, dst)
}
