package main

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	ctyjson "github.com/zclconf/go-cty/cty/json"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

var update = flag.Bool("update", false, "add what is new to testdata/released/surface.txt, and rewrite docs/blocks.md")

// TestTheReleasedSurfaceIsKept holds the Go API, the protocol, the flags and the
// blocks to their listing. Lines are only ever added to it.
func TestTheReleasedSurfaceIsKept(t *testing.T) {
	t.Parallel()
	const listing = "testdata/released/surface.txt"
	now := slices.Concat(goSurface(t, "sdk"), goSurface(t, "sdk/sdktest"), goSurface(t, "sdk/galerkin"), protocolSurface(), flagSurface(newWorkspace(t), nil), blockSurface())
	released := strings.Split(strings.TrimSpace(read(t, listing)), "\n")
	for _, line := range released {
		if !slices.Contains(now, line) && line != "" {
			t.Errorf("this was released, and is gone or changed: %s", line)
		}
	}
	if *update && !t.Failed() {
		if err := os.WriteFile(listing, []byte(strings.Join(slices.Compact(slices.Sorted(slices.Values(now))), "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range now {
		if !slices.Contains(released, line) {
			t.Errorf("this is new, and -update promises to keep it: %s", line)
		}
	}
}

// signature writes a function's type without the names of its parameters.
func signature(f *ast.FuncType) string {
	list := func(fields *ast.FieldList) string {
		var parts []string
		for i := 0; fields != nil && i < len(fields.List); i++ {
			parts = append(parts, slices.Repeat([]string{types.ExprString(fields.List[i].Type)}, max(len(fields.List[i].Names), 1))...)
		}
		return "(" + strings.Join(parts, ", ") + ")"
	}
	return strings.TrimSuffix(list(f.Params)+" "+list(f.Results), " ()")
}

func goSurface(t *testing.T, pkg string) (lines []string) {
	add := func(format string, args ...any) { lines = append(lines, "go "+pkg+" "+fmt.Sprintf(format, args...)) }
	paths, _ := filepath.Glob(filepath.Join(root, pkg, "*.go"))
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		ast.FileExports(file)
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.FuncDecl:
				if node.Recv == nil {
					add("func %s%s", node.Name, signature(node.Type))
				} else if receiver := types.ExprString(node.Recv.List[0].Type); token.IsExported(strings.TrimPrefix(receiver, "*")) {
					add("method %s.%s%s", receiver, node.Name, signature(node.Type))
				}
			case *ast.ValueSpec:
				add("value %s = %s", node.Names[0], types.ExprString(node.Values[0]))
			case *ast.TypeSpec:
				for _, line := range typeSurface(node) {
					add("type %s %s", node.Name, line)
				}
			default:
				return true
			}
			return false
		})
	}
	return lines
}

// typeSurface gives a struct a line for each field, since it may grow, and an interface one line, since it may not.
func typeSurface(spec *ast.TypeSpec) (lines []string) {
	switch definition := spec.Type.(type) {
	case *ast.StructType:
		lines = append(lines, "struct")
		for _, field := range definition.Fields.List {
			if len(field.Names) == 0 {
				lines = append(lines, "embeds "+types.ExprString(field.Type))
			}
			for _, name := range field.Names {
				lines = append(lines, "field "+name.Name+" "+types.ExprString(field.Type))
			}
		}
		return lines
	case *ast.InterfaceType:
		for _, method := range definition.Methods.List {
			lines = append(lines, method.Names[0].Name+signature(method.Type.(*ast.FuncType)))
		}
		return []string{"interface { " + strings.Join(lines, "; ") + " }"}
	default:
		return []string{types.ExprString(definition)}
	}
}

func protocolSurface() (lines []string) {
	messages, services := pb.File_plugin_proto.Messages(), pb.File_plugin_proto.Services()
	for i := range messages.Len() {
		for k := range messages.Get(i).Fields().Len() {
			field := messages.Get(i).Fields().Get(k)
			kind := field.Kind().String()
			if field.Message() != nil {
				kind = string(field.Message().Name())
			}
			lines = append(lines, fmt.Sprintf("protocol %s = %d %s %s", field.FullName(), field.Number(), field.Cardinality(), kind))
		}
	}
	for i := range services.Len() {
		for k := range services.Get(i).Methods().Len() {
			method := services.Get(i).Methods().Get(k)
			lines = append(lines, fmt.Sprintf("protocol %s(%s) %s", method.FullName(), method.Input().Name(), method.Output().Name()))
		}
	}
	return lines
}

func flagSurface(w *workspace, words []string) []string {
	help, name := w.bayesflow(append(words, "--help")...), strings.Join(append([]string{"command bayesflow"}, words...), " ")
	lines := []string{name}
	for _, match := range regexp.MustCompile(`(?m)^ {6}(--[a-z-]+)`).FindAllStringSubmatch(help, -1) {
		lines = append(lines, name+" "+match[1])
	}
	_, commands, _ := strings.Cut(help, "Available Commands:\n")
	commands, _, _ = strings.Cut(commands, "\n\n")
	for line := range strings.Lines(commands) {
		if word := strings.Fields(line)[0]; word != "help" {
			lines = append(lines, flagSurface(w, append(slices.Clone(words), word))...)
		}
	}
	return lines
}

func blockSurface() (lines []string) {
	var walk func(path string, arguments []sdk.Argument, blocks []sdk.Block)
	walk = func(path string, arguments []sdk.Argument, blocks []sdk.Block) {
		lines = append(lines, path)
		for _, a := range arguments {
			line := path + " " + a.Name + ": " + language.TypeName(a.Type)
			if !a.Default.IsNull() {
				value, _ := ctyjson.SimpleJSONValue{Value: a.Default}.MarshalJSON()
				line += " = " + string(value)
			} else if a.Required {
				line += ", required"
			}
			lines = append(lines, line)
			for _, choice := range a.Choices {
				lines = append(lines, fmt.Sprintf("%s %s = %q", path, a.Name, choice))
			}
		}
		for _, b := range blocks {
			walk(path+" "+b.Name, b.Arguments, b.Blocks)
		}
	}
	add := func(kind language.Kind, schema sdk.Schema) {
		walk(strings.TrimSpace(fmt.Sprintf("block %s %s", kind, schema.Name)), schema.Arguments, schema.Blocks)
	}
	for _, kind := range append([]language.Kind{language.Observations, language.Compare, language.Predict, language.Plugin, language.Executor}, language.PluginKinds...) {
		add(kind, language.SharedSchema(kind, "slurm"))
	}
	for _, plugin := range bundled() {
		for kind, schemas := range host.Schemas(plugin) {
			for _, schema := range schemas {
				add(kind, schema)
			}
		}
	}
	return lines
}
