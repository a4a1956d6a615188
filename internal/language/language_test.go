package language

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zclconf/go-cty/cty"
	"gonum.org/v1/gonum/floats"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// toyCatalog has the forward and sampler "toy", and priors whose size is their argument.
type toyCatalog struct{}

func (toyCatalog) Open(context.Context, []Type, map[string]Pin) {}

func (toyCatalog) Schema(_ context.Context, t Type) (sdk.Schema, error) {
	switch {
	case t.Name != "toy":
		return sdk.Schema{}, &sdk.Error{Problem: "no such type"}
	case t.Kind == Forward:
		return sdk.Schema{
			Arguments: []sdk.Argument{
				{Name: "value", Type: sdk.FormulaType, Required: true, Variables: []string{"x", "y", "t", "row"}},
				{Name: "list", Type: cty.List(sdk.FormulaType)},
				{Name: "mode", Type: cty.String, Choices: []string{"fast", "slow"}},
				{Name: "any", Type: cty.DynamicPseudoType},
			},
			Blocks: []sdk.Block{
				{Name: "well", Label: "name", Repeated: true, Arguments: []sdk.Argument{{Name: "rate", Type: cty.Number, Range: sdk.Positive()}}},
				{Name: "test", Label: "name", Repeated: true},
			},
		}, nil
	default:
		return sdk.Schema{Arguments: []sdk.Argument{{Name: "size", Type: cty.Number, Default: cty.NumberIntVal(1), Range: sdk.Whole(1, 9)}}}, nil
	}
}

func (toyCatalog) Prior(_ context.Context, b *Block, _ sdk.Unknowns) (sdk.Prior, error) {
	ones := slices.Repeat([]float64{1}, b.Config.Int("size"))
	return sdk.Prior{Size: len(ones), Family: sdk.Normal, Location: ones, Scale: ones}, nil
}

func (toyCatalog) Inputs(context.Context, *Block) ([]string, error) { return nil, nil }

const priors = "prior \"toy\" \"a\" {}\nprior \"toy\" \"pair\" { size = 2 }\n"

// load reads a workflow beside some files, given as names and contents, and returns its printed errors.
func load(t testing.TB, text string, variables []string, files ...string) (*Workflow, string) {
	t.Helper()
	dir := t.TempDir()
	for pair := range slices.Chunk(append(files, "w.hcl", text), 2) {
		if err := os.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	w, err := Load(t.Context(), filepath.Join(dir, "w.hcl"), Options{Variables: variables, Catalog: toyCatalog{}})
	if err != nil {
		t.Fatal(err)
	}
	var printed strings.Builder
	if w.Source.Print(&printed, w.Diagnostics); !w.Diagnostics.HasErrors() {
		return w, ""
	}
	return w, printed.String()
}

func forward(body string) string { return priors + "forward \"toy\" \"f\" {\n" + body + "\n}\n" }

func TestExpressionsHaveTheirMathematicalValue(t *testing.T) {
	const x, y, time, a, p0, p1 = 0.25, 0.75, 2.0, 3.0, 5.0, 7.0
	for expression, want := range map[string]float64{
		"1 / 4 + 2 * 3 - 7 % 4":                                      3.25,
		"sin(pi * x) * cos(3 * t) * y":                               math.Sin(math.Pi*x) * math.Cos(3*time) * y,
		"log(exp(2)) + log10(1000) + pow(2, -1)":                     5.5,
		"x > 0.2 && y < 0.5 || !(t == 2) ? 1 : -x":                   -x,
		"prior.a * prior.pair[1] - prior.a[0]":                       a*p1 - a,
		"sum([for i, p in prior.pair : (i + 1) * p])":                p0 + 2*p1,
		"prior.pair[floor(2 * y)] + [10, prior.a][round(y)]":         p1 + a,
		"(2 * prior.pair + [1, 2])[1]":                               2*p1 + 2,
		"max(x, y, 0.5) + min([t, 9]...)":                            y + time,
		"local.bump + var.scale":                                     x*x + 10,
		"linspace(0, 1, 5)[1] + geomspace(1, 100, 3)[1]":             10.25,
		"length(concat([0], range(0, 1, 0.1), prior.pair))":          13,
		`raster("k.txt") + raster("k.txt", { first_row = "south" })`: 1 + 3,
		`{ deep = 4 }["de${lower("EP")}"] + sum([{ v = x }][*].v)`:   4 + x,
	} {
		text := forward("value = "+expression) + "locals { bump = x * x }\nvariable \"scale\" { default = 1 }\n"
		w, errors := load(t, text, []string{"scale=2*5"}, "k.txt", "1 2\n3 4\n")
		if errors != "" {
			t.Errorf("%s:\n%s", expression, errors)
			continue
		}
		places := sdk.Places{Count: 1, X: []float64{x}, Y: []float64{y}, Extent: []float64{0, 1, 0, 1}}
		program, err := w.Find("forward.f").Config.Formula("value").Bind(w.Unknowns([]string{"a", "pair"}, nil), places)
		if err != nil {
			t.Fatal(err)
		}
		if got := program.Scalar([]float64{a, p0, p1}, time); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s is %g, want %g", expression, got, want)
		}
	}
}

func TestForEachNamesAndOrdersItsInstances(t *testing.T) {
	w, errors := load(t, `
compare "c" {
  reference  = forward.f[0.5]
  candidates = [forward.f, forward.g["a b"]]
}
forward "toy" "f" {
  for_each = [14, 2, 0.5]
  value    = each.value
}
forward "toy" "g" {
  for_each = { "a b" = 2 }
  value    = 1
  well "w" {
    for_each = range(each.value)
    rate     = each.key + 1
  }
}`, nil)
	if errors != "" {
		t.Fatal(errors)
	}
	want := []string{"forward.f[14]", "forward.f[2]", "forward.f[0.5]", `forward.g["a b"]`}
	if got := References(w.Find("compare.c").Shared, "candidates"); !slices.Equal(got, want) {
		t.Errorf("the candidates are %q", got)
	}
	if wells := w.Find(want[3]).Config.Blocks("well"); len(wells) != 2 || wells[1].Label() != "w[1]" || wells[1].Number("rate") != 2 {
		t.Errorf("the wells are %#v", wells)
	}
}

func TestErrorsGiveThePlaceAndTheRemedy(t *testing.T) {
	doubling := func(first, next string) string {
		text := "locals {\nv0 = " + first + "\n"
		for i := range 80 {
			text += fmt.Sprintf("v%d = %s\n", i+1, strings.ReplaceAll(next, "#", fmt.Sprint("local.v", i)))
		}
		return text + "}\n"
	}
	for text, want := range map[string]string{
		forward("valeu = 1"):                       `w.hcl:4:1: error: forward "toy" has no argument "valeu"|Did you mean "value"?`,
		forward("mode = \"fats\"\nvalue = 1"):      `4:8|Did you mean "fast"?`,
		forward(""):                                `3:1|needs the argument "value"`,
		forward("value = x-1"):                     "4:9|add spaces: x - 1",
		forward("value = prior.a-1"):               "add spaces: prior.a - 1",
		forward("value = a"):                       "Did you mean prior.a?",
		forward("value = hyperprior.a"):            "Did you mean prior.a?",
		forward("value = prior.pair"):              "prior.pair has 2|prior.pair[0]",
		forward("value = prior.pair[2]"):           "no element 2|from 0 to 1",
		forward("value = 1 / 0"):                   "not a finite number",
		forward("value = x^2"):                     "pow(x, 2)",
		forward("value = x**2"):                    "pow(x, 2)",
		forward("value = (x-exp(t))"):              "add spaces: x - exp.",
		forward("value = (prior.a-exp(t))"):        "add spaces: prior.a - exp.",
		forward("value = 0,5"):                     "decimal point",
		forward("value = ln(x)"):                   `Did you mean "log"?`,
		forward(`value = "2 * x"`):                 "without quotes",
		forward(`value = raster("C:\data\k.asc")`): "Write / between",
		forward("value = 1") + "observations \"o\" {\nsimulate = forward.f\nnoise = 1\nat = { time = 1 }\n}": `"time" is no coordinate`,
		forward("value = sqr(2)"):                          `Did you mean "sqrt"?`,
		forward("value = 1\nlist = [t]"):                   "t has no value here",
		forward("value = 1\nany = [x]"):                    "a constant is needed",
		forward("value = 1\nwell = 2"):                     "It is a block",
		forward("value = 1\nwell \"w\" { rate = -1 }"):     "5:19|a number above 0",
		forward(`value = raster("k.asc")`):                 `no file "k.asc"|relative to the workflow`,
		"locals {\na = local.b\nb = local.a\n}":            "3:5|cycle: local.a -> local.b -> local.a",
		priors + `hyperprior "toy" "a" {}`:                 "already declared on line 1",
		`prior "toy" "../a" {}`:                            "not an identifier",
		`priro "toy" "a" {}`:                               `Did you mean "prior"?`,
		`variable "v" {}`:                                  "--var v=VALUE",
		`prior "toy" "a" { for_each = ["a", "A"] }`:        "twice",
		`prior "toy" "a" { for_each = range(1001) }`:       "the limit is 1000",
		`prior "toy" "a" { truth = [1, 2] }`:               "has 2 values",
		"locals { a = linspace(0, 1, 1e12) }":              "from 2 to 250000",
		"locals { a = 1e999999999 }":                       "out of range",
		"locals { a = " + strings.Repeat("(", 1e5):         "nested more than 100",
		"locals { a = " + strings.Repeat("-", 1e5):         "more than 1000 operators",
		"locals { a = " + strings.Repeat("1+", 1e4) + "1}": "nested more than",
		doubling("x", "# + #"):                             "formula has more than",
		doubling("[1]", "[#, #]"):                          "more than 250000 elements",
		doubling(`"ab"`, `"${#}${#}"`):                     "text of more than",
	} {
		_, errors := load(t, text, nil)
		for part := range strings.SplitSeq(want, "|") {
			if !strings.Contains(errors, part) {
				t.Errorf("%.80q\nlacks %q in:\n%s", text, part, errors)
			}
		}
	}
}

func TestAllErrorsComeAtOnceAndNoneFollowsFromAnother(t *testing.T) {
	_, errors := load(t, `
locals { broken = sqr(2) }
prior "toy" "a" { size = local.broken }
prior "toy" "b" { size = 0 }
forward "toy" "f" { value = prior.a + prior.b + prior.c }
sampler "toy" "s" { model = forward.f }
`, nil)
	if strings.Count(errors, "error:") != 3 || !strings.Contains(errors, ":2:") || strings.Index(errors, ":4:") > strings.Index(errors, ":5:") {
		t.Errorf("want three errors, in order:\n%s", errors)
	}
}

func TestAFileFromWindowsReadsTheSame(t *testing.T) {
	text := forward("value = 2 * prior.a # größer")
	wide := []byte{0xff, 0xfe}
	for _, r := range strings.ReplaceAll(text, "\n", "\r\n") {
		wide = append(wide, byte(r), 0)
	}
	clean, _ := load(t, text, nil)
	for _, variant := range []string{"\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), string(wide), forward("value=(1+1)*prior.a")} {
		if w, errors := load(t, variant, nil); errors != "" || w.Find("forward.f").Digest() != clean.Find("forward.f").Digest() {
			t.Errorf("%.30q reads differently: %s", variant, errors)
		}
	}
	if w, _ := load(t, forward("value = 3 * prior.a"), nil); w.Find("forward.f").Digest() == clean.Find("forward.f").Digest() {
		t.Error("another formula has the same digest")
	}
}

func TestObservationsFromAFile(t *testing.T) {
	w, errors := load(t, forward("value = prior.a * row.depth")+`
observations "o" {
  file      = "d.csv"
  origin    = "2024-03-01"
  time_unit = "hours"
  x         = row[1] / 10
  value     = row.head
  where     = row.depth < 9
  noise     = row.sd * prior.pair[row.kind] / 2
}`, nil, "d.csv", "Date,East,Head (m),depth,sd,kind\n2024-03-02,10,1.5,1,0.2,0\n2024-03-03,20,,2,0.2,0\n2024-03-04,30,2.5,3,0.4,1\n2024-03-05,40,3.5,9,0.2,0\n")
	if errors != "" {
		t.Fatal(errors)
	}
	data := w.Find("observations.o").Data
	got := slices.Concat(data.Sites.X, data.Sites.T, data.Likelihood.Observed, data.Likelihood.Noise)
	if !floats.Equal(got, []float64{1, 3, 24, 72, 1.5, 2.5, 0.1, 0.2}) || data.Sites.Y != nil || !slices.Equal(data.Lines, []int{2, 4}) || !slices.Equal(data.Likelihood.Group, []int{0, 1}) {
		t.Errorf("read %v from lines %v, in groups %v", got, data.Lines, data.Likelihood.Group)
	}
	if warning := w.Diagnostics[0].Summary; !strings.Contains(warning, "skipped 1 of 4 rows") {
		t.Errorf("the warning is %q", warning)
	}
}

func TestAnEmptyColumnIsNoCoordinate(t *testing.T) {
	w, errors := load(t, "observations \"o\" {\nfile = \"d.csv\"\nnoise = 1\n}", nil, "d.csv", "x,y,t,value\n1,2,,3\n")
	if errors != "" || w.Find("observations.o").Data.Sites.T != nil {
		t.Error(errors)
	}
}

func TestFaultsInObservationsNameTheRow(t *testing.T) {
	for body, want := range map[string]string{
		"noise = 0":                       "the noise is 0",
		"noise = row.value - 1":           "d.csv:2: the noise is 0",
		"noise = prior.a - 2":             "positive prior",
		"noise = t":                       "varies with t",
		"noise = 1\nvalue = log(row.x)":   "d.csv:3: value is -Inf",
		"noise = 1\nvalue = row.vaule":    "value",
		"noise = 1\nvalue = row[2]":       "row[0] to row[1]",
		"noise = 1\nwhere = x > 5":        "no rows to use",
		"noise = 1\nat = { x = [1, 2] }":  "no meaning beside file",
		"noise = 1\nsimulate = forward.f": "either file or simulate",
	} {
		_, errors := load(t, forward("value = prior.a")+"observations \"o\" {\nfile = \"d.csv\"\n"+body+"\n}", nil, "d.csv", "x,value\n1,1\n0,2\n")
		if !strings.Contains(errors, want) {
			t.Errorf("%q lacks %q in:\n%s", body, want, errors)
		}
	}
}

func TestSimulatedSitesRunXFastest(t *testing.T) {
	w, errors := load(t, forward("value = 1")+"observations \"o\" {\nsimulate = forward.f\nnoise = 1\nat = { t = [7, 8], points = [[1, 2], [3, 4]] }\n}", nil)
	if errors != "" {
		t.Fatal(errors)
	}
	if s := w.Find("observations.o").Data.Sites; !floats.Equal(slices.Concat(s.X, s.Y, s.T), []float64{1, 3, 1, 3, 2, 4, 2, 4, 7, 7, 8, 8}) {
		t.Errorf("the sites are %+v", s)
	}
}

func FuzzFormula(f *testing.F) {
	for _, seed := range []string{
		"x > 1 && y < 2 ? prior.a : sin(t)", "sum([for k, v in { a = 1 } : v * prior.pair[0] if k != null])", "[1, x][floor(y)]", "row[0] / row.a",
		`"${1}%{ for v in [1] }${v}%{ endfor }"`, "merge({ a = x }, {})[*].a[0]", "slice(flatten([prior.pair]), 0, 1)[0]", "entries(prior.a)[0]", "null == x",
	} {
		f.Add(seed)
	}
	unknowns := sdk.Unknowns{}.Add("a", sdk.Prior{Size: 1}).Add("pair", sdk.Prior{Size: 2})
	schema, _ := toyCatalog{}.Schema(f.Context(), Type{Forward, "toy"})
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, expression string) {
		if strings.Contains(expression, "raster") || strings.Contains(expression, "column") {
			t.Skip("it would read whatever path the fuzzer invents")
		}
		config, source, diagnostics := DecodeBody(schema, "value = "+expression, dir, unknowns)
		if source.Print(&strings.Builder{}, diagnostics); diagnostics.HasErrors() {
			return
		}
		one := []float64{0.5}
		if program, err := config.Formula("value").Bind(unknowns, sdk.Places{Count: 1, X: one, Y: one}); err == nil {
			program.AddGradient([]float64{1, 2, 3}, 0, one, make([]float64, 3))
		} else if !strings.Contains(err.Error(), "no column") {
			t.Errorf("a formula that was accepted cannot be bound: %v", err)
		}
	})
}
