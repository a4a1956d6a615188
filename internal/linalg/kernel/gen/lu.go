package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// eliminateLU runs Gaussian elimination on the two diagonal tiles, each with the
// other's multipliers, and repeats the row operations on identities and on each further tile.
func (v *isa) eliminateLU() {
	v.function("eliminateLU", "(upper, lower *float64, tiles int, pivot *float64)")
	const ofUpper, ofLower = 0, 1
	n := v.lanes
	// Side s keeps its entry (k, i) divided by pivot k, and on the diagonal the pivot's inverse.
	// Only the upper triangles are needed, so the two sides share one tile.
	local := AllocLocal(8 * n * n)
	multiplier := func(side, k, i int) Mem {
		if side == ofLower {
			k, i = i, k
		}
		return local.Offset(8 * (k*n + i))
	}
	rows, pivot := [2]reg.Register{arg("upper"), arg("lower")}, arg("pivot")
	row := func(side, i int) reg.Register { return v.vec(side*n + i) }
	d, inverse, one := v.vec(2*n), v.vec(2*n+1), v.vec(2*n+2)
	VBROADCASTSD(v.identity.Offset(8*7), one)
	for i := range n {
		VMOVUPD(at(rows[ofUpper], i*n), row(ofUpper, i))
		VMOVUPD(at(rows[ofLower], i*n), row(ofLower, i))
	}
	spread := v.spreader()
	const unequal = U8(0x04)
	for k := range n {
		spread(row(ofUpper, k), k, d)
		VMOVSD(physical(2*n, reg.S128), at(pivot, k))
		v.zero(v.temp())
		v.inverseIf(unequal, d, one, inverse)
		VMOVSD(physical(2*n+1, reg.S128), multiplier(ofUpper, k, k))
		for i := k + 1; i < n; i++ {
			for side := range 2 {
				spread(row(side, k), i, v.temp())
				VMULPD(inverse, v.temp(), v.temp())
				VFNMADD231PD(row(1-side, k), v.temp(), row(1-side, i))
				VMOVSD(physical(4*n-1, reg.S128), multiplier(side, k, i))
			}
		}
	}
	substitute := func(from func(i int) Mem, to reg.Register, side int) {
		for i := range n {
			VMOVUPD(from(i), v.vec(i))
		}
		for k := range n {
			for i := k + 1; i < n; i++ {
				VBROADCASTSD(multiplier(side, k, i), v.temp())
				VFNMADD231PD(v.vec(k), v.temp(), v.vec(i))
			}
			if side == ofUpper {
				VBROADCASTSD(multiplier(side, k, k), v.temp())
				VMULPD(v.temp(), v.vec(k), v.vec(k))
			}
			VMOVUPD(v.vec(k), at(to, k*n))
		}
	}
	for side, to := range rows {
		substitute(func(i int) Mem { return v.identity.Offset(8 * (7 - i)) }, to, side)
	}
	tiles := arg("tiles")
	DECQ(tiles)
	repeat(tiles, 1, func() {
		advance(n*n, rows[:]...)
		for side, to := range rows {
			substitute(func(i int) Mem { return at(to, i*n) }, to, 1-side)
		}
	})
	leave()
}
