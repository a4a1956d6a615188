package datafile

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]float64{
		"1.5": 1.5, "+.5": .5, "5.": 5, "−2": -2, "1.5D+03": 1500, "1d-2": .01, "0.1234-100": .1234e-100, "1e−3": 1e-3,
		"1,234.5": 1234.5, "1 234 567": 1234567, "1'234.5": 1234.5, "1\u202f234": 1234,
	} {
		swapped := strings.NewReplacer(".", ",", ",", ".").Replace(text)
		for mark, s := range map[Mark]string{Point: text, Comma: swapped} {
			if got, ok := mark.Parse(s); !ok || got != want {
				t.Errorf("%c.Parse(%q) = %v, %v; want %v", mark, s, got, ok, want)
			}
		}
	}
	for _, text := range []string{"", "-", ".", "1,5", "0,123", "1,2345", "1234,567", "1,234 567", "0x10", "1_0", "inf", "NaN", "1e999", "1e", "1.5-100", "10-200", "2024-03-01", "1.5 m"} {
		if got, ok := Point.Parse(text); ok {
			t.Errorf("Parse(%q) = %v; want a refusal", text, got)
		}
	}
}

func TestParseRoundTrips(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		want := random.NormFloat64() * math.Pow(10, float64(random.IntN(400)-200))
		text := strings.NewReplacer(".", ",", "e", "D").Replace(strconv.FormatFloat(want, 'e', -1, 64))
		if got, ok := Comma.Parse(text); !ok || got != want {
			t.Fatalf("Parse(%q) = %v, %v", text, got, ok)
		}
	}
}

func TestDecode(t *testing.T) {
	for _, c := range []struct {
		data, encoding, want string
		notes                int
	}{
		{"\xef\xbb\xbfé\r\n1\r2\x1a", "", "é\n1\n2", 0},
		{"\xff\xfe\xe9\x00\n\x00", "windows-1250", "é\n", 0},
		{"\x00a\x00b\x00c\x00d", "", "abcd", 0},
		{"\xff\xfe\x00\x00a\x00\x00\x00", "", "a", 0},
		{"é \xb0C", "", "é °C", 1},
		{"\xb3", "windows-1250", "ł", 0},
	} {
		got, notes, err := Decode([]byte(c.data), c.encoding)
		if err != nil || got != c.want || len(notes) != c.notes {
			t.Errorf("Decode(%q) = %q, %q, %v; want %q", c.data, got, notes, err, c.want)
		}
	}
	for data, want := range map[string]string{"": "empty", "1234567\n89\x00 12345": "NUL", "\x1f\x8b": "gzip", "\xd0\xcf\x11\xe0": ".xls", "\xef\xbb\xbf\xff": "set encoding"} {
		if _, _, err := Decode([]byte(data), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Decode(%q): %v; want %q", data, err, want)
		}
	}
}

func TestLoadRefuses(t *testing.T) {
	dir := t.TempDir()
	large := filepath.Join(dir, "large")
	if err := os.WriteFile(large, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(large, MaxFileBytes+1); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{dir: "directory", large: "256 MiB", filepath.Join(dir, "absent"): "cannot read"} {
		_, err := Load(path)
		if err = InFile(path, err); err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), want) {
			t.Errorf("Load(%q): %v; want %q", path, err, want)
		}
	}
}
