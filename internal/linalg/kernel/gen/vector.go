package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// dotInto leaves the dot product of n values in the first lane of register 0.
// It consumes its arguments and overwrites registers 0 to 5.
func (v *isa) dotInto(x, y, n reg.Register) {
	const unroll = 4
	for j := range unroll {
		v.zero(v.vec(j))
	}
	repeat(n, unroll*v.lanes, func() {
		for j := range unroll {
			VMOVUPD(at(x, j*v.lanes), v.vec(4))
			VFMADD231PD(at(y, j*v.lanes), v.vec(4), v.vec(j))
		}
		advance(unroll*v.lanes, x, y)
	})
	VADDPD(v.vec(2), v.vec(1), v.vec(1))
	VADDPD(v.vec(3), v.vec(1), v.vec(1))
	v.sweep(n, []reg.Register{x, y}, func(masked bool) {
		v.load(at(x, 0), v.vec(4), masked)
		v.load(at(y, 0), v.vec(5), masked)
		VFMADD231PD(v.vec(4), v.vec(5), v.vec(0))
	})
	VADDPD(v.vec(1), v.vec(0), v.vec(0))
	v.total()
}

func (v *isa) dot() {
	v.function("dot", "(x, y *float64, n int) float64")
	v.dotInto(arg("x"), arg("y"), arg("n"))
	VZEROUPPER()
	Store(reg.X0, ReturnIndex(0))
	RET()
}

func (v *isa) axpy() {
	v.function("axpy", "(alpha float64, x, y *float64, n int)")
	x, y := arg("x"), arg("y")
	VBROADCASTSD(argAddress("alpha"), v.vec(0))
	v.sweep(arg("n"), []reg.Register{x, y}, func(masked bool) {
		v.load(at(x, 0), v.vec(1), masked)
		v.load(at(y, 0), v.vec(2), masked)
		VFMADD231PD(v.vec(0), v.vec(1), v.vec(2))
		v.store(v.vec(2), at(y, 0), masked)
	})
	leave()
}

func (v *isa) rot() {
	v.function("rot", "(x, y *float64, n int, c, s float64)")
	x, y := arg("x"), arg("y")
	c, s, a, b, t := v.vec(0), v.vec(1), v.vec(2), v.vec(3), v.vec(4)
	VBROADCASTSD(argAddress("c"), c)
	VBROADCASTSD(argAddress("s"), s)
	v.sweep(arg("n"), []reg.Register{x, y}, func(masked bool) {
		v.load(at(x, 0), a, masked)
		v.load(at(y, 0), b, masked)
		VMULPD(c, a, t)
		VFMADD231PD(s, b, t)
		VMULPD(c, b, b)
		VFNMADD231PD(s, a, b)
		v.store(t, at(x, 0), masked)
		v.store(b, at(y, 0), masked)
	})
	leave()
}

func (v *isa) gemv() {
	v.function("gemv", "(rows, cols int, alpha float64, a *float64, lda int, x *float64, beta float64, y *float64)")
	rows, a, lda, y := arg("rows"), arg("a"), bytesArg("lda"), arg("y")
	alpha, beta := v.vec(v.lanes+2), v.vec(v.lanes+3)
	VBROADCASTSD(argAddress("alpha"), alpha)
	VBROADCASTSD(argAddress("beta"), beta)
	readY := betaBits()
	repeat(rows, v.lanes, func() {
		for i := range v.lanes {
			v.zero(v.vec(i))
		}
		x := arg("x")
		row, pointers := rowsOf(clone(a), lda, v.lanes)
		v.sweep(arg("cols"), append(pointers, x), func(masked bool) {
			v.load(at(x, 0), v.vec(v.lanes), masked)
			for i := range v.lanes {
				v.load(row(i), v.temp(), masked)
				VFMADD231PD(v.temp(), v.vec(v.lanes), v.vec(i))
			}
		})
		v.totals()
		VMULPD(alpha, v.vec(0), v.vec(0))
		unless(readY, 0, func() { VFMADD231PD(at(y, 0), beta, v.vec(0)) })
		VMOVUPD(v.vec(0), at(y, 0))
		LEAQ(Mem{Base: a, Index: lda, Scale: uint8(v.lanes)}, a)
		advance(v.lanes, y)
	})
	repeat(rows, 1, func() {
		v.dotInto(clone(a), arg("x"), arg("cols"))
		VMULSD(argAddress("alpha"), reg.X0, reg.X0)
		unless(readY, 0, func() { VFMADD231SD(at(y, 0), physical(v.lanes+3, reg.S128), reg.X0) })
		VMOVSD(reg.X0, at(y, 0))
		ADDQ(lda, a)
		advance(1, y)
	})
	leave()
}

// betaBits returns a register that is zero if the argument "beta" is ±0.
func betaBits() reg.Register {
	r := GP64()
	MOVQ(argAddress("beta"), r)
	ADDQ(r, r)
	return r
}
