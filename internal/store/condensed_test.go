package store

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// firstOfThree keeps the first of three columns, and the moments of the others.
type firstOfThree struct{}

func (firstOfThree) Sizes(int) (brief, values int) { return 1, 2 }

func (firstOfThree) Condense(row, brief, values []float64) {
	brief[0] = row[0]
	copy(values, row[1:])
}

func openCondensed(t *testing.T, dir string) *Chain {
	t.Helper()
	c, err := OpenCondensed(dir, 0, 3, 0, 4, firstOfThree{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	c.Expect(10)
	return c
}

// growCondensed appends the rows (i, 2i, sin i) up to so many.
func growCondensed(t *testing.T, c *Chain, rows int, flush bool) {
	t.Helper()
	segment := sdk.Segment{Draws: sdk.Matrix{Rows: rows - c.Rows, Cols: 3}, Iteration: rows}
	for i := float64(c.Rows); i < float64(rows); i++ {
		segment.Draws.Data = append(segment.Draws.Data, i, 2*i, math.Sin(i))
	}
	err := c.Append(segment)
	if err == nil && flush {
		err = c.Flush()
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestCondensedChainResumesToTheSameMomentsAndRows(t *testing.T) {
	straight, dir := openCondensed(t, t.TempDir()), t.TempDir()
	growCondensed(t, straight, 41, true)
	killed := openCondensed(t, dir)
	growCondensed(t, killed, 7, true)
	growCondensed(t, killed, 30, false)
	resumed := openCondensed(t, dir)
	growCondensed(t, resumed, 41, true)
	if got := resumed.Moments(); resumed.Damaged || !reflect.DeepEqual(got, straight.Moments()) || got.Mean[0] != 40 || math.Abs(got.Squares[0]-4*5740) > 1e-9 {
		t.Errorf("got %+v, and without the break %+v", got, straight.Moments())
	}
	for rows, want := range map[int][]float64{1: {0}, 10: {0, 3, 6, 9}, 13: {0, 6, 12}, 41: {0, 12, 24, 36}} {
		whole, got := make([]float64, 3*len(want)), []float64{}
		if err := resumed.Whole(rows).ReadRows(0, whole); err != nil {
			t.Fatal(err)
		}
		for row := range slices.Chunk(whole, 3) {
			got = append(got, row[1]/2)
		}
		if !slices.Equal(got, want) {
			t.Errorf("the whole rows among %d are %v, and should be %v", rows, got, want)
		}
	}
}

func TestCondensedChainWithDamagedWholeRowsStartsAgain(t *testing.T) {
	dir := t.TempDir()
	growCondensed(t, openCondensed(t, dir), 10, true)
	if err := os.Truncate(filepath.Join(dir, "chain-0.whole"), 30); err != nil {
		t.Fatal(err)
	}
	if c := openCondensed(t, dir); !c.Damaged || c.Rows != 0 || c.Moments().Count != 0 {
		t.Errorf("the chain has %d rows, and Damaged is %v", c.Rows, c.Damaged)
	}
}
