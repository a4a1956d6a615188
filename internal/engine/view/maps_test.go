package view

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/bayesflow-go/bayesflow/sdk"
)

// turned has two layers of n by n unit squares, turned about the origin. A cell's value is its number times the point.
type turned struct {
	n     int
	angle float64
}

func (g turned) Mesh(context.Context) (mesh sdk.Mesh, _ error) {
	sin, cos := math.Sincos(g.angle)
	for k := range g.n * g.n {
		for _, corner := range [][2]int{{0, 0}, {0, 1}, {1, 1}, {1, 0}} {
			u, v := float64(k%g.n+corner[0]), float64(k/g.n+corner[1])
			mesh.X, mesh.Y = append(mesh.X, cos*u-sin*v), append(mesh.Y, sin*u+cos*v)
		}
		mesh.Corners = append(mesh.Corners, 4)
	}
	for cell := range 2 * g.n * g.n {
		mesh.Outline, mesh.Layer = append(mesh.Outline, cell%(g.n*g.n)), append(mesh.Layer, 1+cell/(g.n*g.n))
	}
	mesh.Sites = []int{g.n * g.n, -1}
	return mesh, nil
}

func (g turned) CellValues(_ context.Context, point []float64) (sdk.CellValues, error) {
	values := make([]float64, 2*g.n*g.n)
	for cell := range values {
		values[cell] = float64(cell+1) * point[0]
	}
	return sdk.CellValues{Quantities: []sdk.Quantity{{Name: "plain", Values: values}, {Name: "log", Values: values, Log: true}}}, nil
}

func TestEachPixelHasTheMomentsOfTheCellAtItsCentre(t *testing.T) {
	for _, g := range []turned{{3, 0}, {7, 0.5}, {120, 2}} {
		maps, err := Maps(t.Context(), g, sdk.Sites{Count: 2}, [][]float64{{1}, {10}, {100}}, nil)
		if err != nil {
			t.Fatal(err)
		}
		sin, cos := math.Sincos(g.angle)
		plain, log, columns := maps.Quantities[0], maps.Quantities[1], len(maps.X)-1
		for pixel, inside := range maps.Layers[1].Inside {
			x, y := (maps.X[pixel%columns]+maps.X[pixel%columns+1])/2, (maps.Y[pixel/columns]+maps.Y[pixel/columns+1])/2
			u, v := cos*x+sin*y, cos*y-sin*x
			if min(math.Abs(u-math.Round(u)), math.Abs(v-math.Round(v))) < 1e-9 {
				continue
			}
			number := float64(g.n*g.n+1) + math.Floor(v)*float64(g.n) + math.Floor(u)
			got := []float64{plain.Mean[1][pixel] / number, plain.SD[1][pixel] / number, log.Mean[1][pixel] / number, log.SD[1][pixel]}
			right := slices.EqualFunc(got, []float64{37, math.Sqrt(2997), 10, 1}, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 })
			if want := min(u, v) > 0 && max(u, v) < float64(g.n); inside != want || right != want {
				t.Fatalf("%v: the pixel at (%g, %g) has %v", g, u, v, got)
			}
		}
		if math.Hypot(maps.SiteX[0]-(cos-sin)/2, maps.SiteY[0]-(sin+cos)/2) > 1e-12 || !slices.Equal(maps.SiteLayer, []int{2, 0}) {
			t.Errorf("%v: the sites lie at %v, %v in the layers %v", g, maps.SiteX, maps.SiteY, maps.SiteLayer)
		}
	}
}

func TestLayersWithReadingsAreChosenFirst(t *testing.T) {
	all := []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
	if got := chooseLayers(all, []int{10, 0, 2}); !slices.Equal(got, []int{1, 2, 3, 5, 7, 10}) {
		t.Error(got)
	}
	if got := chooseLayers(all[:4], nil); !slices.Equal(got, all[:4]) {
		t.Error(got)
	}
}
