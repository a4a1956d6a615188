package language

import (
	"fmt"
	"strings"
	"testing"
)

func TestOptionsOfAFileAreNeverMisapplied(t *testing.T) {
	const clock, wells = "origin = \"2024-03-18\"\ntime_unit = \"days\"\n", "wells = \"w.csv\"\n"
	const both, twice = "Date,Time (min),value\n2024-03-18 08:01,1,0.1\n", "t,P1 (m),P1 (degC)\n1,11.7,10\n"
	for _, c := range []struct{ body, readings, well, want string }{
		{clock, "Time (min),value\n1,0.1\n", "", `t = row["Time (min)"] / 1440`},
		{clock, both, "", `t = row["Date"]`},
		{clock + "where = row.date > 0", both, "", `t = row["Date"]`},
		{clock + "t = row[\"Date\"]", both, "", ""},
		{wells, twice, "P1", `both match the well "P1"`},
		{wells + "value = 1 / (row.value == 11.7 ? 1 : 0)", twice, "P1 (m)", ""},
		{wells + "decimal = \",\"\nwhere = row.x == 25.5", "t;P1\n1;11,763\n", "P1", ""},
	} {
		text := forward("value = prior.a") + fmt.Sprintf("observations \"o\" {\nfile = \"r.csv\"\nnoise = 1\n%s\n}\n", c.body)
		_, got := load(t, text, nil, "r.csv", c.readings, "w.csv", "well,x,y\n"+c.well+",25.500,0\n")
		if !strings.Contains(got, c.want) || (c.want == "" && got != "") {
			t.Errorf("%s: got %q, want %q", c.body, got, c.want)
		}
	}
}
