package cli

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/hashicorp/hcl/v2/hclwrite"
	"github.com/spf13/cobra"

	"github.com/bayesflow-go/bayesflow/internal/cli/starter"
	"github.com/bayesflow-go/bayesflow/internal/engine"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/store/wholefile"
	"github.com/bayesflow-go/bayesflow/sdk"
)

//go:embed templates
var templates embed.FS

func (a *app) initCommand() *cobra.Command {
	var template, from, forward string
	var names []string
	entries, _ := templates.ReadDir("templates")
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	command := &cobra.Command{
		Use:   "init [FOLDER]",
		Short: "Start a working project from a template, or for a file of yours",
		Long: "Writes workflow.hcl and its data into a folder, by default this one. The templates are:\n" +
			"  source   locate a leak from simulated heads, with a verified surrogate\n" +
			"  pumping  conductivity and storage from a logger file of a pumping test\n" +
			"  logger   a pumping test whose loggers drift, without and with correlated errors\n\n" +
			"With --from it writes a workflow for a file of yours:\n" +
			"  mfsim.nam  multipliers for the properties of a MODFLOW 6 simulation\n" +
			"  case.pst   the parameters, observations and command of a PEST or PEST++ control file\n" +
			"  a table    a confined, a leaky and a water-table model of a pumping test",
		Example: "  bayesflow init\n  bayesflow init site --template pumping\n  bayesflow init --from readings.csv\n  bayesflow init inversion --from model/mfsim.nam",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("from") {
				if command.Flags().Changed("template") {
					return usagef("--from and --template each choose the workflow. Give one of them")
				}
				return a.writeFrom(command.Context(), from, forward, append(args, ".")[0])
			}
			if forward != "" {
				return usagef("--forward says what reads the file of --from. Give that too")
			}
			if !slices.Contains(names, template) {
				return usagef("there is no template %q. %s", template, language.Suggest(template, names))
			}
			return writeTemplate(template, append(args, ".")[0])
		},
	}
	command.Flags().StringVar(&template, "template", "source", "the template's `name`")
	command.Flags().StringVar(&from, "from", "", "write the workflow for this `file`")
	command.Flags().StringVar(&forward, "forward", "", "the forward `type` that reads the file, such as a plugin's (default: by the file's name)")
	_ = command.RegisterFlagCompletionFunc("template", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
	return command
}

func writeTemplate(template, dir string) error {
	files, err := fs.Sub(templates, "templates/"+template)
	if err != nil {
		return err
	}
	entries, _ := fs.ReadDir(files, ".")
	for _, entry := range entries {
		if _, err := os.Lstat(filepath.Join(dir, entry.Name())); err == nil {
			return usagef("%s exists. Name another folder", filepath.Join(dir, entry.Name()))
		}
	}
	if err := os.CopyFS(dir, files); err != nil {
		return err
	}
	for _, entry := range entries {
		fmt.Println("Wrote", filepath.Join(dir, entry.Name()))
	}
	fmt.Println("Next: bayesflow run", filepath.Join(dir, "workflow.hcl"))
	return nil
}

// writeFrom writes a workflow for the user's file, which stays where it is. The forward type may be empty.
func (a *app) writeFrom(ctx context.Context, file, forward, dir string) error {
	var draft sdk.Draft
	var err error
	if forward = cmp.Or(forward, engine.Drafter(a.plugins, file)); forward != "" {
		draft, err = engine.Draft(ctx, a.plugins, forward, file, dir)
	} else if draft, err = starter.From(file, dir); err != nil {
		err = usagef("%s", language.Printable(err.Error()))
	}
	if err != nil {
		return err
	}
	if err := writeDraft(draft, dir); err != nil {
		return err
	}
	for _, note := range draft.Notes {
		fmt.Println(" ", language.Printable(note))
	}
	fmt.Println("Next: edit it, and then bayesflow run", filepath.Join(dir, "workflow.hcl"))
	return nil
}

// writeDraft writes all of a draft's files, or none if one exists.
func writeDraft(draft sdk.Draft, dir string) error {
	const named = 3
	files := append([]sdk.DraftFile{{Name: "workflow.hcl", Text: string(hclwrite.Format([]byte(draft.Workflow)))}}, draft.Files...)
	for _, file := range files {
		if _, err := os.Lstat(filepath.Join(dir, file.Name)); err == nil {
			return usagef("%s exists. Name another folder", filepath.Join(dir, file.Name))
		}
	}
	for i, file := range files {
		path := filepath.Join(dir, file.Name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := wholefile.WriteUnsynced(path, wholefile.Bytes([]byte(file.Text))); err != nil {
			return err
		}
		if i < named {
			fmt.Println("Wrote", path)
		}
	}
	if len(files) > named {
		fmt.Println("Wrote", len(files)-named, "more")
	}
	return nil
}
