// Package pestdraft turns a PEST or PEST++ control file into a workflow with a forward "command".
package pestdraft

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/datafile"
	"github.com/bayesflow-go/bayesflow/internal/language/drafting"
	"github.com/bayesflow-go/bayesflow/plugins/external/internal/pest"
	"github.com/bayesflow-go/bayesflow/sdk"
)

const (
	// surrogateUnknowns is the most for which a polynomial surrogate takes fewer runs than an ensemble.
	surrogateUnknowns = 4
	// PEST++ takes a parameter's bounds to lie this many standard deviations apart, unless par_sigma_range is set.
	defaultSigmaRange = 4
)

// conversion is a control file on its way to a workflow.
type conversion struct {
	drafting.Writer
	control *pest.Control
	request sdk.DraftRequest
}

// Draft implements [sdk.ForwardType.Draft].
func Draft(_ context.Context, request sdk.DraftRequest) (sdk.Draft, error) {
	control, err := pest.ReadControl(request.File)
	c := &conversion{control: control, request: request}
	if err == nil {
		err = c.write()
	}
	if fault, ok := errors.AsType[*datafile.Error](err); ok {
		return sdk.Draft{}, &sdk.Error{Problem: fault.Error()}
	}
	return c.Draft(), err
}

func (c *conversion) write() error {
	files, err := c.readCoupling()
	if err != nil {
		return err
	}
	unknowns, err := c.unknowns()
	if err != nil {
		return err
	}
	c.Comment("Written from %s by `bayesflow init --from`. What it assumed and left out is listed at the end.", filepath.Base(c.request.File))
	priors := c.writePriors(unknowns)
	c.writeForward(files, c.parameterMaps(priors, files.spaces))
	if err := c.writeObservations(); err != nil {
		return err
	}
	c.writeSampler(len(unknowns))
	c.noteTheRest()
	c.Line("")
	for _, note := range c.Draft().Notes {
		c.Comment("%s", note)
	}
	return nil
}

func (c *conversion) writeSampler(unknowns int) {
	c.Line("")
	if unknowns <= surrogateUnknowns {
		c.Comment("Most draws come from a surrogate, which is checked against the program and repaired until it is within the tolerance.")
		c.Line("reduction \"lsscm\" \"surrogate\" {\nmodel = forward.model\norder = 3\n}\n")
		c.Line("sampler \"auto\" \"main\" {\nmodel = reduction.surrogate\ntolerance = 0.1\n}")
		return
	}
	c.Comment("An ensemble smoother, as in PESTPP-IES. It is approximate: \"auto\" is exact, but runs the program many thousand times.")
	c.Line("sampler \"ensemble\" \"main\" {\nmodel = forward.model")
	if members, err := strconv.Atoi(c.control.Options["ies_num_reals"]); err == nil {
		c.Line("members = %d", members)
	}
	c.Line("}")
}

// consequences says what differs without each option of PEST++ that changes the problem, and not only the search.
func consequences() map[string]string {
	const priors, noise = "the parameters are independent here, with the priors above", "the noise is independent here, and follows the weights"
	return map[string]string{
		"parcov": priors, "parcov_filename": priors, "parameter_covariance": priors, "ies_par_en": priors, "ies_parameter_ensemble": priors,
		"obscov": noise, "obscov_filename": noise, "observation_covariance": noise, "ies_obs_en": noise, "ies_observation_ensemble": noise,
		"ies_phi_factor_file": noise, "ies_weight_ensemble": noise, "ies_weights_ensemble": noise,
		"tie_by_group": "the parameters of a group are not tied here", "ies_drop_conflicts": "every observation with a weight is used here",
		"forecasts": "export the draws and run the program on them", "predictions": "export the draws and run the program on them",
	}
}

func (c *conversion) noteTheRest() {
	var settings []string
	for _, name := range slices.Sorted(maps.Keys(c.control.Options)) {
		switch value, consequence := c.control.Options[name], consequences()[name]; {
		case name == "pestmode" && !c.control.Regularised() && !strings.EqualFold(value, "estimation"):
			c.Note("Not carried over: the mode %s. The workflow estimates the parameters.", datafile.Quote(value))
		case slices.Contains([]string{"pestmode", "par_sigma_range", "ies_num_reals"}, name) || strings.EqualFold(value, "false"):
		case consequence != "":
			c.Note("Not carried over: %s %s; %s.", name, datafile.Quote(value), consequence)
		default:
			settings = append(settings, name)
		}
	}
	for _, name := range c.control.Unread {
		settings = append(settings, "* "+name)
	}
	if settings != nil {
		c.Note("Not carried over, as they steer PEST's own search: %s.", datafile.List(settings))
	}
	for _, doubt := range c.control.Doubts {
		c.Note("%s", doubt)
	}
}

// some counts names and quotes the first few, as in `5 ("a", "b", "c", ...)`.
func some(names []string) string {
	const shown = 3
	if len(names) > shown {
		return fmt.Sprintf("%d (%s, ...)", len(names), datafile.List(names[:shown]))
	}
	return fmt.Sprintf("%d (%s)", len(names), datafile.List(names))
}
