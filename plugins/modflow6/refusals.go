package modflow6

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/simulation"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const useProgram = `Add program = ["mf6"] to run MODFLOW itself on an edited copy. That serves any simulation, but has no gradient.`

// fileError shows a fault of the simulation's files at the argument that names them.
func fileError(config sdk.Config, err error) error {
	if fault, ok := errors.AsType[*input.Error](err); ok {
		return config.Errorf("simulation", "%s: %s", fault.Place, fault.Problem).Fix("%s", fault.Remedy)
	}
	return err
}

// refuseUnsupported names all that changes the heads and that we do not solve.
func refuseUnsupported(config sdk.Config, sim *simulation.Simulation) error {
	var names []string
	for _, u := range sim.Unsupported {
		names = append(names, fmt.Sprintf("%s (%s)", u.Name, u.Place))
	}
	if len(names) == 0 {
		return nil
	}
	return config.Errorf("simulation", "bayesflow does not solve %s", strings.Join(names, ", or ")).Fix(useProgram)
}
