package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
)

// File is a file of a copy: blocks of lines, or output.
type File struct {
	// Name is the path that it would like in the copy and, once that is written, the one that it has.
	Name   string
	Blocks []*Block
	output bool
}

// Block is the lines from BEGIN to END, or those between two blocks, which have no name.
type Block struct {
	Name          string
	begin, finish *Line
	Lines         []*Line
}

// Line is a line of a file, which may name another.
type Line struct {
	Text  string
	place deck.Place
	// reference is the word that names a file, and file is what takes the place of the original, if anything.
	reference *deck.Reference
	file      *File
}

// NewFile returns an input file.
func NewFile(name string, blocks ...*Block) *File { return &File{Name: name, Blocks: blocks} }

// NewOutput returns a file for MODFLOW to write.
func NewOutput(name string) *File { return &File{Name: name, output: true} }

// NewBlock returns a block. Its heading is what follows BEGIN, as in "period 3".
func NewBlock(heading *Line, lines ...*Line) *Block {
	name := heading.word(0)
	if heading.Text = "BEGIN " + heading.Text; heading.reference != nil {
		heading.reference.Word++
	}
	return &Block{Name: name, begin: heading, finish: Text("END %s", name), Lines: lines}
}

// Text returns a line that names no file, formatted as by fmt.Sprintf.
func Text(format string, args ...any) *Line { return &Line{Text: fmt.Sprintf(format, args...)} }

// Naming returns a line that names a file between other words.
func Naming(before string, file *File, after string) *Line {
	return &Line{Text: strings.TrimRight(before+" ? "+after, " "), reference: &deck.Reference{Word: len(strings.Fields(before))}, file: file}
}

// word returns a word in lower case, counted from 0. A comment has none.
func (l *Line) word(index int) string {
	words := deck.Line{Text: l.Text}
	if words.IsComment() {
		return ""
	}
	for range index {
		words.Word()
	}
	return words.Keyword()
}

// number returns a word that package input has read as a whole number.
func (l *Line) number(index int) int {
	number, _ := deck.ParseInt(l.word(index))
	return int(number)
}

// Starts reports whether a line's first word is a keyword in lower case.
func (l *Line) Starts(keyword string) bool { return l.word(0) == keyword }

// Open returns the file of blocks that a line names, for this line alone to edit.
func (l *Line) Open() *File {
	if l.file == nil {
		l.file = parse(l.reference.Node)
	}
	return l.file
}

// Redirect makes a line name another file.
func (l *Line) Redirect(file *File) { l.file = file }

// linesOf returns the lines of a file as they stand.
func linesOf(node *deck.Node) []*Line {
	var lines []*Line
	for number, text := range datafile.Lines(node.Text, 1) {
		lines = append(lines, &Line{Text: text, place: deck.Place{File: node.Name, Line: number}})
	}
	for i, ref := range node.References {
		lines[ref.Line-1].reference = &node.References[i]
	}
	return lines
}

// parse splits a file into blocks. It brings in the lines of those that lie in other files.
func parse(node *deck.Node) *File {
	block := &Block{}
	file := NewFile(node.Name, block)
	for _, line := range linesOf(node) {
		switch key := line.word(0); {
		case key == "begin":
			block = &Block{Name: line.word(1), begin: line}
			file.Blocks = append(file.Blocks, block)
		case key == "end" && block.begin != nil:
			block.finish, block = line, &Block{}
			file.Blocks = append(file.Blocks, block)
		case line.reference != nil && line.reference.Role == deck.Part && line.reference.Node != nil:
			part := linesOf(line.reference.Node)
			if end := slices.IndexFunc(part, func(l *Line) bool { return l.Starts("end") }); end >= 0 {
				part = part[:end]
			}
			block.Lines = append(block.Lines, part...)
		default:
			block.Lines = append(block.Lines, line)
		}
	}
	return file
}

// Block returns the first of a name, or an empty one that is not in the file.
func (f *File) Block(name string) *Block {
	if i := slices.IndexFunc(f.Blocks, func(b *Block) bool { return b.Name == name }); i >= 0 {
		return f.Blocks[i]
	}
	return &Block{}
}

// Find returns the first line that starts with a keyword, or nil.
func (b *Block) Find(keyword string) *Line {
	if i := slices.IndexFunc(b.Lines, func(l *Line) bool { return l.Starts(keyword) }); i >= 0 {
		return b.Lines[i]
	}
	return nil
}

// LineAt returns the line that package input found at a place.
func (f *File) LineAt(at deck.Place) *Line {
	for _, block := range f.Blocks {
		for _, line := range block.Lines {
			if line.place == at {
				return line
			}
		}
	}
	deck.Fail(at, "start again", "the file has changed since it was read")
	return nil
}

// AddOption adds a line to the block OPTIONS, which MODFLOW heeds only if it is the first.
func (f *File) AddOption(line *Line) {
	first := slices.IndexFunc(f.Blocks, func(b *Block) bool { return b.Name != "" })
	if first < 0 || f.Blocks[first].Name != "options" {
		first, f.Blocks = 0, slices.Insert(f.Blocks, 0, NewBlock(Text("options")))
	}
	f.Blocks[first].Lines = append(f.Blocks[first].Lines, line)
}

// DropOptions removes the options that start with some keywords.
func (f *File) DropOptions(keywords ...string) {
	options := f.Block("options")
	options.Lines = slices.DeleteFunc(options.Lines, func(l *Line) bool { return slices.Contains(keywords, l.word(0)) })
}

// takePeriods removes the first PERIOD block and all after it, and returns the blocks by their periods, from 0.
func (f *File) takePeriods() map[int]*Block {
	periods := map[int]*Block{}
	for i, block := range slices.Backward(f.Blocks) {
		if block.Name == "period" {
			periods[block.begin.number(2)-1], f.Blocks = block, f.Blocks[:i]
		}
	}
	return periods
}

func periodBlock(period int, lines []*Line) *Block {
	return NewBlock(Text("period %d", period+1), lines...)
}

// lines returns all of a file's.
func (f *File) lines() (all []*Line) {
	for _, block := range f.Blocks {
		all = append(append(append(all, block.begin), block.Lines...), block.finish)
	}
	return slices.DeleteFunc(all, func(l *Line) bool { return l == nil })
}
