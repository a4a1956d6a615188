package series

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
)

func TestAStepsValueIsTheMeanOverIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 100 {
		s := &Series{timeline: timeline{times: []float64{0}, method: stepwise + method(trial%2)}, records: []float64{random.Float64()}}
		for i := range 6 {
			s.times, s.records = append(s.times, s.times[i]+float64(random.IntN(3)+i%2)), append(s.records, random.Float64())
		}
		// The midpoint rule is exact on quarters, since the records lie on whole times.
		quarters := int(4 * s.times[6])
		from := random.IntN(quarters)
		to, want := from+1+random.IntN(quarters-from), 0.0
		for q := from; q < to; q++ {
			middle := (float64(q) + 0.5) / 4
			want += s.Value(middle, middle, deck.Place{}) / float64(to-from)
		}
		if got := s.Value(float64(from)/4, float64(to)/4, deck.Place{}); math.Abs(got-want) > 1e-14 {
			t.Errorf("%+v from %d to %d quarters: got %v, want %v", s, from, to, got, want)
		}
	}
}

func TestTheEndsOfASeries(t *testing.T) {
	for _, c := range []struct {
		method     method
		start, end float64
		want       string
	}{
		{linear, 2.5, 2.5, "[{0 0.75} {1 0.25}] true"},
		{stepwise, 4, 4, "[{0 1}] true"},
		{stepwise, 2, math.Nextafter(4, 5), "[{0 1}] true"},
		{stepwise, 3, 5, "[] false"},
		{stepwise, 0, 3, "[] false"},
		{stepwise, 1, 3, "[] true"},
		{linearEnd, 0, 3, "[{0 0.5} {1 0.5}] true"},
		{linearEnd, 3, 5, "[] false"},
	} {
		if got := fmt.Sprint(timeline{[]float64{2, 4}, c.method}.over(c.start, c.end)); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
