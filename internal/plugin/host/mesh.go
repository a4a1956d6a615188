package host

import (
	"context"
	"slices"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Mesh implements sdk.Mapper for a model that Maps.
func (m *Model) Mesh(ctx context.Context) (sdk.Mesh, error) {
	reply, err := m.Plugin.client.MeshModel(ctx, &pb.Handle{Id: m.ID})
	if err != nil {
		return sdk.Mesh{}, m.Plugin.fault(err, nil)
	}
	mesh := protocol.Convert[sdk.Mesh](reply)
	if fault := meshFault(mesh, m.sites.Count); fault != "" {
		return sdk.Mesh{}, m.misbehaved("gave a mesh in which %s", fault)
	}
	return mesh, nil
}

// meshFault says how the parts of a mesh do not fit together, or nothing.
func meshFault(mesh sdk.Mesh, sites int) string {
	outside := func(list []int, lowest, highest int) bool {
		return slices.ContainsFunc(list, func(v int) bool { return v < lowest || v > highest })
	}
	corners, cells := 0, len(mesh.Outline)
	for _, count := range mesh.Corners {
		corners += count
	}
	switch {
	case outside(mesh.Corners, 3, len(mesh.X)) || corners != len(mesh.X) || corners != len(mesh.Y):
		return "X and Y do not hold three or more corners for each outline"
	case linalg.FirstNonFinite(mesh.X) >= 0 || linalg.FirstNonFinite(mesh.Y) >= 0:
		return "a corner is not finite"
	case outside(mesh.Outline, 0, len(mesh.Corners)-1):
		return "a cell's outline is out of range"
	case len(mesh.Layer) != cells || cells > 0 && slices.Min(mesh.Layer) < 1:
		return "not every cell has a layer from 1"
	case mesh.Sites != nil && (len(mesh.Sites) != sites || outside(mesh.Sites, -1, cells-1)):
		return "not every site has a cell or -1"
	default:
		return ""
	}
}

// CellValues implements sdk.Mapper for a model that Maps.
func (m *Model) CellValues(ctx context.Context, point []float64) (sdk.CellValues, error) {
	reply, err := m.Plugin.client.MapModel(ctx, &pb.MapRequest{Id: m.ID, Point: point})
	return protocol.Convert[sdk.CellValues](reply), m.Plugin.fault(err, nil)
}
