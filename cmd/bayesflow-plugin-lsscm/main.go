// Command bayesflow-plugin-lsscm serves the bundled plugin as an executable of its own.
package main

import (
	"github.com/bayesflow-go/bayesflow/plugins/lsscm"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func main() { sdk.Serve(lsscm.Plugin()) }
