// Command bayesflow-plugin-samplers serves the bundled plugin as an executable of its own.
package main

import (
	"github.com/bayesflow-go/bayesflow/plugins/samplers"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func main() { sdk.Serve(samplers.Plugin()) }
