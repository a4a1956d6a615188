package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa hides the differences between the instruction sets. Both have 4·lanes
// vector registers, which fits lanes × 3 sums, three operands and a temporary.
type isa struct {
	name  string
	lanes int
	tables
	mask reg.Register // AVX2: the address of the tail mask; AVX-512 keeps it in K1
}

type tables struct {
	masks    Mem // four set lanes, then four clear ones
	identity Mem // seven zeros, a one and seven zeros
	counting Mem // 0 to 7
	expand   Mem // for each 4-bit pattern, a VPERMD index and a lane mask
}

func newTables() (t tables) {
	table := func(name string, n int, entry func(i int) Constant) Mem {
		m := GLOBL(name, RODATA|NOPTR)
		for i := range n {
			DATA(8*i, entry(i))
		}
		return m
	}
	onlyIf := func(set bool, bits uint64) Constant {
		if !set {
			bits = 0
		}
		return U64(bits)
	}
	t.masks = table("masks", 8, func(i int) Constant { return onlyIf(i < 4, ^uint64(0)) })
	t.identity = table("identity", 15, func(i int) Constant { return onlyIf(i == 7, 0x3ff<<52) })
	t.counting = table("counting", 8, func(i int) Constant { return U64(i) })
	t.expand = table("expand", 16*8, func(i int) Constant {
		pattern, lane := i/8, i%4
		if i%8 >= 4 {
			return onlyIf(pattern>>lane&1 == 1, ^uint64(0))
		}
		var source uint64
		for below := range lane {
			source += uint64(pattern >> below & 1)
		}
		return U64(2*source | (2*source+1)<<32)
	})
	return t
}

func (v *isa) wide() bool { return v.lanes == 8 }

func physical(i int, spec reg.Spec) reg.Register { return reg.Vector.Lookup(reg.Index(i), spec) }

// vec returns vector register i.
func (v *isa) vec(i int) reg.Register {
	if v.wide() {
		return physical(i, reg.S512)
	}
	return physical(i, reg.S256)
}

// sum, operand and temp divide the registers as the type's comment says.
func (v *isa) sum(row, j int) reg.Register { return v.vec(3*row + j) }
func (v *isa) operand(j int) reg.Register  { return v.vec(3*v.lanes + j) }
func (v *isa) temp() reg.Register          { return v.vec(4*v.lanes - 1) }

func (v *isa) zero(r reg.Register) { VXORPD(r, r, r) }

// setMask makes masked moves cover the first count lanes.
func (v *isa) setMask(count reg.Register) {
	r := GP64()
	if v.wide() {
		MOVQ(U32(0xff), r)
		BZHIQ(count, r, r)
		KMOVW(r.As32(), reg.K1)
		return
	}
	negative := clone(count)
	NEGQ(negative)
	LEAQ(v.masks, r)
	LEAQ(Mem{Base: r, Index: negative, Scale: 8, Disp: 32}, r)
	v.mask = r
}

// load zeroes the lanes outside the mask, if masked.
func (v *isa) load(m Mem, r reg.Register, masked bool) {
	switch {
	case !masked:
		VMOVUPD(m, r)
	case v.wide():
		VMOVUPD_Z(m, reg.K1, r)
	default:
		VMOVUPD(at(v.mask, 0), r)
		VMASKMOVPD(m, r, r)
	}
}

// store overwrites temp if masked.
func (v *isa) store(r reg.Register, m Mem, masked bool) {
	switch {
	case !masked:
		VMOVUPD(r, m)
	case v.wide():
		VMOVUPD(r, reg.K1, m)
	default:
		VMOVUPD(at(v.mask, 0), v.temp())
		VMASKMOVPD(r, v.temp(), m)
	}
}

// strip is a run of vectors, of which the last may be masked.
type strip struct {
	vectors int
	masked  bool
}

func (s strip) maskedAt(j int) bool { return s.masked && j == s.vectors-1 }

// strips emits body, and a return, for each strip that the argument "cols"
// can select. With alwaysMask it leaves out the variants without a mask.
func (v *isa) strips(maxVectors int, alwaysMask bool, body func(s strip)) {
	cols := arg("cols")
	for vectors := 1; vectors <= maxVectors; vectors++ {
		skipIf(JG, cols, vectors*v.lanes, func() {
			if !alwaysMask {
				when(cols, vectors*v.lanes, func() {
					body(strip{vectors, false})
					leave()
				})
			}
			tail := clone(cols)
			SUBQ(U8((vectors-1)*v.lanes), tail)
			v.setMask(tail)
			body(strip{vectors, true})
			leave()
		})
	}
}

// sweep emits body for each whole vector of count values, then once masked for any rest.
func (v *isa) sweep(count reg.Register, pointers []reg.Register, body func(masked bool)) {
	repeat(count, v.lanes, func() {
		body(false)
		advance(v.lanes, pointers...)
	})
	unless(count, 0, func() {
		v.setMask(count)
		body(true)
	})
}

// total adds the lanes of register 0 into its first lane, overwriting register 1.
func (v *isa) total() {
	if v.wide() {
		VEXTRACTF64X4(U8(1), reg.Z0, reg.Y1)
		VADDPD(reg.Y1, reg.Y0, reg.Y0)
	}
	VEXTRACTF128(U8(1), reg.Y0, reg.X1)
	VADDPD(reg.X1, reg.X0, reg.X0)
	VUNPCKHPD(reg.X0, reg.X0, reg.X1)
	VADDSD(reg.X1, reg.X0, reg.X0)
}

// totals sets lane i of register 0 to the sum of the lanes of register i.
func (v *isa) totals() {
	for gap := 1; gap < v.lanes; gap *= 2 {
		for i := 0; i < v.lanes; i += 2 * gap {
			a, b := v.vec(i), v.vec(i+gap)
			switch {
			case gap == 1:
				VUNPCKLPD(b, a, v.temp())
				VUNPCKHPD(b, a, a)
			case v.wide():
				VSHUFF64X2(U8(0x88), b, a, v.temp())
				VSHUFF64X2(U8(0xdd), b, a, a)
			default:
				VPERM2F128(U8(0x20), b, a, v.temp())
				VPERM2F128(U8(0x31), b, a, a)
			}
			VADDPD(v.temp(), a, a)
		}
	}
}
