package engine

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// witness is one evaluation in a journal, with the build of the plugin that made
// it. Another build may use the journal if it gives the same values.
type witness struct {
	Build         string
	Point, Values []float64
}

var errNoWitness = errors.New("the journal has no witness")

func (m *model) journalDir() string {
	return store.WorkDir(m.session.dir, "evaluations", digest(m.id()))
}

// openJournal takes up the evaluations that an earlier attempt kept, unless the model has changed since.
func (m *model) openJournal(ctx context.Context) error {
	stored, err := store.Remember(m.journalDir(), "witness", func() (witness, error) { return witness{}, errNoWitness })
	same := false
	if err == nil {
		same, err = m.agreesWith(ctx, stored)
		if !same && err == nil {
			m.session.reporter.Note("The plugin %s now gives other values for %s, so its stored evaluations are discarded.", m.remote.Plugin.Name, m.address())
		}
	}
	if err != nil && !errors.Is(err, errNoWitness) {
		return err
	}
	if !same {
		if err := os.RemoveAll(m.journalDir()); err != nil {
			return err
		}
	}
	m.journal, err = store.OpenJournal(filepath.Join(m.journalDir(), "journal"))
	return err
}

func (m *model) agreesWith(ctx context.Context, stored witness) (bool, error) {
	build, err := m.remote.Plugin.Digest()
	if err != nil || build == stored.Build {
		return true, err
	}
	now, err := m.remote.Evaluate(ctx, [][]float64{stored.Point})
	return err == nil && len(now[0].Values) == len(stored.Values) &&
		floats.Distance(now[0].Values, stored.Values, math.Inf(1)) <= 1e-9*floats.Norm(stored.Values, math.Inf(1)), err
}

// keep adds evaluations to the journal. The first that has values becomes its witness.
func (m *model) keep(points [][]float64, predictions []sdk.Prediction) (err error) {
	if m.journal == nil || m.setting.sites.Map {
		return nil
	}
	if i := slices.IndexFunc(predictions, func(p sdk.Prediction) bool { return p.Failure == "" }); i >= 0 {
		m.witnessed.Do(func() {
			_, err = store.Remember(m.journalDir(), "witness", func() (witness, error) {
				build, err := m.remote.Plugin.Digest()
				return witness{Build: build, Point: points[i], Values: predictions[i].Values}, err
			})
		})
	}
	return errors.Join(err, m.journal.Add(points, predictions))
}
