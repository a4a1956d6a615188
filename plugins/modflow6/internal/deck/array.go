package deck

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
)

// binaryHeader is the size of the record that starts a binary array: KSTP, KPER, PERTIM, TOTIM, TEXT, M1, M2 and M3.
const binaryHeader = 4 + 4 + 8 + 8 + 16 + 3*4

// Shape is the form of an array. MODFLOW reads some arrays a row at a time, and ignores what is left of the line after each.
type Shape struct {
	// Len is the number of values, and Row, if not 0, that of each row when the array is given whole.
	Len, Row int
	// Layer, if not 0, is the number of values in each layer of a LAYERED array, and LayerRow, if not 0, that of each of its rows.
	Layer, LayerRow int
}

// element says how the values of an array are written.
type element[T int32 | float64] struct {
	parse  func(string) (T, bool)
	take   func(*Line, string) T
	remedy string
	size   int
	decode func([]byte) T
}

var (
	reals = element[float64]{ParseFloat, (*Line).Float, numberRemedy, 8, func(b []byte) float64 {
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	}}
	integers = element[int32]{ParseInt, func(l *Line, what string) int32 { return int32(l.Int(what)) }, wholeRemedy, 4, func(b []byte) int32 {
		return int32(binary.LittleEndian.Uint32(b))
	}}
)

// Floats reads an array of numbers. The heading is the line whose name has just been taken.
func (b *Block) Floats(name string, heading *Line, shape Shape) []float64 {
	return reals.read(b, name, heading, shape)
}

// Ints reads an array of whole numbers, like Floats.
func (b *Block) Ints(name string, heading *Line, shape Shape) []int32 {
	return integers.read(b, name, heading, shape)
}

func (e element[T]) read(b *Block, name string, heading *Line, shape Shape) []T {
	name = strings.ToUpper(name)
	values := make([]T, shape.Len)
	part, row := shape.Len, shape.Row
	if heading.Accept("layered") && shape.Layer > 0 {
		part, row = shape.Layer, shape.LayerRow
	}
	for first := 0; first < len(values); first += part {
		control, ok := b.Next()
		if !ok {
			heading.Fail("give CONSTANT, INTERNAL or OPEN/CLOSE for it, or for each layer if it is LAYERED", "the block ends before the values of %s", name)
		}
		e.readPart(b, name, &control, values[first:first+part], row)
	}
	return values
}

// readPart reads the values that one control line gives.
func (e element[T]) readPart(b *Block, name string, control *Line, values []T, row int) {
	var file string
	switch word := control.Word(); strings.ToLower(word) {
	case "constant":
		value := e.take(control, name)
		for i := range values {
			values[i] = value
		}
		return
	case "internal":
	case "open/close":
		file = control.Need("the file's name")
	default:
		control.Fail("write CONSTANT, INTERNAL or OPEN/CLOSE, and check the number of values and of layers", "found %s at the start of values of %s", datafile.Quote(word), name)
	}
	var factor T
	isBinary := false
	for word := control.Keyword(); word != ""; word = control.Keyword() {
		if word == "factor" {
			factor = e.take(control, word)
		}
		isBinary = isBinary || word == "(binary)"
	}
	switch {
	case file == "":
		e.readText(b.Next, name, control, values, row)
	case isBinary:
		e.readBinary(b.folder, file, name, control, values)
	default:
		e.readText(b.folder.Open(file, control.Place).unread.next, name, control, values, row)
	}
	for i := range values {
		// MODFLOW takes a factor of 0 for none.
		if factor != 0 {
			values[i] *= factor
		}
		if v := float64(values[i]); math.IsNaN(v) || math.IsInf(v, 0) {
			control.Fail("give a finite number for every cell, inactive ones included", "value %d of %s is %v", i+1, name, v)
		}
	}
}

func (e element[T]) readText(next func() (Line, bool), name string, control *Line, values []T, row int) {
	if row == 0 {
		row = len(values)
	}
	for done := 0; done < len(values); {
		line, ok := next()
		if !ok {
			remedy := "check the dimensions, and that the file is whole"
			if row < len(values) {
				remedy += " and starts each row on a new line"
			}
			control.Fail(remedy, "%s has %d values here, but needs %d", name, done, len(values))
		}
		done += e.readLine(&line, name, values[done:done-done%row+row])
	}
}

// readLine fills as many values as a line has, and returns their number.
func (e element[T]) readLine(line *Line, name string, values []T) (done int) {
	for done < len(values) {
		gap := line.taken
		start, end := line.span()
		if start == end {
			break
		}
		if start-gap > 1 && strings.Count(line.Text[gap:start], ",") > 1 {
			line.Fail("give a number for every cell", "a value of %s is missing between two commas", name)
		}
		word, count := line.Text[start:end], 1
		value, ok := e.parse(word)
		if !ok {
			count, word = repeated(word)
			value, ok = e.parse(word)
		}
		if !ok || count == 0 {
			line.Fail(e.remedy+", and check that the array has all its values", "found %s among the values of %s", datafile.Quote(line.Text[start:end]), name)
		}
		for range min(count, len(values)-done) {
			values[done] = value
			done++
		}
	}
	return done
}

func (e element[T]) readBinary(folder *Folder, file, name string, control *Line, values []T) {
	_, data := folder.Bytes(file, control.Place)
	if want := binaryHeader + e.size*len(values); len(data) != want {
		control.Fail("write one header and the values, in double precision and with no record marks", "%q has %d bytes, but the %d values of %s need %d", file, len(data), len(values), name, want)
	}
	for i := range values {
		values[i] = e.decode(data[binaryHeader+e.size*i:])
	}
}

// OnlyFloats reads a block that is one array with no heading, so that OPEN/CLOSE on its first line names that array's file.
func (b *Block) OnlyFloats(name string, size int) []float64 {
	b.started = true
	return b.Floats(name, &Line{Place: b.Header.Place}, Shape{Len: size})
}
