package pest

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestFillKeepsColumnsAndLineEndings(t *testing.T) {
	template, err := ParseTemplate("\ufeffPTF #\r\nk = # K1    ##s#, \xb0C\r\n\r\n#k1 #")
	if err != nil {
		t.Fatal(err)
	}
	want := []Space{{"k1", 2, 9, 4}, {"s", 2, 3, 13}, {"k1", 4, 5, 24}}
	if !slices.Equal(template.Spaces, want) {
		t.Errorf("spaces %v, want %v", template.Spaces, want)
	}
	if got := string(template.Fill(map[string]string{"k1": "1.25", "s": ".25"})); got != "k =      1.25.25, \xb0C\r\n\r\n 1.25" {
		t.Errorf("got %q", got)
	}
}

func TestBadTemplates(t *testing.T) {
	for text, want := range map[string]string{
		"":                   "line 1: expected",
		"pif ~\n":            "line 1: expected",
		"ptf a\n":            "cannot be the delimiter",
		"\xff\xfep\x00":      "UTF-16",
		"ptf ~\n\n~a\n~":     "line 3: a parameter space opens",
		"ptf ~\n~a~ ~b":      "line 2: a parameter space opens",
		"ptf ~\n~  ~":        "must hold one name",
		"ptf ~\n~ two ones~": "must hold one name",
	} {
		if _, err := ParseTemplate(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestFormat(t *testing.T) {
	for _, c := range []struct {
		value float64
		width int
		want  string
	}{
		{12345.67, 8, "12345.67"}, {12345.67, 7, "12345.7"}, {12345.67, 6, "12346."}, {12345.67, 5, "1.2e4"},
		{12345.67, 4, "1.e4"}, {12345.67, 3, ""}, {5, 20, "5.0"}, {0, 3, "0.0"}, {-0.5, 3, "-.5"}, {0.1, 30, "0.1"},
		{1.0 / 3, 6, ".33333"}, {1e-7, 10, "1.0e-7"}, {1.23456e-10, 8, ".1235e-9"}, {1.23456e10, 7, "1235.e7"},
		{9.9996, 5, "10.0"}, {0.00123456, 7, ".001235"}, {math.MaxFloat64, 7, ""},
	} {
		if got, err := Format(c.value, c.width); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("Format(%v, %d) = %q, %v; want %q", c.value, c.width, got, err, c.want)
		}
	}
}

// checkFormat requires the accuracy of -d.ddde-ddd in the same width, and a round trip from 24 characters.
func checkFormat(t *testing.T, value float64, width int) {
	text, err := Format(value, width)
	if err != nil {
		if width >= 8 && math.Abs(value) < 1e308 {
			t.Fatal(err)
		}
		return
	}
	back, err := strconv.ParseFloat(text, 64)
	tolerance := 0.5*math.Pow10(min(8-width, 0)) + 3e-16
	if width >= 24 {
		tolerance = 0
	}
	if err != nil || len(text) > width || !strings.Contains(text, ".") ||
		math.Abs(value) < 1e308 && value != 0 && math.Abs(back/value-1) > tolerance && math.Abs(back-value) > 5e-324 {
		t.Fatalf("Format(%v, %d) = %q", value, width, text)
	}
}

func TestFormatIsAccurate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		checkFormat(t, random.NormFloat64()*math.Pow(10, 20*random.NormFloat64()), 3+random.IntN(25))
	}
}

func FuzzTemplate(f *testing.F) {
	f.Add("ptf ~\n~a   ~ ~B~\r\n~ a        ~", 1.5)
	f.Add("\ufeffptf $\r\n$ k                      $", -2.5e-300)
	f.Fuzz(func(t *testing.T, text string, value float64) {
		template, err := ParseTemplate(text)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return
		}
		numbers := map[string]string{}
		for _, space := range template.Spaces {
			checkFormat(t, value, space.Width)
			number, _ := Format(value, space.Width)
			if old, ok := numbers[space.Name]; !ok || len(number) < len(old) {
				numbers[space.Name] = number
			}
		}
		file := string(template.Fill(numbers))
		for _, space := range template.Spaces {
			if got := strings.TrimLeft(file[space.offset:][:space.Width], " "); got != numbers[space.Name] {
				t.Fatalf("%v holds %q", space, got)
			}
		}
		if len(file) != len(template.body) || strings.Count(file, "\n") != strings.Count(template.body, "\n") {
			t.Fatalf("the layout changed: %q", file)
		}
	})
}
