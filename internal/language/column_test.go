package language

import (
	"slices"
	"strings"
	"testing"
)

func TestListsComeFromTables(t *testing.T) {
	const table = "name;low;high;gap\na;0,5;1e30;1\nb;3;4;\n"
	list := func(expression string) (*Workflow, string) {
		return load(t, "forward \"toy\" \"m\" {\nvalue = 1\nlist = "+expression+"\n}", nil, "p.csv", table)
	}
	w, errs := list(`concat(values(zipmap(reverse(column("p.csv", "name")), clamp([9, 2], column("p.csv", "low"), 2.5))), column("p.csv", "high"))`)
	if errs != "" {
		t.Fatal(errs)
	}
	var got []float64
	for _, f := range w.Find("forward.m").Config.FormulaList("list") {
		got = append(got, f.Value)
	}
	if !slices.Equal(got, []float64{2.5, 2.5, 1e30, 4}) || len(w.Inputs) != 1 {
		t.Errorf("the list is %v, from the inputs %v", got, w.Inputs)
	}
	for expression, want := range map[string]string{
		`column("p.csv", "gap")`: "p.csv:3", `column("p.csv", "lo")`: `"low"`, `column("p.csv", "name")`: `not the text "a"`,
		`zipmap(["a", "a"], [1, 2])`: "comes twice", `zipmap(["a"], [1, 2])`: "1 keys and 2 values",
	} {
		if _, errs := list(expression); !strings.Contains(errs, want) {
			t.Errorf("%s gives %s", expression, errs)
		}
	}
}

func TestAWideTableHasARowForEachCell(t *testing.T) {
	w, errs := load(t, "observations \"o\" {\nfile = \"h.csv\"\nwide = true\nwhere = row.name != \"C\"\nnoise = 1\n}", nil,
		"h.csv", "time,A,TIMER,C\n1.0,10.5,20.5,7\n2.5,11.5,-1.0E+30,7\n")
	if errs != "" {
		t.Fatal(errs)
	}
	data := w.Find("observations.o").Data
	if !slices.Equal(data.Sites.Name, []string{"A", "TIMER", "A"}) || !slices.Equal(data.Sites.T, []float64{1, 1, 2.5}) ||
		!slices.Equal(data.Likelihood.Observed, []float64{10.5, 20.5, 11.5}) || !slices.Equal(data.Lines, []int{2, 2, 3}) {
		t.Errorf("%+v", data)
	}
}
