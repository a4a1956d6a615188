package cli

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/bayesflow-go/bayesflow/internal/language"
)

//go:embed templates
var templates embed.FS

func initCommand() *cobra.Command {
	var template string
	var names []string
	entries, _ := templates.ReadDir("templates")
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	command := &cobra.Command{
		Use:   "init [FOLDER]",
		Short: "Start a working project from a template",
		Long: "Writes workflow.hcl and its data into a folder, by default this one. The templates are:\n" +
			"  source   locate a leak from simulated heads, with a verified surrogate\n" +
			"  pumping  conductivity and storage from a logger file of a pumping test",
		Example: "  bayesflow init\n  bayesflow init site --template pumping",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if !slices.Contains(names, template) {
				return usagef("there is no template %q. %s", template, language.Suggest(template, names))
			}
			return writeTemplate(template, append(args, ".")[0])
		},
	}
	command.Flags().StringVar(&template, "template", "source", "the template's `name`")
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
