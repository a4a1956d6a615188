package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var labels int

func newLabel() string {
	labels++
	return fmt.Sprintf("l%d", labels)
}

// arg loads an integer or a pointer argument.
func arg(name string) reg.Register { return Load(Param(name), GP64()) }

// bytesArg loads a count of float64 values as a count of bytes.
func bytesArg(name string) reg.Register {
	r := arg(name)
	SHLQ(U8(3), r)
	return r
}

func argAddress(name string) Mem {
	b, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

func clone(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

// at addresses the float64 value base[i].
func at(base reg.Register, i int) Mem { return Mem{Base: base, Disp: 8 * i} }

// advance moves pointers on by n float64 values.
func advance(n int, pointers ...reg.Register) {
	for _, p := range pointers {
		ADDQ(U32(8*n), p)
	}
}

// repeat emits: for ; count >= step; count -= step { body }.
func repeat(count reg.Register, step int, body func()) {
	top, end := newLabel(), newLabel()
	CMPQ(count, U8(step))
	JL(LabelRef(end))
	Label(top)
	body()
	SUBQ(U8(step), count)
	CMPQ(count, U8(step))
	JGE(LabelRef(top))
	Label(end)
}

// when emits: if r == value { body }.
func when(r Op, value int, body func()) { skipIf(JNE, r, value, body) }

// unless emits: if r != value { body }.
func unless(r Op, value int, body func()) { skipIf(JE, r, value, body) }

func skipIf(jump func(Op), r Op, value int, body func()) {
	end := newLabel()
	CMPQ(r, U8(value))
	jump(LabelRef(end))
	body()
	Label(end)
}

func leave() {
	VZEROUPPER()
	RET()
}

// rowsOf addresses up to eight rows that lie stride bytes apart. It also
// returns the pointers to advance in order to move along the rows.
func rowsOf(base, stride reg.Register, rows int) (row func(i int) Mem, pointers []reg.Register) {
	pointers = []reg.Register{base}
	triple := GP64()
	if rows > 3 {
		LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, triple)
	}
	if rows > 4 {
		pointers = append(pointers, GP64())
		LEAQ(Mem{Base: base, Index: stride, Scale: 4}, pointers[1])
	}
	return func(i int) Mem {
		p := pointers[i/4]
		return [...]Mem{
			{Base: p},
			{Base: p, Index: stride, Scale: 1},
			{Base: p, Index: stride, Scale: 2},
			{Base: p, Index: triple, Scale: 1},
		}[i%4]
	}, pointers
}
