package starter

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// draftOf returns the workflow and the notes for a file, with single spaces between all words.
func draftOf(t *testing.T, content string) (string, error) {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "readings.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	draft, err := From(path, dir)
	return strings.Join(strings.Fields(draft.Workflow+strings.Join(draft.Notes, " ")), " "), err
}

func TestUntidyFiles(t *testing.T) {
	for _, c := range []struct {
		name, file string
		wells      int
		want       []string
	}{
		{"times for each well", "t1,s1,t2,s2\n1,0.1,5,0.01\n2,0.2,15,0.03\n5,0.35,45,0.08\n",
			2, []string{`t = row["t1"] # EDIT unless these are days: for minutes, divide by 1440 value = -row["s1"]`, `t = row["t2"]`}},
		{"times with one heading", "Time (min),A (m),Time (min),B (m)\n1,0.1,5,0.01\n2,0.2,15,0.03\n5,0.35,45,0.08\n9,0.4,,\n",
			2, []string{`t = row[0] / 1440 value = -row["A (m)"]`, `t = row[2] / 1440 value = -row["B (m)"]`}},
		{"two loggers", "Time A,Level A,Time B,Level B\n2024-03-01 08:00,10,2024-03-01 08:02,12\n2024-03-01 08:10,9,2024-03-01 08:12,11.9\n" +
			"2024-03-01 08:20,8.5,2024-03-01 08:22,11.8\n2024-03-01 08:30,8.3,2024-03-01 08:32,11.7\n",
			2, []string{`t = row["Time B"] value = (row["Level B"] - 12) # EDIT unless that is the level at rest where = t > 0 noise = prior.sigma origin = "2024-03-01 08:00:00"`}},
		{"a temperature is no time", "Time (min),h1 (m),T (°C),h2 (m)\n0,5,11,7\n1,4.9,11,6.9\n2,4.8,11,6.8\n5,4.7,11,6.7\n",
			2, []string{`t = row["Time (min)"] / 1440 value = (row["h2 (m)"] - 7)`}},
		{"elapsed times beside dates", "Date,Clock time,Elapsed (min),DTW (ft)\n5/13/2020,08:55,0,20.1\n5/13/2020,09:01,1,20.5\n5/13/2020,09:02,2,20.7\n5/13/2020,09:05,5,20.9\n",
			1, []string{`t = row["Elapsed (min)"] / 1440`}},
		{"elapsed times that repeat the dates", "Date,Elapsed (min),DTW (ft)\n2020-05-13 09:00,0,20.1\n2020-05-13 09:01,1,20.5\n2020-05-13 09:02,2,20.7\n2020-05-13 09:05,5,20.9\n",
			1, []string{`origin = "2020-05-13 09:00:00"`}},
		{"names under another heading", "Obs well,Time (min),Head (m)\nA,0,10\nA,1,9.9\nA,2,9.8\nA,4,9.7\nB,0,12\nB,1,11.95\nB,2,11.9\nB,4,11.85\nC,1,3\n",
			2, []string{`(row["Head (m)"] - 10)`, `row["Obs well"] == "B"`, "c (too few readings)"}},
		{"another language", "Messstelle,Zeit [min],Absenkung [m]\nA,1,0.1\nB,1,0.01\nA,2,0.2\nB,2,0.02\nA,4,0.3\nB,4,0.05\n",
			2, []string{`t = row["Zeit [min]"] / 1440`, `row["Messstelle"] == "B"`}},
		{"whole centimetres are no names", "Time (min),Well (cm)\n1,1\n2,1\n3,1\n4,2\n5,2\n6,2\n",
			1, []string{`value = -row["Well (cm)"] / 100`}},
		{"a distance in the heading", "Time (min),Drawdown at 100 ft (m),Drawdown (ft) at 30 m,Drawdown (in)\n1,0.1,0.01,1\n2,0.2,0.03,2\n5,0.35,0.08,3\n",
			3, []string{`-row["Drawdown at 100 ft (m)"] where`, `-row["Drawdown (ft) at 30 m"] * 0.3048`, `-row["Drawdown (in)"] * 0.0254`}},
		{"heads below a datum", "Time (min),Head (m NAP)\n1,-2.31\n2,-2.4\n5,-2.5\n",
			1, []string{`value = (row["Head (m NAP)"] + 2.31)`}},
		{"the depth of a screen", "Well,Screen depth (m),Time (min),s (m)\nA,12,1,0.1\nA,12,2,0.2\nA,12,4,0.3\n",
			1, []string{`value = -row["s (m)"]`}},
		{"a flag", "Time (min),Drawdown (m)\n0,0\n1,0.2\n2,-9999\n5,0.5\n10,0.6\n",
			1, []string{`value = -row["Drawdown (m)"]`}},
		{"columns left out", "Time (min),Drawdown (m),OW1 (m),Discharge (l/s)\n1,2.1,0.01,5\n2,2.2,0.03,5\n5,2.35,0.08,5\n",
			1, []string{`does not read "OW1 (m)", "Discharge (l/s)"`}},
		{"a recovery", "Time (min),Drawdown (m)\n1,0.2\n2,0.4\n5,0.6\n10,0.1\n",
			1, []string{"return towards rest"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			text, err := draftOf(t, c.file)
			if err != nil {
				t.Fatal(err)
			}
			if got := strings.Count(text, `observations "`); got != c.wells {
				t.Errorf("%d wells, want %d", got, c.wells)
			}
			for _, want := range c.want {
				if !strings.Contains(text, want) {
					t.Errorf("no %s in\n%s", want, text)
				}
			}
		})
	}
}

func TestNamesOnFirstRowsOnly(t *testing.T) {
	_, err := draftOf(t, "Well,Time (min),s (m)\nA,1,0.1\n,2,0.2\n,4,0.3\nB,1,0.01\n,2,0.02\n,4,0.05\n")
	if err == nil || !strings.Contains(err.Error(), "name on every row") {
		t.Errorf("got %v, want the rows without a name refused", err)
	}
}
