package deck

import "strconv"

// Column is a field of a binary list.
type Column uint8

// The kinds of field.
const (
	Whole Column = iota
	Real
	// Counted is a whole number, and then as many more.
	Counted
)

// Unpack lets a block whose list is in a binary file be read as lines of text. Any other block stays as it is.
func (b *Block) Unpack(columns ...Column) *Block {
	line, name, isBinary := b.external()
	if !isBinary {
		return b
	}
	name, data := b.folder.Bytes(name, line.Place)
	var text []byte
	take := func(size int) []byte {
		if len(data) < size {
			line.Fail("check its columns, and that it has double precision and no record marks", "%q ends within a record", name)
		}
		field := data[:size]
		data, text = data[size:], append(text, ' ')
		return field
	}
	whole := func() int32 {
		value := integers.decode(take(integers.size))
		text = strconv.AppendInt(text, int64(value), 10)
		return value
	}
	for len(data) > 0 {
		for _, column := range columns {
			switch column {
			case Whole:
				whole()
			case Real:
				value := reals.decode(take(reals.size))
				text = append(text, Format(value)...)
			case Counted:
				for range whole() {
					whole()
				}
			}
		}
		text = append(text, '\n')
	}
	b.started, b.body = true, source{file: name, text: string(text)}
	return b
}
