package export

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/datafile/raster"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/netcdf"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/wholefile"
)

const chains = 2

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// thirds returns n values that need all their digits.
func thirds(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(i) / 3
	}
	return values
}

func field(values []float64, axes ...result.Axis) *result.Unknown {
	v := result.Numbers(values)
	return &result.Unknown{Axes: axes, Mean: v, SD: result.Numbers(thirds(len(v))), Q025: v, Q05: v, Q25: v, Q50: v, Q75: v, Q95: v, Q975: v}
}

// runFolder writes a run with a scalar a and a field k of 3 by 2 nodes. edit may alter its summary.
func runFolder(t *testing.T, draws int, edit func(*result.Summary, *result.Sampler)) string {
	dir := filepath.Join(t.TempDir(), "run")
	must(t, os.Mkdir(dir, 0o777))
	leading := []netcdf.Dimension{{Name: "chain", Length: chains}, {Name: "draw", Length: draws}}
	scalar := func(name string) netcdf.Variable {
		return netcdf.Variable{Name: name, Dimensions: []string{"chain", "draw"}, Values: netcdf.Slice(thirds(chains * draws))}
	}
	must(t, wholefile.WriteUnsynced(filepath.Join(dir, "main.nc"), func(w io.Writer) error {
		return netcdf.Write(w, netcdf.File{Groups: []netcdf.Group{
			{Name: "posterior", Dimensions: append(leading, netcdf.Dimension{Name: "k_y", Length: 2}, netcdf.Dimension{Name: "k_x", Length: 3}), Variables: []netcdf.Variable{
				{Name: "k", Dimensions: []string{"chain", "draw", "k_y", "k_x"}, Values: netcdf.Slice(thirds(6 * chains * draws))}, scalar("a"),
			}},
			{Name: "sample_stats", Dimensions: leading, Variables: []netcdf.Variable{scalar("lp")}},
		}})
	}))
	sampler := &result.Sampler{File: "main.nc", Chains: chains, Draws: draws, Converged: true, Verification: result.Verification{Verdict: result.Exact}, Unknowns: result.Unknowns{
		"a": field([]float64{1}),
		"k": field(thirds(6), result.Axis{Name: "x", Points: []float64{10, 12, 14}}, result.Axis{Name: "y", Points: []float64{0, 2}}),
	}}
	summary := &result.Summary{Format: result.Format, Samplers: map[string]*result.Sampler{"main": sampler}}
	if edit != nil {
		edit(summary, sampler)
	}
	must(t, wholefile.WriteUnsynced(filepath.Join(dir, result.SummaryFile), summary.Write))
	return dir
}

// export returns the output folder and the notes.
func export(t *testing.T, dir string, formats ...string) (out, notes string) {
	t.Helper()
	_, err := Run(Options{Dir: dir, Formats: formats, Note: func(note string) { notes += note }})
	must(t, err)
	return filepath.Join(dir, "export"), notes
}

func read(t *testing.T, dir, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	must(t, err)
	return data
}

func TestDrawsReadBackExactly(t *testing.T) {
	const draws = chunkValues / 11 // so that a chunk ends inside a chain
	out, _ := export(t, runFolder(t, draws+7, nil), "csv")
	records, err := csv.NewReader(bytes.NewReader(read(t, out, "main.csv"))).ReadAll()
	must(t, err)
	if header := strings.Join(records[0], " "); header != ".chain .iteration .draw k[1,1] k[2,1] k[3,1] k[1,2] k[2,2] k[3,2] a lp__" || len(records) != 1+chains*(draws+7) {
		t.Fatalf("%d records under %s", len(records), header)
	}
	for i, record := range records[1:] {
		want := []float64{float64(i/(draws+7) + 1), float64(i%(draws+7) + 1), float64(i + 1)}
		for _, n := range []int{6 * i, 6*i + 1, 6*i + 2, 6*i + 3, 6*i + 4, 6*i + 5, i, i} {
			want = append(want, float64(n)/3)
		}
		for k, text := range record {
			if got, _ := strconv.ParseFloat(text, 64); got != want[k] {
				t.Fatalf("row %d is %v, want %v", i, record, want)
			}
		}
	}
	if got := columnNames("k[north]", []int{2}, 2); !slices.Equal(got, []string{"k[north,1]", "k[north,2]"}) {
		t.Errorf("a keyed list has the columns %v", got)
	}
}

func checkRaster(t *testing.T, dir, name string, extent, values []float64) {
	t.Helper()
	r, err := raster.Read(filepath.Join(dir, name), raster.Options{})
	must(t, err)
	if same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }; !slices.Equal(r.Extent, extent) || !slices.EqualFunc(r.Values, values, same) {
		t.Errorf("%s holds %v over %v, want %v over %v", name, r.Values, r.Extent, values, extent)
	}
}

func TestRasters(t *testing.T) {
	holed := []float64{1, math.NaN(), 3, 4}
	out, notes := export(t, runFolder(t, 1, func(s *result.Summary, main *result.Sampler) {
		x, y := result.Axis{Name: "x", Points: []float64{0, 1, 3}, Cells: true}, result.Axis{Name: "y", Points: []float64{0, 1}, Cells: true}
		time := result.Axis{Name: "t", Points: []float64{0, 0.5}}
		main.Unknowns["graded"], main.Unknowns["flux"], main.Converged = field([]float64{1, 2, 3, 4}, x, y, time), field([]float64{1, 2}, y, time), false
		v := result.Numbers(holed)
		s.Predictions = map[string]*result.Prediction{"heads": {Sampler: "sampler.main",
			Map: &result.Band{Columns: 2, X: []float64{0, 2, 0, 2}, Y: []float64{5, 5, 7, 7}, Mean: v, SD: v, Lower: v, Upper: v}}}
	}), "asc")
	checkRaster(t, out, "main.k.q95.asc", []float64{9, 15, -1, 3}, thirds(6))
	checkRaster(t, out, "main.graded.1-t0.mean.asc", []float64{0, 3, 0, 1}, []float64{1, 2, 2})
	checkRaster(t, out, "main.graded.2-t0.5.mean.asc", []float64{0, 3, 0, 1}, []float64{3, 4, 4})
	checkRaster(t, out, "predict-heads.upper.asc", []float64{-1, 3, 4, 8}, holed)
	for _, want := range []string{"resampled to 3 by 1", "flux of sampler.main does not extend", "did not converge"} {
		if !strings.Contains(notes, want) {
			t.Errorf("the notes %q lack %q", notes, want)
		}
	}
}

func TestGeoTIFFAndSquareCellsAtUTMCoordinates(t *testing.T) {
	x, y := []float64{512345.6, 512345.9, 512346.2}, []float64{5712345.7, 5712346}
	out, notes := export(t, runFolder(t, 1, func(_ *result.Summary, main *result.Sampler) {
		main.Unknowns["utm"] = field(thirds(6), result.Axis{Name: "x", Points: x}, result.Axis{Name: "y", Points: y})
	}), "asc", "tif")
	checkRaster(t, out, "main.k.q95.tif", []float64{9, 15, -1, 3}, thirds(6))
	if grid := read(t, out, "main.utm.mean.asc"); !bytes.Contains(grid, []byte("\ncellsize 0.3\n")) || notes != "" {
		t.Errorf("got %q, with the notes %q", grid, notes)
	}
}

func TestLongNamesFitAFileName(t *testing.T) {
	long := strings.Repeat("n", 64) + `["` + strings.Repeat("?", 63)
	out, _ := export(t, runFolder(t, 1, func(s *result.Summary, main *result.Sampler) {
		s.Samplers = map[string]*result.Sampler{long + `?"]`: main}
		main.Unknowns = result.Unknowns{long + `1"]`: main.Unknowns["k"], long + `2"]`: main.Unknowns["k"]}
	}), "tif")
	if means, _ := filepath.Glob(filepath.Join(out, "nnn*.mean.tif")); len(means) != 2 {
		t.Errorf("the means are %q", means)
	}
}

func TestVTK(t *testing.T) {
	out, _ := export(t, runFolder(t, 1, func(_ *result.Summary, main *result.Sampler) {
		main.Unknowns["flux"] = field([]float64{7, 8}, result.Axis{Name: "y", Points: []float64{0, 1, 4}, Cells: true}, result.Axis{Name: "t", Points: []float64{2, 3}, Cells: true})
	}), "vtk")
	doubles := func(values ...float64) string {
		data, _ := binary.Append(nil, binary.BigEndian, values)
		return string(data) + "\n"
	}
	for name, want := range map[string]string{
		"main.k.vtk": "DIMENSIONS 3 2 1\nX_COORDINATES 3 double\n" + doubles(10, 12, 14) + "Y_COORDINATES 2 double\n" + doubles(0, 2) + "Z_COORDINATES 1 double\n" + doubles(0) + "POINT_DATA 6\n",
		"main.flux.vtk": "DIMENSIONS 1 3 2\nX_COORDINATES 1 double\n" + doubles(0) + "Y_COORDINATES 3 double\n" + doubles(0, 1, 4) + "Z_COORDINATES 2 double\n" + doubles(2, 3) +
			"CELL_DATA 2\nSCALARS mean double 1\nLOOKUP_TABLE default\n" + doubles(7, 8) + "FIELD statistics 8\nsd 1 2 double\n" + doubles(0, 1.0/3),
	} {
		if got := read(t, out, name); !bytes.Contains(got, []byte("\nBINARY\nDATASET RECTILINEAR_GRID\n"+want)) {
			t.Errorf("%s is %q", name, got)
		}
	}
}

func TestUsageErrors(t *testing.T) {
	dir, unfinished := runFolder(t, 1, nil), t.TempDir()
	must(t, os.WriteFile(filepath.Join(unfinished, language.Snapshot), nil, 0o600))
	scalars := runFolder(t, 1, func(_ *result.Summary, main *result.Sampler) { delete(main.Unknowns, "k") })
	for want, o := range map[string]Options{
		"there is no folder":           {Dir: filepath.Join(dir, "absent")},
		"holds no summary.json":        {Dir: t.TempDir()},
		"--resume":                     {Dir: unfinished},
		"Choose from: main":            {Dir: dir, Samplers: []string{"mian"}},
		"csv, asc, tif, vtk and model": {Dir: dir, Formats: []string{"png"}},
		"cannot make the output":       {Dir: dir, Out: filepath.Join(dir, "main.nc")},
		"Use --format csv":             {Dir: scalars, Formats: []string{"asc"}},
	} {
		written, err := Run(o)
		if _, ok := errors.AsType[*UsageError](err); !ok || written != nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

func TestOverwritingNeedsForce(t *testing.T) {
	o := Options{Dir: runFolder(t, 1, nil), Out: t.TempDir(), Samplers: []string{"main", "sampler.main"}}
	must(t, os.WriteFile(filepath.Join(o.Out, "main.k.vtk"), []byte("mine"), 0o600))
	_, err := Run(o)
	if entries, _ := os.ReadDir(o.Out); err == nil || !strings.Contains(err.Error(), "--force") || len(entries) != 1 || string(read(t, o.Out, "main.k.vtk")) != "mine" {
		t.Fatalf("got %v and %d files", err, len(entries))
	}
	o.Force = true
	if written, err := Run(o); err != nil || len(written) != 20 || string(read(t, o.Out, "main.k.vtk")) == "mine" {
		t.Errorf("got %v and %v", written, err)
	}
}

func TestTamperedNamesStayInside(t *testing.T) {
	dir := runFolder(t, 1, func(s *result.Summary, main *result.Sampler) {
		s.Samplers, main.Unknowns["../../k"] = map[string]*result.Sampler{"../main": main}, main.Unknowns["k"]
	})
	written, err := Run(Options{Dir: dir, Formats: []string{"asc", "vtk"}})
	must(t, err)
	if entries, _ := os.ReadDir(filepath.Join(dir, "export")); len(entries) != 20 || len(written) != 20 {
		t.Errorf("%d files are in the folder, of %v", len(entries), written)
	}
}

func TestDamagedSummariesAreRefused(t *testing.T) {
	outside := filepath.Join(runFolder(t, 1, nil), "main.nc")
	for name, edit := range map[string]func(*result.Summary, *result.Sampler){
		"absolute path": func(_ *result.Summary, s *result.Sampler) { s.File = outside },
		"parent":        func(_ *result.Summary, s *result.Sampler) { s.File = "../run/main.nc" },
		"link":          func(_ *result.Summary, s *result.Sampler) { s.File = "link.nc" },
		"draws":         func(_ *result.Summary, s *result.Sampler) { s.Draws = 1 << 30 },
		"extra unknown": func(_ *result.Summary, s *result.Sampler) { s.Unknowns["b"] = s.Unknowns["a"] },
		"short list":    func(_ *result.Summary, s *result.Sampler) { s.Unknowns["k"].Q50 = nil },
		"axes":          func(_ *result.Summary, s *result.Sampler) { s.Unknowns["k"].Axes[0].Cells = true },
		"null":          func(s *result.Summary, _ *result.Sampler) { s.Samplers["main"] = nil },
		"map": func(s *result.Summary, _ *result.Sampler) {
			s.Predictions = map[string]*result.Prediction{"p": {Sampler: "sampler.main", Map: &result.Band{}}}
		},
	} {
		dir := runFolder(t, 1, edit)
		_ = os.Symlink(outside, filepath.Join(dir, "link.nc")) // where there are no links, the file is missing
		written, err := Run(Options{Dir: dir})
		if entries, _ := os.ReadDir(filepath.Join(dir, "export")); err == nil || len(written)+len(entries) > 0 {
			t.Errorf("%s: got %v and wrote %v", name, err, entries)
		}
	}
}
