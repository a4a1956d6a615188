// Command bayesflow-plugin-modflow6 serves the bundled plugin as an executable of its own.
package main

import (
	"github.com/bayesflow-go/bayesflow/plugins/modflow6"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func main() { sdk.Serve(modflow6.Plugin()) }
