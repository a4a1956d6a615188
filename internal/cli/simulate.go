package cli

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/bayesflow-go/bayesflow/internal/engine"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/store/wholefile"
)

func (a *app) simulate() *cobra.Command {
	var f workflowFlags
	var model, out string
	var values []string
	var force bool
	command := f.addTo(&cobra.Command{
		Use:     "simulate FILE",
		Short:   "Evaluate a model once, at the observations and without noise",
		Example: "  bayesflow simulate workflow.hcl --model forward.aquifer --set 'location=[0.25, 0.75]' --out simulated.csv",
		RunE: func(command *cobra.Command, args []string) error {
			options, err := f.options(a, args[0])
			if err != nil {
				return err
			}
			// A file that is not empty may be the user's readings.
			if info, statErr := os.Lstat(out); statErr == nil && !info.Mode().IsRegular() {
				return usagef("%s is not a regular file. Name one with --out, or leave that out for standard output", out)
			} else if statErr == nil && info.Size() > 0 && !force {
				return usagef("%s exists. Choose another --out, or pass --force", out)
			}
			table, err := engine.Simulate(command.Context(), options, model, values, out)
			if err != nil {
				return err
			}
			write := func(w io.Writer) error { return result.WriteColumns(w, table...) }
			if out == "" || out == "-" {
				return write(os.Stdout)
			}
			return wholefile.Write(out, write)
		},
	})
	flags := command.Flags()
	flags.StringVar(&model, "model", "", "the forward or reduction `block` (default: the only forward block)")
	flags.StringArrayVar(&values, "set", nil, "give an unknown its values, as `name=JSON` (default: its truth)")
	flags.StringVar(&out, "out", "", "the CSV `file` (default: standard output)")
	flags.BoolVar(&force, "force", false, "replace the file")
	return command
}
