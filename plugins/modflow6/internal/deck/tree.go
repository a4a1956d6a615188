package deck

import (
	"slices"
	"strings"
)

// Role is what a simulation does with a file.
type Role uint8

// The roles of a file.
const (
	// Names is the name file of the simulation or of a model, and Blocks is other input made of blocks.
	Names Role = iota
	Blocks
	// Part holds the lines of one block.
	Part
	// Numbers is an array as text, and Opaque is binary input.
	Numbers
	Opaque
	// Output is written by MODFLOW.
	Output
)

// maxDepth is well past the longest chain of files that MODFLOW follows, so only a loop reaches it.
const maxDepth = 16

// Node is an input file, with the files that it names.
type Node struct {
	// Name is as [Folder.Find] gives it.
	Name string
	Role Role
	// Text is that of a file of blocks, or of a part.
	Text       string
	References []Reference
}

// Reference is a word that names a file.
type Reference struct {
	// Line counts from 1, and Word from 0.
	Line, Word int
	Written    string
	Role       Role
	// Node is nil for output, and for a missing file in a period, which the simulation may never reach.
	Node *Node
}

// Tree finds every file that a simulation reads or writes. It goes by syntax alone, so it serves any package or model.
func (f *Folder) Tree(name string) *Node {
	w := walker{folder: f, nodes: map[nodeKey]*Node{}}
	return w.visit(name, Place{File: name}, Names, context{}, 0)
}

// context is where a line stands.
type context struct {
	block      string
	inNameFile bool
}

type nodeKey struct {
	name string
	role Role
	context
}

type walker struct {
	folder *Folder
	nodes  map[nodeKey]*Node
}

// visit returns the node of a file. A part inherits the context of the line that names it.
func (w *walker) visit(written string, from Place, role Role, in context, depth int) *Node {
	if depth > maxDepth {
		Fail(from, "remove the line that leads back to it", "the file %q names itself, directly or through others", written)
	}
	if role != Part {
		in = context{inNameFile: role == Names}
	}
	key := nodeKey{w.folder.Need(written, from), role, in}
	if node := w.nodes[key]; node != nil {
		return node
	}
	node := &Node{Name: key.name, Role: role}
	if role == Names || role == Blocks || role == Part {
		file := w.folder.Open(written, from)
		node.Text = file.Text
		w.scan(node, file.unread, in, depth)
	}
	w.nodes[key] = node
	return node
}

func (w *walker) scan(node *Node, text source, in context, depth int) {
	first := false
	for line, ok := text.next(); ok; line, ok = text.next() {
		begins := line.starts("begin")
		if begins {
			header := line
			header.Word()
			in.block = header.Keyword()
		} else if line.starts("end") {
			in.block = ""
		}
		for _, ref := range references(line, in, first) {
			if ref.Role != Output {
				if _, err := w.folder.Find(ref.Written); err == nil || in.block != "period" && in.block != "time" {
					ref.Node = w.visit(ref.Written, line.Place, ref.Role, in, depth+1)
				}
			}
			node.References = append(node.References, ref)
		}
		first = begins
	}
}

// listings are the blocks of name files in which a line's second word is a file.
var listings = []string{"timing", "models", "exchanges", "solutiongroup", "packages"}

// textInputs are the keywords before FILEIN whose files are text. The others are netCDF, heads and budgets.
var textInputs = strings.Fields("ats6 gnc6 hpc6 mve6 mvr6 mvt6 ncf6 obs6 spc6 tab6 tas6 ts6 tvk6 tvs6")

// references returns the files that a line of a block names. First says that it follows BEGIN.
func references(line Line, in context, first bool) (found []Reference) {
	block := in.block
	listing := in.inNameFile && slices.Contains(listings, block)
	if !listing && !line.starts("open/close") && !line.starts("list") && strings.IndexByte(line.Text, 'f') < 0 && strings.IndexByte(line.Text, 'F') < 0 {
		return nil
	}
	var words, keys []string
	for word := line.Word(); word != ""; word = line.Word() {
		words, keys = append(words, word), append(keys, strings.ToLower(word))
	}
	add := func(word int, role Role) {
		if word < len(words) && (block != "" || role == Output) {
			found = append(found, Reference{Line: line.Place.Line, Word: word, Written: words[word], Role: role})
		}
	}
	filein, fileout := slices.Index(keys, "filein"), slices.Index(keys, "fileout")
	switch {
	case len(keys) == 0:
	case keys[0] == "open/close" && slices.Contains(keys, "(binary)"):
		add(1, Opaque)
	case keys[0] == "open/close" && first && block != "time":
		add(1, Part)
	case keys[0] == "open/close":
		add(1, Numbers)
	case listing && (keys[0] == "begin" || keys[0] == "mxiter"):
	case listing && block == "models":
		add(1, Names)
	case listing:
		add(1, Blocks)
	case keys[0] == "list" && block == "options":
		add(1, Output)
	case fileout >= 0:
		add(fileout+1, Output)
	case filein > 0 && slices.Contains(textInputs, keys[filein-1]):
		add(filein+1, Blocks)
	case filein > 0:
		add(filein+1, Opaque)
	}
	return found
}

// Walk visits a file and, once each, all the input files that it leads to.
func (n *Node) Walk(visit func(*Node)) {
	seen := map[*Node]bool{}
	var walk func(*Node)
	walk = func(node *Node) {
		if node == nil || seen[node] {
			return
		}
		seen[node] = true
		visit(node)
		for _, ref := range node.References {
			walk(ref.Node)
		}
	}
	walk(n)
}
