package cli

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/bayesflow-go/bayesflow/internal/engine"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/export"
)

func (a *app) export() *cobra.Command {
	var workflow string
	options := export.Options{Note: func(note string) { fmt.Fprintln(os.Stderr, language.Printable(note)) }}
	command := &cobra.Command{
		Use:     "export RUN_FOLDER",
		Short:   "Write draws as CSV for R's posterior, fields as ESRI ASCII, GeoTIFF and VTK, and a simulator's input",
		Example: "  bayesflow export workflow.run\n  bayesflow export workflow.run --sampler main --format asc --out maps\n  bayesflow export workflow.run --draws mean,100-109",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			options.Dir = args[0]
			options.Open = engine.InputOpener(command.Context(), engine.Options{Workflow: workflow, Plugins: a.plugins, Messages: io.Discard}, args[0])
			written, err := export.Run(options)
			for _, path := range written {
				fmt.Println(path)
			}
			return err
		},
	}
	flags := command.Flags()
	flags.StringArrayVar(&options.Samplers, "sampler", nil, "export only the sampler of this `name` (repeatable)")
	flags.StringSliceVar(&options.Formats, "format", nil, "some of the `formats` csv, asc, tif, vtk and model (default: all)")
	flags.StringSliceVar(&options.Draws, "draws", nil, "write the model's input at these `draws`, such as mean,17,100-120 (default: mean)")
	flags.StringVar(&workflow, "workflow", "", "the run's workflow `file`, if it has moved")
	flags.StringVar(&options.Out, "out", "", "the `folder` to write to (default: export in the run folder)")
	flags.BoolVar(&options.Force, "force", false, "replace files that exist")
	return command
}
