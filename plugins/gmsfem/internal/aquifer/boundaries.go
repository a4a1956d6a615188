package aquifer

import (
	"slices"

	"github.com/bayesflow-go/bayesflow/plugins/gmsfem/internal/fem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// fixedHead is a block with the argument head, and the nodes that it claims.
type fixedHead struct {
	block sdk.Config
	nodes []int32
}

func (r *reader) readBoundaries() {
	var fixed []fixedHead
	var seen []string
	for _, block := range r.config.Blocks("boundary") {
		side := fem.West + fem.Form(slices.Index([]string{"west", "east", "south", "north"}, block.Label()))
		nodes := r.nodesOf(side, func(edge int) bool { return r.Active[r.Grid.Edge(side, edge).Cell] })
		switch head := block.Has("head"); {
		case slices.Contains(seen, block.Label()):
			r.fail(block.Errorf("", "the %s side has two boundary blocks", block.Label()).Fix("Keep one. Its formulas can vary along the side."))
		case head == block.Has("flux"), !head && block.Has("conductance"):
			r.fail(block.Errorf("", "a boundary needs exactly one condition").Fix("Give head, or flux, or head with conductance."))
		case len(nodes) == 0:
			r.fail(block.Errorf("", "no active cell touches the %s side", block.Label()).
				Fix("Remove the block. For a condition inside the grid, use a fixed_head or leakage block."))
		case block.Has("conductance"):
			r.addExchange(block, side)
		case head:
			fixed = append(fixed, fixedHead{block, nodes})
		default:
			if flux := r.newInput(block, "flux", block.Formula("flux"), nodes); flux != nil {
				r.addLoad(r.unit(side), r.throughout(flux, 1))
			}
		}
		seen = append(seen, block.Label())
	}
	for _, block := range r.config.Blocks("fixed_head") {
		if cells := r.readMask(block, "where"); cells != nil {
			fixed = append(fixed, fixedHead{block, fem.Marked(r.cornersOf(cells))})
		}
	}
	// Where blocks meet, the later one holds.
	for _, f := range slices.Backward(fixed) {
		r.fixHead(f.block, slices.DeleteFunc(f.nodes, func(node int32) bool { return !r.Free[node] }))
	}
	if !slices.Contains(r.Free, true) {
		r.fail(r.config.Errorf("grid", "every node has a fixed head").Fix("Use more cells, or fix fewer heads."))
	}
}

// nodesOf returns the nodes of the chosen elements of a form, ascending.
func (r *reader) nodesOf(form fem.Form, chosen func(element int) bool) []int32 {
	if form < fem.West {
		cells := make([]bool, r.Grid.Cells())
		for cell := range cells {
			cells[cell] = chosen(cell)
		}
		return fem.Marked(r.cornersOf(cells))
	}
	var nodes []int32
	for k := range r.Grid.Edges(form) {
		if edge := r.Grid.Edge(form, k); chosen(k) {
			nodes = append(nodes, edge.Nodes[:]...)
		}
	}
	return slices.Compact(nodes)
}

// fixHead adds the loads −K wⁿ + B (wⁿ⁻¹ − wⁿ)/Δt. The second is zero after the
// first step if the head is constant, and the initial field supplies w⁰.
func (r *reader) fixHead(block sdk.Config, nodes []int32) {
	for _, node := range nodes {
		r.Free[node], r.anchored[node] = false, true
	}
	head := r.newInput(block, "head", block.Formula("head"), nodes)
	if head == nil {
		return
	}
	r.heads = append(r.heads, head)
	r.addLoad(K, r.throughout(head, -1))
	if r.Time.Steady() {
		return
	}
	present, past := r.throughout(head, -1), r.throughout(head, 1)
	past.First, past.lag = 2, 1
	if !head.Varies {
		present.Last, past.Last = 1, 1
	}
	r.addLoad(B, present)
	r.addLoad(B, past)
}

// addExchange adds the inflow conductance·(head − u) on the elements of a form.
func (r *reader) addExchange(block sdk.Config, form fem.Form) {
	operators := []int{K}
	if v, constant := block.Formula("head").Constant(); !constant || v != 0 {
		operators = append(operators, r.newOperator())
	}
	conductance := r.addProperty(block, "conductance", block.Formula("conductance"), form, operators...)
	if conductance == nil {
		return
	}
	nodes := r.nodesOf(form, func(element int) bool { return conductance[element] > 0 })
	for _, node := range nodes {
		r.anchored[node] = true
	}
	// A known conductance needs the head only where it is positive, as along a river.
	if property := r.Properties[len(r.Properties)-1]; property.Unknown {
		nodes = r.nodesOf(form, func(element int) bool {
			_, dead := slices.BinarySearch(property.dead, element)
			return !dead
		})
	}
	r.addLoad(operators[len(operators)-1], r.throughout(r.newInput(block, "head", block.Formula("head"), nodes), 1))
}
