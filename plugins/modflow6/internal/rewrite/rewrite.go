// Package rewrite writes an edited copy of a MODFLOW 6 simulation, which mf6 runs on any system.
//
// The copy is made from the files' own text, so it keeps all that package input does not describe.
// It holds every file that it reads, and writes nowhere but in its own folder.
package rewrite

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/deck"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
)

// Edits gives, for each variable that is changed, its final values at a step. Those
// that MODFLOW reads only once are asked for at step 0.
type Edits map[*simulation.Variable]func(step int) []float64

// Source is a simulation's files, held in memory. Goroutines may share it.
type Source struct {
	sim  *simulation.Simulation
	root *deck.Node
	// data is the content of the files that name no others.
	data map[*deck.Node][]byte
	// firstSteps has the first step of each period, and then the number of steps.
	firstSteps []int
}

// Load reads the files of a simulation.
func Load(sim *simulation.Simulation) (_ *Source, err error) {
	defer deck.Catch(&err)
	folder, name := deck.Locate(sim.Path)
	s := &Source{sim: sim, root: folder.Tree(name), data: map[*deck.Node][]byte{}}
	s.root.Walk(func(node *deck.Node) {
		switch at := (deck.Place{File: node.Name}); node.Role {
		case deck.Opaque:
			_, s.data[node] = folder.Bytes(node.Name, at)
		case deck.Numbers:
			s.data[node] = []byte(folder.Open(node.Name, at).Text)
		}
	})
	for i, step := range sim.Steps {
		if step.Period == len(s.firstSteps) {
			s.firstSteps = append(s.firstSteps, i)
		}
	}
	s.firstSteps = append(s.firstSteps, len(sim.Steps))
	return s, nil
}

// Simulation returns the one that was loaded.
func (s *Source) Simulation() *simulation.Simulation { return s.sim }

// Write writes an edited copy of a simulation into a folder that is empty or not yet made.
func Write(sim *simulation.Simulation, dir string, edits Edits) error {
	source, err := Load(sim)
	if err != nil {
		return err
	}
	edited, err := source.Edit(edits)
	if err != nil {
		return err
	}
	return edited.Write(dir)
}

// Copy is a simulation that is being edited.
type Copy struct {
	*Source
	// Names and Model are the name files of the simulation and of the model that it describes.
	Names, Model *File
}

// NotFinite is an edit that gives a value which no file can hold.
type NotFinite struct {
	Package  *simulation.Package
	Variable *simulation.Variable
	Value    float64
}

func (e *NotFinite) Error() string {
	return fmt.Sprintf("%s.%s has the value %v", e.Package.Name, e.Variable.Name, e.Value)
}

// Edit returns a copy with new values. Its error is a [*NotFinite], or a [*deck.Error] for what MODFLOW's files cannot say.
func (s *Source) Edit(edits Edits) (_ *Copy, err error) {
	defer deck.Catch(&err)
	c := &Copy{Source: s, Names: parse(s.root)}
	c.Names.Name = deck.SimulationFile
	c.Model = c.Names.LineAt(s.sim.Model).Open()
	for _, p := range s.sim.Packages {
		if slices.ContainsFunc(p.Variables, func(v *simulation.Variable) bool { return edits[v] != nil }) {
			e := &editor{Source: s, p: p, file: c.Package(p), edits: edits}
			if e.edit(); e.notFinite != nil {
				return nil, e.notFinite
			}
		}
	}
	return c, nil
}

// Package returns the file of a package, which it then shares with no other.
func (c *Copy) Package(p *simulation.Package) *File { return c.Model.LineAt(p.Place).Open() }

// editor changes the file of one package.
type editor struct {
	*Source
	p     *simulation.Package
	file  *File
	edits Edits

	// spellings has the file's own form of each name that is not ASCII.
	spellings map[string]string
	table     table
	notFinite *NotFinite
}

func (e *editor) edit() {
	e.spellings = spellings(e.file)
	switch e.p.Type {
	case "dis", "disv", "disu", "ic", "npf", "sto":
		e.editGridData()
	case "hfb":
		e.editBarriers()
	case "sfr":
		e.editStreams()
	case "maw":
		e.editMultiaquifer()
	default:
		e.editStresses()
	}
	e.addTable()
}

// values returns those of a variable at a step, edited or not.
func (e *editor) values(v *simulation.Variable, step int) []float64 {
	edit := e.edits[v]
	if edit == nil {
		return v.SpanAt(step).At(step, nil)
	}
	values := slices.Clone(edit(step))
	if want := len(v.SpanAt(step).Values); len(values) != want {
		panic(fmt.Sprintf("rewrite: the edit of %s.%s gives %d values for %d entries", e.p.Name, v.Name, len(values), want))
	}
	if i := linalg.FirstNonFinite(values); i >= 0 && e.notFinite == nil {
		e.notFinite = &NotFinite{e.p, v, values[i]}
	}
	return values
}

// spellings returns a file's words that are not ASCII, by their lower case. MODFLOW ignores the case of
// ASCII letters alone, so other files find such a name only as it was spelled.
func spellings(file *File) map[string]string {
	found := map[string]string{}
	for _, line := range file.lines() {
		if utf8.RuneCountInString(line.Text) == len(line.Text) {
			continue
		}
		words := deck.Line{Text: line.Text}
		for word := words.Word(); word != "" && !words.IsComment(); word = words.Word() {
			found[strings.ToLower(word)] = word
		}
	}
	return found
}

// name returns that of a boundary or a series as a word of the file.
func (e *editor) name(lower string) string { return deck.Quote(cmp.Or(e.spellings[lower], lower)) }

func (s *Source) periods() int { return len(s.firstSteps) - 1 }
