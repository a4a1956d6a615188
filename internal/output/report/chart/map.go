package chart

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"sync"

	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"

	"github.com/bayesflow-go/bayesflow/internal/output/report/lattice"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// MaxPixels is the most that a map has along an axis. A finer grid is sampled.
	MaxPixels = 400
	// smoothPixels serves a coarse lattice of nodes.
	smoothPixels = 160
	shades       = 127
)

// Ramp is a colour map that suits colour-blind readers.
type Ramp int

// The ramps. Sequential and Spread rise evenly in lightness. Diverging is centred on zero.
const (
	Sequential Ramp = iota
	Spread
	Diverging
)

// Map colours a plane of values. Those that cannot be drawn stay blank.
type Map struct {
	// Axis describes the colour bar.
	Axis
	Ramp    Ramp
	Lattice lattice.Lattice
	Values  []float64
	// Ground, if not nil, says which of the values are drawn grey instead.
	Ground []bool
}

// palettes holds the shades of each ramp, a transparent colour, and the grey of the ground.
var palettes = sync.OnceValue(func() (all [3]color.Palette) {
	rising := func(controls ...uint32) palette.ColorMap {
		var colors []color.Color
		for _, c := range controls {
			colors = append(colors, color.NRGBA{uint8(c >> 16), uint8(c >> 8), uint8(c), 255})
		}
		ramp, _ := moreland.NewLuminance(colors) // the controls below rise in lightness
		return ramp
	}
	viridis := rising(0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725)
	magma := rising(0x1c1044, 0x721f81, 0xb73779, 0xf1605d, 0xfeb078, 0xfcfdbf)
	for k, ramp := range []palette.ColorMap{viridis, magma, moreland.SmoothBlueRed()} {
		ramp.SetMax(1)
		for _, share := range lattice.Centres(0, 1, shades) {
			shade, _ := ramp.At(share) // within the range
			all[k] = append(all[k], shade)
		}
		all[k] = append(all[k], color.Transparent, color.Gray{Y: 0xe8})
	}
	return all
})

// fit gives the lattice's range to axes that have none.
func (m *Map) fit(axes ...*Axis) {
	for k, a := range axes {
		if a.Low == a.High {
			a.Low, a.High = lattice.Span(m.Lattice[k])
		}
		if a.Low == a.High {
			a.Low, a.High = a.Low-0.5, a.High+0.5
		}
	}
}

func (m *Map) scale() scale {
	s := newScale(m.Axis, 0, m.Values)
	if m.Ramp == Diverging {
		s.high = max(-s.low, s.high)
		s.low = -s.high
	}
	return s
}

// pixels gives equal cells one pixel each, so that their edges are exact.
func pixels(a sdk.Axis, s scale) []float64 {
	low, high := lattice.Span(a)
	count := MaxPixels
	if _, even := lattice.Finest(a); even && low == s.low && high == s.high {
		if count = min(a.Len(), MaxPixels); !a.Cells {
			count = max(count, smoothPixels)
		}
	}
	return lattice.Centres(s.low, s.high, count)
}

func (m *Map) draw(out *canvas, f frame) {
	xs, ys, s := pixels(m.Lattice[0], f.x), pixels(m.Lattice[1], f.y), m.scale()
	picture := image.NewPaletted(image.Rect(0, 0, len(xs), len(ys)), palettes()[m.Ramp])
	ground := m.ground(xs, ys)
	for i, v := range m.Lattice.Resample(m.Values, xs, ys) {
		shade := uint8(shades)
		if s.holds(v) {
			shade = s.shade(v)
		} else if ground != nil && ground[i] > 0 {
			shade++
		}
		picture.SetColorIndex(i%len(xs), len(ys)-1-i/len(xs), shade)
	}
	out.image(picture, 0, 0, f.width, f.height, m.Lattice[0].Cells || m.Lattice[1].Cells)
}

func (s scale) shade(v float64) uint8 {
	return uint8(min(max(math.Floor(s.share(v)*shades), 0), shades-1))
}

// ground is positive at the pixels that lie on it.
func (m *Map) ground(xs, ys []float64) []float64 {
	if m.Ground == nil {
		return nil
	}
	plane := make([]float64, len(m.Ground))
	for i, inside := range m.Ground {
		if inside {
			plane[i] = 1
		}
	}
	return m.Lattice.Resample(plane, xs, ys)
}

// Marks returns rings at some points, in the colours that the map gives their values.
func (m *Map) Marks(x, y, values []float64) (marks []Series) {
	s := m.scale()
	var byShade [shades]Series
	for i, v := range values {
		if s.holds(v) {
			one := &byShade[s.shade(v)]
			one.X, one.Y = append(one.X, x[i]), append(one.Y, y[i])
		}
	}
	for shade, one := range byShade {
		if one.X != nil {
			r, g, b, _ := palettes()[m.Ramp][shade].RGBA()
			one.Mark, one.Color = Rings, Color(fmt.Sprintf("#%02x%02x%02x", r>>8, g>>8, b>>8))
			marks = append(marks, one)
		}
	}
	return marks
}

// colorBar draws the scale from top down, and returns where it ends.
func (m *Map) colorBar(out *canvas, left, top, length float64) float64 {
	picture := image.NewPaletted(image.Rect(0, 0, shades, 1), palettes()[m.Ramp])
	for i := range picture.Pix {
		picture.Pix[i] = uint8(i)
	}
	out.image(picture, left, top, length, 10, false)
	var marks path
	for _, t := range m.scale().ticks(6, length) {
		x := left + t.share*length
		marks.segment(x, top+10, x, top+14)
		out.centred(x, top+26, t.label)
	}
	out.path(marks, `stroke="#7b8794"`)
	text := shorten(m.Label, 32)
	if m.Log {
		text += " (log scale)"
	}
	out.centred(left+length/2, top+42, text)
	return top + 48
}

// encoders spares each picture the megabyte that a new compressor takes.
var encoders encoderPool

type encoderPool struct{ pool sync.Pool }

func (p *encoderPool) Put(b *png.EncoderBuffer) { p.pool.Put(b) }

func (p *encoderPool) Get() *png.EncoderBuffer {
	b, _ := p.pool.Get().(*png.EncoderBuffer)
	return b
}

func (c *canvas) image(picture image.Image, x, y, w, h float64, sharp bool) {
	var data bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestSpeed, BufferPool: &encoders}
	_ = encoder.Encode(&data, picture) // the picture is not empty, and a buffer cannot fail
	c.printf(`<image x="%.1f" y="%.1f" width="%.1f" height="%.1f" preserveAspectRatio="none" `, x, y, w, h)
	if sharp {
		c.WriteString(`style="image-rendering:pixelated" `)
	}
	c.printf(`href="data:image/png;base64,%s"/>`, base64.StdEncoding.EncodeToString(data.Bytes()))
}
