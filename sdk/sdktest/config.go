package sdktest

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Config decodes the body of a block, as a user would write it, against a schema.
// The unknowns can be mentioned as prior.NAME or hyperprior.NAME, and paths are
// relative to the test's folder. An error in the text ends the test.
func Config(t testing.TB, schema sdk.Schema, body string, unknowns sdk.Unknowns) sdk.Config {
	t.Helper()
	dir, err := filepath.Abs(".")
	if err != nil {
		t.Fatal(err)
	}
	config, source, diagnostics := language.DecodeBody(schema, body, dir, unknowns)
	if diagnostics.HasErrors() {
		var text strings.Builder
		source.Print(&text, diagnostics)
		t.Fatal(text.String())
	}
	return config
}
