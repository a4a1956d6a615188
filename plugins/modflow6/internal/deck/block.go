package deck

import (
	"iter"
	"strings"
)

// File is a text file, whose blocks are taken in order, as MODFLOW takes them. Text
// between blocks, and after the last that is needed, is ignored.
type File struct {
	// Name is the path on disk from the simulation's folder.
	Name   string
	Text   string
	folder *Folder
	unread source
}

// Block is the lines between BEGIN and END, which are taken in order.
type Block struct {
	// Name is in lower case. Header is the line of BEGIN, of which the name has been taken.
	Name   string
	Header Line

	folder *Folder
	body   source
	// included is the file that OPEN/CLOSE names on the first line.
	included source
	started  bool
}

// upcoming returns the name of the next block, which is empty if there is none, and its header.
// To meet the end of the wanted block on the way is a fault.
func (f *File) upcoming(wanted string) (name string, header Line) {
	for {
		ahead := f.unread
		line, ok := ahead.next()
		if !ok {
			return "", Line{Place: Place{File: f.Name}}
		}
		if line.Accept("begin") {
			return strings.ToLower(line.Need("the block's name")), line
		}
		if line.Accept("end") && strings.EqualFold(line.Peek(), wanted) {
			line.Fail("check the spelling of the line that begins it", "the block %s ends here, but never began", strings.ToUpper(line.Peek()))
		}
		f.unread = ahead
	}
}

// Optional takes the next block if it has the name, and is nil otherwise.
func (f *File) Optional(name string) *Block {
	found, header := f.upcoming(name)
	if found != name {
		return nil
	}
	f.unread.next()
	block := &Block{Name: name, Header: header, folder: f.folder, body: f.unread}
	for {
		left := len(f.unread.text)
		line, ok := f.unread.next()
		if !ok || line.starts("begin") {
			header.Fail("add END "+strings.ToUpper(name)+", and check that the file is whole", "the block %s has no end", strings.ToUpper(name))
		}
		if line.starts("end") {
			line.Expect("end", name)
			block.body.text = block.body.text[:len(block.body.text)-left]
			return block
		}
	}
}

// Need takes the next block, which must have the name.
func (f *File) Need(name string) *Block {
	block := f.Optional(name)
	if block == nil {
		found, header := f.upcoming(name)
		if found == "" {
			header.Fail("add it, and check that the file is whole", "the block %s is missing", strings.ToUpper(name))
		}
		header.Fail("give the blocks in the order of MODFLOW's input guide", "found the block %s in place of %s", strings.ToUpper(found), strings.ToUpper(name))
	}
	return block
}

// Periods takes the PERIOD blocks of a simulation with count periods, and yields each with its period, from 0.
func (f *File) Periods(count int) iter.Seq2[int, *Block] {
	return func(yield func(int, *Block) bool) {
		for last := 0; last < count; {
			name, header := f.upcoming("period")
			if name == "" {
				return
			}
			if name == "period" {
				number := header.Int("the period")
				if number <= last {
					header.Fail("number the blocks from 1, in rising order", "period %d follows period %d", number, last)
				}
				if last = number; last > count {
					return
				}
			}
			if block := f.Need("period"); !yield(last-1, block) {
				return
			}
		}
	}
}

// Next takes the block's next line.
func (b *Block) Next() (Line, bool) {
	if !b.started {
		b.started = true
		if line, name, binary := b.external(); name != "" && !binary {
			b.body.next()
			b.included = b.folder.Open(name, line.Place).unread
		}
	}
	if line, ok := b.included.next(); ok {
		if !line.starts("end") {
			return line, true
		}
		b.included.text = ""
	}
	return b.body.next()
}

// external returns the file that OPEN/CLOSE names on the block's next line, if any.
func (b *Block) external() (line Line, name string, binary bool) {
	ahead := b.body
	line, _ = ahead.next()
	if !line.Accept("open/close") {
		return line, "", false
	}
	name = line.Need("the file's name")
	return line, name, line.Accept("(binary)")
}

// Lines yields the lines that are left, in one variable. A nil block has none.
func (b *Block) Lines() iter.Seq[*Line] {
	return func(yield func(*Line) bool) {
		if b == nil {
			return
		}
		var line Line
		for ok := true; ok; ok = ok && yield(&line) {
			line, ok = b.Next()
		}
	}
}

// All takes the lines that are left.
func (b *Block) All() (lines []Line) {
	for line := range b.Lines() {
		lines = append(lines, *line)
	}
	return lines
}
