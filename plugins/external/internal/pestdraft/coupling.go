package pestdraft

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
)

// coupling is the templates and instruction files of a control file.
type coupling struct {
	templates, instructions []pest.Pair
	// spaces holds the parameters that the templates write, and read the observations that the instructions read.
	spaces, read map[string]bool
}

// readCoupling reads each file, whose first line says which of the two it is, and checks its names.
func (c *conversion) readCoupling() (*coupling, error) {
	files, parameters := &coupling{spaces: map[string]bool{}, read: map[string]bool{}}, c.control.Index()
	for _, pair := range c.control.Files {
		path := c.control.Locate(pair.Pest)
		data, err := datafile.Load(path)
		if err != nil {
			return nil, pair.Fault("", "%s: %v", datafile.Quote(pair.Pest), err)
		}
		if !filepath.IsLocal(filepath.FromSlash(pair.Model)) {
			return nil, pair.Fault("move the control file to a folder that holds all the model's files, since each run has its own copy of that folder",
				"the model's file %s lies outside the control file's folder", datafile.Quote(pair.Model))
		}
		pair.Pest = c.request.Written(path)
		if err := files.add(pair, string(data), parameters); err != nil {
			return nil, datafile.InFile(path, err)
		}
	}
	for _, o := range c.control.Observations {
		if o.Weight > 0 && !o.Inequality && !files.read[o.Name] {
			return nil, o.Fault("add it to an instruction file, or correct its name", "no instruction reads the observation %s", datafile.Quote(o.Name))
		}
	}
	return files, nil
}

func (files *coupling) add(pair pest.Pair, text string, parameters map[string]*pest.Parameter) error {
	head := pest.Fold(strings.TrimPrefix(text[:min(len(text), 16)], "\ufeff"))
	if strings.HasPrefix(head, "pif") || strings.HasPrefix(head, "jif") {
		instructions, err := pest.ParseInstructions(text)
		if err != nil {
			return err
		}
		for _, name := range instructions.Names {
			files.read[name] = true
		}
		files.instructions = append(files.instructions, pair)
		return nil
	}
	template, err := pest.ParseTemplate(text)
	if err != nil {
		return err
	}
	for _, space := range template.Spaces {
		if parameters[space.Name] == nil {
			return datafile.Fault(space.Line, "the control file has no parameter "+datafile.Quote(space.Name), "add it, or correct its name")
		}
		files.spaces[space.Name] = true
	}
	files.templates = append(files.templates, pair)
	return nil
}

func (c *conversion) writeForward(files *coupling, parameters []string) {
	c.Line("\nforward \"command\" \"model\" {\ncommand = %s\nfolder = %s\n", drafting.List(c.command()), drafting.Quote(c.request.Written(c.control.Dir())))
	c.Comment("As in PEST++, a run that fails is counted and stops nothing.")
	c.Line("on_failure = \"reject\"\n")
	if len(parameters) == 1 {
		c.Line("parameters = %s", parameters[0])
	} else {
		c.Line("parameters = merge(\n%s,\n)", strings.Join(parameters, ",\n"))
	}
	for _, pair := range files.templates {
		c.Line("\ntemplate {\nfile = %s\ninput = %s\n}", drafting.Quote(pair.Pest), drafting.Quote(c.inFolder(pair.Model)))
	}
	for _, pair := range files.instructions {
		c.Line("\ninstruction {\nfile = %s\noutput = %s\n}", drafting.Quote(pair.Pest), drafting.Quote(c.inFolder(pair.Model)))
	}
	c.Line("}")
}

// inFolder spells a path as the folder does, so that a file which is there is replaced and not given a twin.
func (c *conversion) inFolder(written string) string {
	relative, err := filepath.Rel(c.control.Dir(), c.control.Locate(written))
	if err != nil {
		return written
	}
	return filepath.ToSlash(relative)
}

// command returns the model's command as a program and its arguments. PEST gives it to a shell.
func (c *conversion) command() []string {
	lines := c.control.Commands
	if len(lines) > 1 && slices.ContainsFunc(c.control.Parameters, func(p pest.Parameter) bool { return p.Command > 1 }) {
		lines = lines[:1]
		c.Note("Not carried over: the further commands, which DERCOM chooses for derivatives.")
	} else if len(lines) > 1 {
		c.Note("The %d commands run one after another, as in PEST++.", len(lines))
	}
	line := strings.Join(lines, " && ")
	words := pest.Words(line)
	// PEST wants quotes around a whole command with blanks.
	if _, err := os.Stat(c.control.Locate(words[0])); len(words) == 1 && err != nil && strings.TrimSpace(words[0]) != "" {
		line = words[0]
		words = pest.Words(line)
	}
	switch {
	case !strings.ContainsAny(line, "<>|&;$*?`%~") && !strings.Contains(words[0], "="):
		return append([]string{c.program(words[0])}, words[1:]...)
	case runtime.GOOS == "windows":
		return []string{"cmd", "/c", line}
	default:
		return []string{"sh", "-c", line}
	}
}

// program finds a command's first word in the folder, or else on the PATH, with or without ".exe".
func (c *conversion) program(word string) string {
	word = strings.ReplaceAll(word, `\`, "/")
	names := []string{word}
	if extension := filepath.Ext(word); strings.EqualFold(extension, ".exe") {
		names = append(names, strings.TrimSuffix(word, extension))
	}
	for _, name := range names {
		if path, err := exec.LookPath(c.control.Locate(name)); err == nil {
			if inside := c.inFolder(name); filepath.IsLocal(inside) {
				return "./" + inside
			}
			return filepath.ToSlash(path)
		}
		if _, err := exec.LookPath(name); err == nil && !strings.Contains(name, "/") {
			return name
		}
	}
	c.Note("To do: the program %s cannot be run here. Install it, make it executable, or correct command in the forward block.", datafile.Quote(word))
	return word
}
