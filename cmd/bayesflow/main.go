// Command bayesflow turns an HCL workflow into a posterior distribution. It wires
// the engine to the bundled plugins, each of which it serves by starting itself again.
package main

import (
	"os"

	"github.com/bayesflow-go/bayesflow/internal/cli"
	_ "github.com/bayesflow-go/bayesflow/internal/linalg/heap"
	"github.com/bayesflow-go/bayesflow/plugins/external"
	"github.com/bayesflow-go/bayesflow/plugins/gmsfem"
	"github.com/bayesflow-go/bayesflow/plugins/lsscm"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6"
	"github.com/bayesflow-go/bayesflow/plugins/priors"
	"github.com/bayesflow-go/bayesflow/plugins/samplers"
	"github.com/bayesflow-go/bayesflow/plugins/welltest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

func main() { os.Exit(cli.Main(bundled())) }

func bundled() []sdk.Plugin {
	return []sdk.Plugin{gmsfem.Plugin(), lsscm.Plugin(), priors.Plugin(), samplers.Plugin(), external.Plugin(), welltest.Plugin(), modflow6.Plugin()}
}
