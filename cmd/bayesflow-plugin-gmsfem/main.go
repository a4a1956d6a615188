// Command bayesflow-plugin-gmsfem serves the bundled plugin as an executable of its own.
package main

import (
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func main() { sdk.Serve(gmsfem.Plugin()) }
