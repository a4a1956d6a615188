package rewrite

import (
	"cmp"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
)

// outsideFolder is where a copy keeps the files that lay outside the simulation's folder.
const outsideFolder = "outside"

// Write writes the copy into a folder that is empty or not yet made. So no link or old output can lie in it.
func (c *Copy) Write(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		return cmp.Or(err, fmt.Errorf("the folder %s is not empty", dir))
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	w := &writer{Source: c.Source, root: root, taken: map[string]bool{}, nodes: map[*deck.Node]string{}, outputs: map[string]string{}}
	w.file(c.Names)
	return w.err
}

// writer fills a folder with the files that are still named. It keeps its first error.
type writer struct {
	*Source
	root *os.Root
	// taken has the paths in use, in lower case, so that the copy also works where case does not count.
	taken   map[string]bool
	nodes   map[*deck.Node]string
	outputs map[string]string
	err     error
}

// claim returns a free path inside the folder, as near to a wanted one as can be, and makes its parents.
func (w *writer) claim(wanted string) string {
	name := path.Clean(deck.Slashed(wanted))
	if !filepath.IsLocal(name) || deck.HasDrive(name) || name == "." {
		name = path.Join(outsideFolder, cmp.Or(strings.Trim(strings.ReplaceAll(path.Base(name), ":", ""), "./"), "file"))
	}
	extension := path.Ext(name)
	stem := strings.TrimSuffix(name, extension)
	for n := 2; w.taken[strings.ToLower(name)]; n++ {
		name = fmt.Sprintf("%s-%d%s", stem, n, extension)
	}
	w.taken[strings.ToLower(name)] = true
	if w.err == nil {
		w.err = w.root.MkdirAll(path.Dir(name), 0o777)
	}
	return name
}

func (w *writer) save(name string, data []byte) {
	if w.err == nil {
		w.err = w.root.WriteFile(name, data, 0o666)
	}
}

func (w *writer) file(f *File) string {
	if f.Name = w.claim(f.Name); !f.output {
		w.save(f.Name, w.join(f.lines()))
	}
	return f.Name
}

// node copies a file that is not edited, once.
func (w *writer) node(node *deck.Node) string {
	if name, done := w.nodes[node]; done {
		return name
	}
	name := w.claim(node.Name)
	w.nodes[node] = name
	switch data, isData := w.data[node]; {
	case isData:
		w.save(name, data)
	case node.References == nil:
		w.save(name, []byte(node.Text))
	default:
		w.save(name, w.join(linesOf(node)))
	}
	return name
}

// join returns the text of some lines, and writes the files that they name.
func (w *writer) join(lines []*Line) (text []byte) {
	for _, line := range lines {
		written := line.Text
		if ref := line.reference; ref != nil {
			written = deck.Replace(written, ref.Word, deck.Quote(w.target(line)))
		}
		text = append(append(text, written...), '\n')
	}
	return text
}

// target returns the path in the copy of the file that a line names.
func (w *writer) target(line *Line) string {
	switch ref := line.reference; {
	case line.file != nil:
		return w.file(line.file)
	case ref.Node != nil:
		return w.node(ref.Node)
	case w.outputs[ref.Written] == "":
		w.outputs[ref.Written] = w.claim(ref.Written)
	}
	return w.outputs[line.reference.Written]
}
