package external

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/bayesflow-go/bayesflow/internal/linalg"
	"github.com/bayesflow-go/bayesflow/internal/process"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func commandSchema() sdk.Schema {
	return sdk.Schema{
		Name: "command",
		Doc: "Runs a program in a private copy of a folder for each evaluation. " +
			"Parameters and results pass through JSON files, or through PEST template and instruction files.",
		Arguments: append([]sdk.Argument{
			{
				Name: "command", Type: cty.List(cty.String), Required: true,
				Doc: "The program and its arguments, run without a shell. The program is a name on PATH, an absolute path, or a path in the folder such as ./model.",
			},
			{Name: "folder", Type: sdk.PathType, Required: true, Doc: "The folder that is copied. Symbolic links are copied as what they point to."},
			{Name: "parameters", Type: cty.Map(sdk.FormulaType), Required: true, Doc: "The value of each of the program's parameters, by name."},
			{
				Name: "input", Type: cty.String,
				Doc: "The file in the copy that receives the parameters as a JSON object, unless there are template blocks. By default it is " + defaultInput + ".",
			},
			{
				Name: "output", Type: cty.String,
				Doc: "The JSON file in the copy that the program writes, unless there are instruction blocks: " +
					"a list in the order of the observations, or an object keyed by their names. By default it is " + defaultOutput + ".",
			},
		}, policyArguments()...),
		Blocks: []sdk.Block{
			{
				Name: "template", Repeated: true, Doc: "Writes one of the program's input files from a PEST template.",
				Arguments: []sdk.Argument{
					{Name: "file", Type: sdk.PathType, Required: true, Doc: "The template file."},
					{Name: "input", Type: cty.String, Required: true, Doc: "The file to write in the copy."},
				},
			},
			{
				Name: "instruction", Repeated: true, Doc: "Reads one of the program's output files by PEST instructions. Observations are matched by name, in any letter case.",
				Arguments: []sdk.Argument{
					{Name: "file", Type: sdk.PathType, Required: true, Doc: "The instruction file."},
					{Name: "output", Type: cty.String, Required: true, Doc: "The file to read in the copy."},
				},
			},
		},
	}
}

// inputWriter gives the program its parameters, whose values are in the order of their sorted names.
type inputWriter interface {
	write(dir *os.Root, values []float64) error
}

// outputReader returns a value for each site. Any error but a mismatch is the program's failure.
type outputReader interface {
	read(dir *os.Root) ([]float64, error)
}

type commandModel struct {
	// command starts with an absolute path, or with one inside the copy.
	command []string
	names   []string
	inputs  *inputs
	writer  inputWriter
	reader  outputReader
	// files are written by the writer or by the program, and so must not come from the folder.
	files    []string
	folder   *folder
	scratch  string
	policy   policy
	warnings []sdk.Error
}

func newCommand(_ context.Context, request sdk.ModelRequest) (sdk.Model, error) {
	if err := refuseMap(request); err != nil {
		return nil, err
	}
	config := request.Config
	scratch, err := filepath.Abs(request.Scratch)
	if err != nil {
		return nil, err
	}
	parameters := config.Object("parameters")
	m := &commandModel{names: parameters.Keys(), scratch: scratch, policy: newPolicy(config)}
	formulas := make([]sdk.Formula, len(m.names))
	for i, name := range m.names {
		formulas[i] = parameters.Formula(name)
	}
	c := &coupling{config: config}
	m.inputs, err = newInputs(request, "parameters", formulas)
	c.refuse(err)
	m.command = c.findProgram()
	m.writer, m.reader = c.newWriter(m.names, formulas), c.newReader(request.Sites)
	m.folder = c.listFolder(scratch)
	if err := errors.Join(c.problems...); err != nil {
		return nil, err
	}
	m.files, m.warnings = c.files, c.warnings
	return m, nil
}

// findProgram returns the command with the path of its program.
func (c *coupling) findProgram() []string {
	command, folder := c.config.Texts("command"), c.config.Path("folder")
	if len(command) == 0 || command[0] == "" {
		c.refuse(c.config.Errorf("command", "the command is empty").Fix(`List the program and its arguments, as in ["./model", "run.in"].`))
		return nil
	}
	name := command[0]
	inFolder, folderErr := exec.LookPath(filepath.Join(folder, name))
	path, err := inFolder, folderErr
	switch {
	case filepath.IsAbs(name) || filepath.Base(name) == name:
		path, err = exec.LookPath(name)
	case !filepath.IsLocal(name):
		c.refuse(c.config.Errorf("command", "the program %q lies outside the folder", name).Fix("Move it into the folder, or give its absolute path."))
		return nil
	case err == nil:
		path, err = filepath.Rel(folder, inFolder)
	}
	if err != nil {
		remedy := "Check its name, and that it is installed and executable."
		if folderErr == nil {
			remedy = fmt.Sprintf("Write %q to run the one in the folder.", "./"+name)
		} else if strings.Contains(name, " ") {
			remedy = "No shell splits the command: give each argument as a string of its own."
		}
		c.refuse(c.config.Errorf("command", "the program %q is missing or not executable", name).Fix("%s", remedy))
	}
	command[0] = path
	return command
}

func (m *commandModel) Info() sdk.ModelInfo {
	return sdk.ModelInfo{
		Summary:     fmt.Sprintf("%s with %d parameters, %d at a time", filepath.Base(m.command[0]), len(m.names), cap(m.policy.slots)),
		Concurrency: cap(m.policy.slots),
		FixedSites:  true,
		Warnings:    m.warnings,
	}
}

func (m *commandModel) Evaluate(ctx context.Context, points [][]float64) ([]sdk.Prediction, error) {
	return m.policy.runAll(ctx, points, m.evaluate)
}

func (m *commandModel) evaluate(ctx context.Context, point []float64) ([]float64, error) {
	parameters := m.inputs.at(point)
	if i := linalg.FirstNonFinite(parameters); i >= 0 {
		return nil, failure{fmt.Errorf("the parameter %q is %v", m.names[i], parameters[i])}
	}
	if err := os.MkdirAll(m.scratch, 0o777); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(m.scratch, "copy-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	var printed tail
	values, err := m.simulate(ctx, dir, parameters, &printed)
	if _, failed := errors.AsType[failure](err); failed {
		return nil, m.keepLog(err, dir, parameters, &printed)
	}
	return values, err
}

// simulate fills the empty folder dir, runs the program there and reads its results.
func (m *commandModel) simulate(ctx context.Context, dir string, parameters []float64, printed *tail) ([]float64, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	if err := m.fill(ctx, root, parameters); err != nil {
		return nil, err
	}
	if err := m.runProgram(ctx, dir, printed); err != nil {
		return nil, err
	}
	values, err := m.reader.read(root)
	if _, misfit := errors.AsType[mismatch](err); err != nil && !misfit {
		return nil, failure{err}
	}
	return values, err
}

// fill makes an empty folder ready for the program.
func (m *commandModel) fill(ctx context.Context, root *os.Root, parameters []float64) error {
	if err := m.folder.copyTo(ctx, root.Name()); err != nil {
		return fmt.Errorf("copying the folder: %w", err)
	}
	for _, name := range m.files {
		if err := root.Remove(name); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return m.writer.write(root, parameters)
}

// WriteInput implements sdk.InputWriter.
func (m *commandModel) WriteInput(ctx context.Context, request sdk.WriteRequest) error {
	parameters := m.inputs.at(request.Point)
	if i := linalg.FirstNonFinite(parameters); i >= 0 {
		return fmt.Errorf("the parameter %q is %v", m.names[i], parameters[i])
	}
	root, err := os.OpenRoot(request.Dir)
	if err != nil {
		return err
	}
	defer root.Close()
	return m.fill(ctx, root, parameters)
}

func (m *commandModel) runProgram(ctx context.Context, dir string, printed *tail) error {
	limited := ctx
	if m.policy.timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, m.policy.timeout)
		defer cancel()
	}
	path := m.command[0]
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	err := process.Run(limited, dir, path, m.command[1:], printed)
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch name := filepath.Base(path); {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case limited.Err() != nil:
		return failure{fmt.Errorf("%s did not finish within %v", name, m.policy.timeout)}
	case exited && !process.Interrupted(exit):
		return failure{fmt.Errorf("%s failed (%w)", name, err)}
	default:
		return fmt.Errorf("running %s: %w", name, err)
	}
}
