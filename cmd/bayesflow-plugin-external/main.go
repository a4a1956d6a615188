// Command bayesflow-plugin-external serves the bundled plugin as an executable of its own.
package main

import (
	"github.com/bayesflow-go/bayesflow/plugins/external"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func main() { sdk.Serve(external.Plugin()) }
