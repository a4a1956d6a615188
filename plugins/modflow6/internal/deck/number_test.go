package deck

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestFortranNumbers(t *testing.T) {
	for word, want := range map[string]float64{"1": 1, "+.5": 0.5, "-2.": -2, "1D1": 10, "1.5d-2": 0.015, "1.0-100": 1e-100, "2+2": 200, "1q0": 1, "1E+02": 100} {
		if got, ok := ParseFloat(word); !ok || got != want {
			t.Errorf("%s: got %v, %v", word, got, ok)
		}
	}
	for _, word := range []string{"", "-", ".", "e1", "d1", "1d", "inf", "NaN", "0x10", "1_0", "1e999", "1.2.3", "1/2", "1-2-3", "2020-01-01"} {
		if got, ok := ParseFloat(word); ok {
			t.Errorf("%q reads as %v", word, got)
		}
	}
}

func TestNumbersAreCorrectlyRounded(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 20000 {
		word := strconv.FormatFloat(random.NormFloat64()*math.Pow10(random.IntN(60)-30), "eEfg"[i%4], random.IntN(19), 64)
		want, _ := strconv.ParseFloat(word, 64)
		if got, ok := ParseFloat(word); !ok || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s reads as %v", word, got)
		}
	}
}

func TestWordsSurviveQuoting(t *testing.T) {
	for _, name := range []string{"a", "a b", "a,b", "o'neil", "o'neil's well", `'a`} {
		line := Line{Text: Replace(`one, "t w o" three`, 1, Quote(name))}
		if got := line.Keywords(); !slices.Equal(got, []string{"one", name, "three"}) {
			t.Errorf("%s reads as %q", line.Text, got)
		}
	}
}
