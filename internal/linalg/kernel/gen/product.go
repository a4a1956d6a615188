package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowVectors is the width of a product with one row, whose sums fill few registers.
const rowVectors = 8

func (v *isa) tile() {
	v.function("tile", "(rows, cols, depth int, alpha float64, a *float64, aRow, aCol int, b *float64, ldb int, beta float64, c *float64, ldc int)")
	rows := arg("rows")
	for m := v.lanes; m > 1; m-- {
		when(rows, m, func() { v.strips(3, v.wide(), func(s strip) { v.tileRows(m, s) }) })
	}
	v.strips(rowVectors, v.wide(), func(s strip) {
		a, aCol, b, ldb := arg("a"), bytesArg("aCol"), arg("b"), bytesArg("ldb")
		v.zeroSums(1, s)
		repeat(arg("depth"), 1, func() {
			v.addScaledRow(at(a, 0), b, s)
			ADDQ(aCol, a)
			ADDQ(ldb, b)
		})
		v.finish(1, s, arg("c"), bytesArg("ldc"))
	})
	leave()
}

func (v *isa) zeroSums(rows int, s strip) {
	for i := range rows {
		for j := range s.vectors {
			v.zero(v.sum(i, j))
		}
	}
}

// addScaledRow adds the row at b, times the value at scale, to the first row of sums.
func (v *isa) addScaledRow(scale Mem, b reg.Register, s strip) {
	VBROADCASTSD(scale, v.temp())
	for j := range s.vectors {
		v.load(at(b, j*v.lanes), v.operand(0), s.maskedAt(j))
		VFMADD231PD(v.operand(0), v.temp(), v.sum(0, j))
	}
}

// outer accumulates the product of a column, of which entry addresses each
// value, and the row in the operand registers.
func (v *isa) outer(fma func(...Op), rows int, s strip, entry func(i int) Mem) {
	for i := range rows {
		VBROADCASTSD(entry(i), v.temp())
		for j := range s.vectors {
			fma(v.operand(j), v.temp(), v.sum(i, j))
		}
	}
}

func (v *isa) loadOperands(row reg.Register, s strip) {
	for j := range s.vectors {
		v.load(at(row, j*v.lanes), v.operand(j), s.maskedAt(j))
	}
}

func (v *isa) tileRows(rows int, s strip) {
	aCol, b, ldb := bytesArg("aCol"), arg("b"), bytesArg("ldb")
	row, pointers := rowsOf(arg("a"), bytesArg("aRow"), rows)
	v.zeroSums(rows, s)
	repeat(arg("depth"), 1, func() {
		v.loadOperands(b, s)
		v.outer(VFMADD231PD, rows, s, row)
		for _, p := range pointers {
			ADDQ(aCol, p)
		}
		ADDQ(ldb, b)
	})
	v.finish(rows, s, arg("c"), bytesArg("ldc"))
}

// finish stores alpha·sums + beta·C, and moves c past these rows.
func (v *isa) finish(rows int, s strip, c, ldc reg.Register) {
	alpha, beta, old := v.operand(0), v.operand(1), v.operand(2)
	VBROADCASTSD(argAddress("alpha"), alpha)
	VBROADCASTSD(argAddress("beta"), beta)
	readC := betaBits()
	for i := range rows {
		for j := range s.vectors {
			VMULPD(alpha, v.sum(i, j), v.sum(i, j))
		}
		unless(readC, 0, func() {
			for j := range s.vectors {
				v.load(at(c, j*v.lanes), old, s.maskedAt(j))
				VFMADD231PD(old, beta, v.sum(i, j))
			}
		})
		for j := range s.vectors {
			v.store(v.sum(i, j), at(c, j*v.lanes), s.maskedAt(j))
		}
		ADDQ(ldc, c)
	}
}

// indexedRow returns base + index·stride, for the 32-bit index at entry.
func indexedRow(entry Mem, base, stride reg.Register) reg.Register {
	row := GP64()
	MOVLQSX(entry, row)
	IMULQ(stride, row)
	ADDQ(base, row)
	return row
}

func (v *isa) sparseRows() {
	v.function("sparseRows", "(rows, cols int, alpha float64, start, index *int32, value, x *float64, beta float64, y *float64, stride int)")
	when(arg("stride"), 1, v.sparseVector)
	v.strips(4, false, func(s strip) {
		index, value, x, y, stride := arg("index"), arg("value"), arg("x"), arg("y"), bytesArg("stride")
		eachSparseRow(func(p, count reg.Register) {
			v.zeroSums(1, s)
			repeat(count, 1, func() {
				v.addScaledRow(Mem{Base: value, Index: p, Scale: 8}, indexedRow(Mem{Base: index, Index: p, Scale: 4}, x, stride), s)
				INCQ(p)
			})
			v.finish(1, s, y, stride)
		})
	})
	leave()
}

// eachSparseRow emits body with the place of each row's first entry, and their number.
func eachSparseRow(body func(p, count reg.Register)) {
	start := arg("start")
	repeat(arg("rows"), 1, func() {
		p, count := GP64(), GP64()
		MOVLQSX(Mem{Base: start}, p)
		MOVLQSX(Mem{Base: start, Disp: 4}, count)
		SUBQ(p, count)
		body(p, count)
		ADDQ(U8(4), start)
	})
}

// sparseVector is sparseRows for one vector. It takes three entries at a time, as stencils have them.
func (v *isa) sparseVector() {
	index, value, x, y, readY := arg("index"), arg("value"), arg("x"), arg("y"), betaBits()
	sums := []reg.Register{reg.X0, reg.X1, reg.X2}
	VMOVSD(argAddress("beta"), reg.X4)
	eachSparseRow(func(p, count reg.Register) {
		for _, sum := range sums {
			v.zero(sum)
		}
		for _, step := range []int{len(sums), 1} {
			repeat(count, step, func() {
				for k := range step {
					j := GP64()
					MOVLQSX(Mem{Base: index, Index: p, Scale: 4, Disp: 4 * k}, j)
					VMOVSD(Mem{Base: x, Index: j, Scale: 8}, reg.X3)
					VFMADD231SD(Mem{Base: value, Index: p, Scale: 8, Disp: 8 * k}, reg.X3, sums[k])
				}
				ADDQ(U8(step), p)
			})
		}
		VADDSD(sums[1], sums[0], sums[0])
		VADDSD(sums[2], sums[0], sums[0])
		VMULSD(argAddress("alpha"), sums[0], sums[0])
		unless(readY, 0, func() { VFMADD231SD(at(y, 0), reg.X4, sums[0]) })
		VMOVSD(sums[0], at(y, 0))
		advance(1, y)
	})
	leave()
}
