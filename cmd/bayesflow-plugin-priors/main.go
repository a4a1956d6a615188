// Command bayesflow-plugin-priors serves the bundled plugin as an executable of its own.
package main

import (
	"github.com/bayesflow-go/bayesflow/plugins/priors"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func main() { sdk.Serve(priors.Plugin()) }
