package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/bayesflow-go/bayesflow/"

func within(pkg string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return pkg == folder || strings.HasPrefix(pkg, folder+"/") })
}

// libraries are the internal packages that hold no part of the engine, so that a plugin may use them.
var libraries = []string{
	"internal/infer/laplace", "internal/infer/white",
	"internal/datafile", "internal/linalg", "internal/infer/cost", "internal/infer/dataspace", "internal/infer/marginal", "internal/infer/matern", "internal/infer/symmetry", "internal/language/drafting", "internal/language/mathop", "internal/plugin/umbridge", "internal/process", "internal/version",
}

// forbidden says why one of our packages may not import another, if it may not.
func forbidden(from, to string) string {
	parts := strings.Split(from, "/")
	switch {
	case parts[0] == "examples" && !within(to, "sdk", strings.Join(parts[:min(2, len(parts))], "/")):
		return "an example uses only sdk"
	case parts[0] == "plugins" && to != "sdk" && to != "sdk/galerkin" && !within(to, "plugins/"+parts[1]) && !within(to, libraries...):
		return "a plugin imports no other, and reaches the engine through sdk alone"
	case within(from, libraries...) && to != "sdk" && !within(to, libraries...):
		return "a library for plugins holds no part of the engine"
	case within(from, "internal", "sdk") && within(to, "plugins"):
		return "the engine and sdk know no method"
	case from == "sdk" && !within(to, "internal/store/cache", "internal/store/stored", "internal/infer/likelihood", "internal/infer/distribution", "internal/infer/matern", "internal/linalg", "internal/language/mathop", "internal/plugin/protocol"):
		return "sdk does not bring the engine into a plugin"
	default:
		return ""
	}
}

func TestImportsFollowTheArchitecture(t *testing.T) {
	checked := 0
	err := filepath.WalkDir(root, func(file string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(file) != ".go" || strings.HasSuffix(file, "_test.go") {
			return err
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), file, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		from := path.Dir(strings.TrimPrefix(filepath.ToSlash(file), root+"/"))
		if parsed.Name.Name != "main" && !within(from, "sdk") && !strings.Contains(from+"/", "internal/") && (strings.Count(from, "/") != 1 || !within(from, "plugins")) {
			t.Errorf("%s is public, but only sdk and the plugins' entry points may be", from)
		}
		for _, spec := range parsed.Imports {
			if to, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ours {
				if checked++; forbidden(from, to) != "" {
					t.Errorf("%s imports %s, but %s", file, to, forbidden(from, to))
				}
			}
		}
		return nil
	})
	if err != nil || checked < 100 {
		t.Fatalf("%d imports were checked (%v)", checked, err)
	}
	for _, pair := range [][2]string{{"plugins/lsscm", "plugins/gmsfem"}, {"plugins/lsscm", "internal/engine"}, {"internal/engine", "plugins/priors"}, {"sdk", "plugins/priors"}} {
		if forbidden(pair[0], pair[1]) == "" {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}
