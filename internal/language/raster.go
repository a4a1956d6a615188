package language

import (
	"fmt"
	"maps"
	"slices"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/datafile/raster"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// raster is the function raster(path, options). Each file is read once for each set of options.
func (l *loader) raster(args []cty.Value) (cty.Value, error) {
	if args[0].Type() != cty.String || args[0].IsNull() {
		return cty.NilVal, problem(`Write raster("file.asc").`, "a path is needed here, not %s", describe(args[0]))
	}
	name, given := args[0].AsString(), cty.EmptyObjectVal
	if len(args) == 2 {
		given = args[1]
	}
	options, err := rasterOptions(given)
	if err != nil {
		return cty.NilVal, err
	}
	key := fmt.Sprintf("%q %#v", name, given)
	if v, ok := l.rasters[key]; ok {
		return v, nil
	}
	path, digest, err := l.input(name)
	if err != nil {
		return cty.NilVal, err
	}
	read, err := raster.Read(path, options)
	if err != nil {
		return cty.NilVal, err
	}
	for _, note := range read.Notes {
		l.report(warningAt(l.calling, "", "%s: %s", name, note))
	}
	r := &sdk.Raster{Name: name, Extent: read.Extent, Values: sdk.Matrix{Rows: read.Rows, Cols: read.Columns, Data: read.Values}}
	noData := "none"
	if options.NoData != nil {
		noData, options.NoData = fmt.Sprint(*options.NoData), nil
	}
	l.digests[r] = fmt.Sprintf("%s %s %v", digest, noData, []any{
		options.Format, options.FirstRow, options.Keyword, options.Encoding, options.Decimal, options.Rows, options.Columns, options.Layer, options.Extent,
	})
	l.rasters[key] = leaf(sdk.Formula{Op: sdk.OpRaster, Raster: r}).value()
	return l.rasters[key], nil
}

func rasterOptions(given cty.Value) (raster.Options, error) {
	var o raster.Options
	if !isMapping(given) {
		return o, problem(`Write them as { first_row = "south" }.`, "the options must be a map, not %s", describe(given))
	}
	texts := map[string]*string{"format": &o.Format, "first_row": &o.FirstRow, "keyword": &o.Keyword, "encoding": &o.Encoding, "decimal": &o.Decimal}
	counts := map[string]*int{"rows": &o.Rows, "columns": &o.Columns, "layer": &o.Layer}
	for key, v := range given.Elements() {
		name := key.AsString()
		var err error
		var number float64
		switch {
		case v.IsNull():
		case texts[name] != nil:
			*texts[name], err = toText(v)
		case counts[name] != nil:
			if number, err = toNumber(v); err == nil {
				err = checkRange(number, sdk.Whole(1, 1e9))
			}
			*counts[name] = int(number)
		case name == "nodata":
			number, err = toNumber(v)
			o.NoData = &number
		case name == "extent":
			o.Extent, err = toNumbers(v)
		default:
			known := slices.Concat(slices.Collect(maps.Keys(texts)), slices.Collect(maps.Keys(counts)), []string{"nodata", "extent"})
			return o, problem(Suggest(name, known), "raster has no option %q", name)
		}
		if err != nil {
			return o, fmt.Errorf("the option %s: %w", name, err)
		}
	}
	return o, nil
}
