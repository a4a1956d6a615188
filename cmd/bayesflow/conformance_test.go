package main

import (
	"flag"
	"fmt"
	"net/http/httptest"
	"os/exec"
	"testing"

	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/plugin/umbridge"
	"github.com/bayesflow-go/bayesflow/plugins/external"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem"
	"github.com/bayesflow-go/bayesflow/plugins/lsscm"
	"github.com/bayesflow-go/bayesflow/plugins/priors"
	"github.com/bayesflow-go/bayesflow/plugins/samplers"
	"github.com/bayesflow-go/bayesflow/sdk"
	"github.com/bayesflow-go/bayesflow/sdk/sdktest"
)

func TestBundledPluginsConform(t *testing.T) {
	// The process that serves a plugin repeats this test, without its flags.
	if flag.Arg(0) != host.ServeArgument {
		needStudies(t)
	}
	for _, plugin := range []sdk.Plugin{gmsfem.Plugin(), lsscm.Plugin(), priors.Plugin(), samplers.Plugin()} {
		t.Run(plugin.Name, func(t *testing.T) { sdktest.Run(t, plugin) })
	}
}

// With a known conductivity darcy and its projections claim linear unknowns.
func TestLinearDarcyConforms(t *testing.T) {
	sdktest.Run(t, gmsfem.Plugin(), sdktest.Case{Type: "darcy", Body: `
		grid {
		  x = linspace(0, 1, 13)
		  y = linspace(0, 1, 13)
		}
		time { step = 0.125 }
		conductivity = 1 + x
		source       = prior.field
		boundary "west" { head = prior.b }
		well "leak" {
		  at    = prior.place
		  rate  = 2
		  width = 0.15
		}`})
}

// The simulators here are a server in this process, and cp, which answers each
// observation with the parameter of its name.
func TestExternalModelsConform(t *testing.T) {
	const sites = 12
	plugin := external.Plugin()
	unknowns := sdk.Unknowns{}.Add("u", sdk.Prior{Family: sdk.Normal, Size: 2, Location: []float64{0, 0}, Scale: []float64{1, 1}})
	request := sdk.ModelRequest{Unknowns: unknowns, Sites: sdk.Sites{Count: sites}}
	parameters := ""
	for i := 1; i <= sites; i++ {
		request.Sites.X = append(request.Sites.X, float64(i)/sites)
		parameters += fmt.Sprintf("s%d = prior.b + %[1]d * exp(prior.a)\n", i)
	}
	var cases []sdktest.Case
	for _, forward := range plugin.Forwards {
		if forward.Schema.Name != "formula" {
			continue
		}
		request.Config = sdktest.Config(t, forward.Schema, "value = prior.u[0] * exp(x * prior.u[1])", unknowns)
		model, err := forward.New(t.Context(), request)
		if err != nil {
			t.Fatal(err)
		}
		server := httptest.NewServer(umbridge.Handler("forward", model, unknowns, sites))
		defer server.Close()
		cases = append(cases, sdktest.Case{Type: "umbridge", Body: fmt.Sprintf("url = %q\ninput = [log(prior.a), prior.b]", server.URL)})
	}
	if _, err := exec.LookPath("cp"); err == nil {
		body := fmt.Sprintf(`command = ["cp", "parameters.json", "results.json"]`+"\nfolder = %q\nparameters = {\n%s}", t.TempDir(), parameters)
		cases = append(cases, sdktest.Case{Type: "command", Body: body})
	}
	sdktest.Run(t, plugin, cases...)
}
