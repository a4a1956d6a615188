package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (v *isa) update() {
	v.function("update", "(c *float64, cRow, cTile, tiles int, a, b *float64, depth, step, shrink, keep int)")
	area := v.lanes * v.lanes
	tiles := arg("tiles")
	for n := 1; n <= 3; n++ {
		when(tiles, n, func() {
			s := strip{vectors: n}
			a, b, step, shrink := arg("a"), arg("b"), bytesArg("step"), bytesArg("shrink")
			c, cRow, cTile, depth := arg("c"), bytesArg("cRow"), bytesArg("cTile"), arg("depth")
			eachOfC := func(body func(m Mem, sum reg.Register)) {
				row := clone(c)
				for i := range v.lanes {
					body(Mem{Base: row}, v.sum(i, 0))
					for j := 1; j < n; j++ {
						body(Mem{Base: row, Index: cTile, Scale: uint8(j)}, v.sum(i, j))
					}
					ADDQ(cRow, row)
				}
			}
			// A deep product belongs to a large front, whose C is out of cache.
			skipIf(JL, depth, 6, func() { eachOfC(func(m Mem, _ reg.Register) { PREFETCHT0(m) }) })
			v.zeroSums(v.lanes, s)
			repeat(depth, 1, func() {
				for k := range v.lanes {
					for j := range n {
						VMOVUPD(at(b, j*area+k*v.lanes), v.operand(j))
					}
					if n > 1 && k*v.lanes%8 == 0 {
						PREFETCHT0(Mem{Base: a, Index: step, Scale: 1, Disp: 8 * k * v.lanes})
					}
					v.outer(VFNMADD231PD, v.lanes, s, func(i int) Mem { return at(a, k*v.lanes+i) })
				}
				ADDQ(step, a)
				ADDQ(step, b)
				SUBQ(shrink, step)
			})
			unless(arg("keep"), 0, func() { eachOfC(func(m Mem, sum reg.Register) { VADDPD(m, sum, sum) }) })
			eachOfC(func(m Mem, sum reg.Register) { VMOVUPD(sum, m) })
			leave()
		})
	}
	leave()
}

// eliminate works without square roots, which it takes off the critical path:
// it runs Gaussian elimination on the diagonal tile and on an identity beside
// it, repeats that on each further tile, and scales row k by 1/√pivot.
func (v *isa) eliminate() {
	v.function("eliminate", "(row *float64, tiles int, floor, pivot *float64)")
	n := v.lanes
	local := AllocLocal(8 * (n*n + n))
	multiplier := func(k, i int) Mem { return local.Offset(8 * (k*n + i)) }
	scale := func(k int) Mem { return multiplier(n, k) }
	row, floor, pivot := arg("row"), arg("floor"), arg("pivot")
	d, inverse, one := v.vec(2*n), v.vec(2*n+1), v.vec(2*n+2)
	unit := func(i int) reg.Register { return v.vec(n + i) }
	VBROADCASTSD(v.identity.Offset(8*7), one)
	for i := range n {
		VMOVUPD(at(row, i*n), v.vec(i))
		VMOVUPD(v.identity.Offset(8*(7-i)), unit(i))
	}
	spread := v.spreader()
	const greater = U8(0x1e) // ordered and quiet
	for k := range n {
		spread(v.vec(k), k, d)
		VMOVSD(physical(2*n, reg.S128), at(pivot, k))
		VBROADCASTSD(at(floor, k), v.temp())
		v.inverseIf(greater, d, one, inverse)
		for i := k + 1; i < n; i++ {
			spread(v.vec(k), i, v.temp())
			VMULPD(inverse, v.temp(), v.temp())
			VFNMADD231PD(v.vec(k), v.temp(), v.vec(i))
			VFNMADD231PD(unit(k), v.temp(), unit(i))
			VMOVSD(physical(4*n-1, reg.S128), multiplier(k, i))
		}
		VMOVSD(physical(2*n+1, reg.S128), scale(k))
	}
	VSQRTPD(scale(0), d)
	VMOVUPD(d, scale(0))
	for k := range n {
		VBROADCASTSD(scale(k), v.vec(2*n+k))
		VMULPD(v.vec(2*n+k), unit(k), unit(k))
		VMOVUPD(unit(k), at(row, k*n))
	}
	tiles := arg("tiles")
	DECQ(tiles)
	repeat(tiles, 1, func() {
		advance(n*n, row)
		for i := range n {
			VMOVUPD(at(row, i*n), v.vec(i))
		}
		for k := range n {
			for i := k + 1; i < n; i++ {
				VBROADCASTSD(multiplier(k, i), v.temp())
				VFNMADD231PD(v.vec(k), v.temp(), v.vec(i))
			}
			VMULPD(v.vec(2*n+k), v.vec(k), v.vec(k))
			VMOVUPD(v.vec(k), at(row, k*n))
		}
	})
	leave()
}

// spreader returns what copies one lane to all. AVX-512 has no permutation across
// lanes by a constant, so it keeps indices in registers 20 to 27.
func (v *isa) spreader() func(from reg.Register, lane int, to reg.Register) {
	if !v.wide() {
		return func(from reg.Register, lane int, to reg.Register) { VPERMPD(U8(0x55*lane), from, to) }
	}
	for i := range v.lanes {
		VPBROADCASTQ(v.counting.Offset(8*i), v.vec(20+i))
	}
	return func(from reg.Register, lane int, to reg.Register) { VPERMPD(from, v.vec(20+lane), to) }
}

// inverseIf sets inverse to 1/d where d compares so with temp, which it overwrites, and elsewhere to zero.
func (v *isa) inverseIf(comparison U8, d, one, inverse reg.Register) {
	if v.wide() {
		VCMPPD(comparison, v.temp(), d, reg.K1)
		VDIVPD_Z(d, one, reg.K1, inverse)
		return
	}
	VCMPPD(comparison, v.temp(), d, v.temp())
	VDIVPD(d, one, inverse)
	VANDPD(v.temp(), inverse, inverse)
}

func (v *isa) expandAdd() {
	v.function("expandAdd", "(dst *float64, shift int, offsets *int, rows int, src *float64, stride, pattern int)")
	dst, offsets, src, stride := arg("dst"), arg("offsets"), arg("src"), bytesArg("stride")
	ADDQ(bytesArg("shift"), dst)
	pattern := GP64()
	Load(Param("pattern"), pattern)
	if v.wide() {
		KMOVW(pattern.As32(), reg.K1)
	} else {
		table := GP64()
		LEAQ(v.expand, table)
		SHLQ(U8(6), pattern)
		ADDQ(pattern, table)
		VMOVUPD(at(table, 0), v.vec(1))
		VMOVUPD(at(table, 4), v.vec(2))
	}
	repeat(arg("rows"), 1, func() {
		offset, x := GP64(), v.vec(0)
		MOVQ(at(offsets, 0), offset)
		VMOVUPD(at(src, 0), x)
		if v.wide() {
			VEXPANDPD_Z(x, reg.K1, x)
		} else {
			VPERMD(x, v.vec(1), x)
			VANDPD(v.vec(2), x, x)
		}
		target := Mem{Base: dst, Index: offset, Scale: 8}
		VADDPD(target, x, x)
		VMOVUPD(x, target)
		advance(1, offsets)
		ADDQ(stride, src)
	})
	leave()
}
