package sample

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/output/draws"
	"github.com/bayesflow-go/bayesflow/internal/store"
)

const (
	// By default, as many draws of a summarised field are kept whole as fit in wholeValues, up to mostWhole.
	wholeValues, mostWhole = 1 << 25, 1000
	// condensedSegment bounds the numbers in a segment of such draws, whose state is as long as one of them.
	condensedSegment = 1 << 21
	// disagreementFile begins the names of those in a checkpoint, which end with a number of rows.
	disagreementFile = "disagreement-"
)

// openChain opens one chain's checkpoint.
func (a *attempt) openChain(number, warmup int) (*store.Chain, error) {
	columns := a.sampler.Columns()
	if a.layout == nil {
		return store.OpenChain(a.dir(), number, columns, warmup)
	}
	whole := cmp.Or(a.FieldDraws, min(wholeValues/a.Target.Dim(), mostWhole))
	return store.OpenCondensed(a.dir(), number, columns, warmup, max(whole/a.Settings.Chains, 1), a.layout)
}

// storedColumns returns the numbers that are stored of every draw.
func (a *attempt) storedColumns() int { return a.stored[0].Columns }

// segmentRows returns the most rows in a chain's next segment.
func (a *attempt) segmentRows(chain *store.Chain) int {
	if a.layout != nil {
		return condensedSegment/a.sampler.Columns() + 1
	}
	return min(max(leastSegment/chain.Columns, chain.Rows/4), mostSegment/chain.Columns) + 1
}

// diagnoseCondensed is diagnose for chains with a summarised field.
func (a *attempt) diagnoseCondensed(ctx context.Context, r *Result, goal Goal, last bool) (err error) {
	rows := r.Set.Rows
	r.Set = a.layout.Condensed(a.stored, r.Set.Stats, rows)
	if r.Unknowns, r.Mixing, err = r.Set.Summarize(ctx); err != nil {
		return err
	}
	// The moments move on with the chains, so a resumed run must be told what they showed at this length.
	worst, err := store.Remember(a.dir(), fmt.Sprint(disagreementFile, rows), func() (draws.Disagreement, error) { return r.Set.Brief.Disagreement(), nil })
	if err != nil {
		return err
	}
	r.Mixing.Add(worst)
	return a.setFault(r, goal, last)
}

// forgetDisagreements removes what was found of chains that are to be drawn again.
func (a *attempt) forgetDisagreements() error {
	entries, err := os.ReadDir(a.dir())
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), disagreementFile) {
			err = errors.Join(err, os.Remove(filepath.Join(a.dir(), entry.Name())))
		}
	}
	return err
}
