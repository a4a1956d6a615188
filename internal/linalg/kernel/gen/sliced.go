package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// slicedRows serves both sets. It loads x value by value, since the gather
// instructions are slow on many processors.
func (v *isa) slicedRows() {
	v.function("slicedRows", "(slices int, alpha float64, start, columns *int32, values, x, b, scale, y *float64)")
	start, columns, values := arg("start"), arg("columns"), arg("values")
	x, b, scale, y := arg("x"), arg("b"), arg("scale"), arg("y")
	k, end, offset := GP64(), GP64(), GP64() // k and end count entries; offset counts bytes
	MOVLQZX(Mem{Base: start}, k)
	SHLQ(U8(2), k)
	XORQ(offset, offset)
	VBROADCASTSD(argAddress("alpha"), reg.Y3)
	repeat(arg("slices"), 1, func() {
		ADDQ(U8(4), start)
		MOVLQZX(Mem{Base: start}, end)
		SHLQ(U8(2), end)
		v.zero(reg.Y0)
		top, done := newLabel(), newLabel()
		CMPQ(k, end)
		JGE(LabelRef(done))
		Label(top)
		for half, to := range []reg.Register{reg.X1, reg.X2} {
			low, high := GP64(), GP64()
			MOVQ(Mem{Base: columns, Index: k, Scale: 4, Disp: 8 * half}, high)
			MOVL(high.As32(), low.As32())
			SHRQ(U8(32), high)
			VMOVSD(Mem{Base: x, Index: low, Scale: 8}, to)
			VMOVHPD(Mem{Base: x, Index: high, Scale: 8}, to, to)
		}
		VINSERTF128(U8(1), reg.X2, reg.Y1, reg.Y1)
		VFMADD231PD(Mem{Base: values, Index: k, Scale: 8}, reg.Y1, reg.Y0)
		ADDQ(U8(4), k)
		CMPQ(k, end)
		JL(LabelRef(top))
		Label(done)
		VMULPD(reg.Y3, reg.Y0, reg.Y0)
		unless(b, 0, func() { VADDPD(Mem{Base: b, Index: offset, Scale: 1}, reg.Y0, reg.Y0) })
		unless(scale, 0, func() { VMULPD(Mem{Base: scale, Index: offset, Scale: 1}, reg.Y0, reg.Y0) })
		VMOVUPD(reg.Y0, Mem{Base: y, Index: offset, Scale: 1})
		advance(4, offset)
	})
	leave()
}
