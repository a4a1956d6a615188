package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const vectorSignature = "(row *float64, tiles int, x *float64)"

// combineRows sets register 0 to Σ (row k of the tile)·weight(k), in two chains.
func (v *isa) combineRows(tile reg.Register, weight func(k int) reg.Register) {
	for k := range v.lanes {
		if k < 2 {
			VMULPD(at(tile, k*v.lanes), weight(k), v.vec(k))
		} else {
			VFMADD231PD(at(tile, k*v.lanes), weight(k), v.vec(k%2))
		}
	}
	VADDPD(v.vec(1), v.vec(0), v.vec(0))
}

// spreadAll stores register 0 at x, and returns registers that each repeat one of its lanes.
func (v *isa) spreadAll(x reg.Register) func(k int) reg.Register {
	VMOVUPD(v.vec(0), at(x, 0))
	lane := func(k int) reg.Register { return v.vec(v.lanes + k) }
	for k := range v.lanes {
		VBROADCASTSD(at(x, k), lane(k))
	}
	return lane
}

// eachFurtherTile emits body for the tiles after the diagonal one, moving row and x along.
func (v *isa) eachFurtherTile(row, x reg.Register, body func()) {
	tiles := arg("tiles")
	DECQ(tiles)
	repeat(tiles, 1, func() {
		advance(v.lanes*v.lanes, row)
		advance(v.lanes, x)
		body()
	})
}

func (v *isa) forwardVector() {
	v.function("forwardVector", vectorSignature)
	row, x := arg("row"), arg("x")
	VMOVUPD(at(x, 0), v.temp())
	for k := range v.lanes {
		VMULPD(at(row, k*v.lanes), v.temp(), v.vec(k))
	}
	v.totals()
	y := v.spreadAll(x)
	v.eachFurtherTile(row, x, func() {
		v.combineRows(row, y)
		VMOVUPD(at(x, 0), v.temp())
		VSUBPD(v.vec(0), v.temp(), v.temp())
		VMOVUPD(v.temp(), at(x, 0))
	})
	leave()
}

// backwardVector runs from the last tile to the first, which keeps the values
// that were solved last off the critical path and reads memory in one direction.
func (v *isa) backwardVector() {
	v.function("backwardVector", vectorSignature)
	row, x, tiles := arg("row"), arg("x"), arg("tiles")
	for k := range v.lanes {
		v.zero(v.vec(k))
	}
	DECQ(tiles)
	span := GP64()
	IMUL3Q(U32(8*v.lanes), tiles, span)
	ADDQ(span, x)
	LEAQ(Mem{Base: row, Index: span, Scale: uint8(v.lanes)}, row)
	repeat(tiles, 1, func() {
		VMOVUPD(at(x, 0), v.temp())
		for k := v.lanes - 1; k >= 0; k-- {
			VFNMADD231PD(at(row, k*v.lanes), v.temp(), v.vec(k))
		}
		SUBQ(U32(8*v.lanes*v.lanes), row)
		SUBQ(U32(8*v.lanes), x)
	})
	v.totals()
	VADDPD(at(x, 0), v.vec(0), v.vec(0))
	v.combineRows(row, v.spreadAll(x))
	VMOVUPD(v.vec(0), at(x, 0))
	leave()
}

// blockSweep is the state of a kernel that holds the pivots' rows of X in the sum registers.
type blockSweep struct {
	*isa
	strip
	row, index, x, stride reg.Register
}

func (v *isa) sweepBlock(name string, body func(b blockSweep)) {
	v.function(name, "(row *float64, index *int32, count int, x *float64, stride, cols int)")
	v.strips(3, false, func(s strip) {
		b := blockSweep{v, s, arg("row"), arg("index"), arg("x"), bytesArg("stride")}
		b.eachPivot(func(m Mem, sum reg.Register, masked bool) { v.load(m, sum, masked) })
		body(b)
	})
	leave()
}

func (b blockSweep) eachPivot(body func(m Mem, sum reg.Register, masked bool)) {
	for k := range b.lanes {
		p := indexedRow(Mem{Base: b.index, Disp: 4 * k}, b.x, b.stride)
		for j := range b.vectors {
			body(at(p, j*b.lanes), b.sum(k, j), b.maskedAt(j))
		}
	}
}

func (b blockSweep) storePivots() {
	b.eachPivot(func(m Mem, sum reg.Register, masked bool) { b.store(sum, m, masked) })
}

// mix replaces row i of the sums by Σ weight(k)·(row k) for k in [from, to), which holds i.
func (b blockSweep) mix(i, from, to int, weight func(k int) Mem) {
	VBROADCASTSD(weight(i), b.temp())
	for j := range b.vectors {
		VMULPD(b.temp(), b.sum(i, j), b.sum(i, j))
	}
	for k := from; k < to; k++ {
		if k == i {
			continue
		}
		VBROADCASTSD(weight(k), b.temp())
		for j := range b.vectors {
			VFMADD231PD(b.sum(k, j), b.temp(), b.sum(i, j))
		}
	}
}

// eachFurtherRow loads each later row of X as the operands, and emits body
// with its address and with the column of the factor that couples it to the pivots.
func (b blockSweep) eachFurtherRow(body func(xRow reg.Register, entry func(k int) Mem)) {
	count, column, i := arg("count"), clone(b.row), GP64()
	SUBQ(U8(b.lanes), count)
	MOVQ(U32(b.lanes), i)
	advance(b.lanes, column)
	repeat(count, 1, func() {
		sameTile := newLabel()
		TESTQ(U32(b.lanes-1), i)
		JNE(LabelRef(sameTile))
		advance(b.lanes*b.lanes-b.lanes, column)
		Label(sameTile)
		p := indexedRow(Mem{Base: b.index, Index: i, Scale: 4}, b.x, b.stride)
		b.loadOperands(p, b.strip)
		body(p, func(k int) Mem { return at(column, k*b.lanes) })
		advance(1, column)
		INCQ(i)
	})
}

func (v *isa) forwardBlock(b blockSweep) {
	for i := v.lanes - 1; i >= 0; i-- {
		b.mix(i, 0, i+1, func(k int) Mem { return at(b.row, i*v.lanes+k) })
	}
	b.storePivots()
	b.eachFurtherRow(func(xRow reg.Register, entry func(k int) Mem) {
		for k := range v.lanes {
			VBROADCASTSD(entry(k), v.temp())
			for j := range b.vectors {
				VFNMADD231PD(v.sum(k, j), v.temp(), v.operand(j))
			}
		}
		for j := range b.vectors {
			v.store(v.operand(j), at(xRow, j*v.lanes), b.maskedAt(j))
		}
	})
}

func (v *isa) backwardBlock(b blockSweep) {
	b.eachFurtherRow(func(_ reg.Register, entry func(k int) Mem) { v.outer(VFNMADD231PD, v.lanes, b.strip, entry) })
	for i := range v.lanes {
		b.mix(i, i, v.lanes, func(k int) Mem { return at(b.row, k*v.lanes+i) })
	}
	b.storePivots()
}
