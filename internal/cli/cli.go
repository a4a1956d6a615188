// Package cli is the command line: one file to a command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/bayesflow-go/bayesflow/internal/engine"
	"github.com/bayesflow-go/bayesflow/internal/engine/fault"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/output/export"
	"github.com/bayesflow-go/bayesflow/internal/output/progress"
	"github.com/bayesflow-go/bayesflow/internal/output/result"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/store"
	"github.com/bayesflow-go/bayesflow/internal/store/cache"
	"github.com/bayesflow-go/bayesflow/internal/version"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// The exit statuses.
const (
	finished = 0
	failed   = 1
	badInput = 2
)

// app holds what the commands share.
type app struct {
	plugins host.Options
	// started says that the command line was understood, and a command has begun.
	started bool
}

// Main runs the command in os.Args, and returns the exit status.
func Main(bundled []sdk.Plugin) int {
	fitAddressLimit()
	host.ServeIfAsked(bundled)
	ctx, stop := interruptible()
	defer stop()
	a := &app{plugins: host.Options{Bundled: bundled}}
	command, err := a.root().ExecuteContextC(ctx)
	if err == nil {
		return finished
	}
	if !a.started {
		err = usagef("%w\nSee `%s --help`", err, command.CommandPath())
	}
	return explain(err)
}

// interruptible returns a context that the first Ctrl-C or SIGTERM ends. A second one ends the process.
func interruptible() (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		signal.Stop(signals)
		cancel(errors.New("interrupted"))
	}()
	return ctx, func() { cancel(nil) }
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "bayesflow",
		Short: "Bayesian inversion of subsurface flow",
		Long: "bayesflow turns an HCL workflow into a posterior distribution, and says how far that is from the full model's.\n" +
			"It exits with 0 when finished, 1 when it failed, and 2 for bad input.",
		Example:       "  bayesflow init demo\n  bayesflow run demo/workflow.hcl",
		Version:       version.Number,
		SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return a.start() },
	}
	root.PersistentFlags().StringArrayVar(&a.plugins.Dirs, "plugin-dir", nil, "search this `folder` for plugins first (repeatable)")
	root.AddCommand(a.run(), a.validate(), a.simulate(), a.serve(), a.describe(), a.plugin(), a.task(),
		a.initCommand(), fmtCommand(), a.export(), cacheCommand(), versionCommand())
	root.InitDefaultCompletionCmd()
	for _, command := range root.Commands() {
		if command.Name() == "completion" {
			command.Example = "  source <(bayesflow completion bash)"
			asGroup(command)
		}
	}
	return root
}

func (a *app) start() error {
	a.started = true
	for _, dir := range a.plugins.Dirs {
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			return usagef("--plugin-dir %s is not a folder. Name the folder that holds the plugin", dir)
		}
	}
	return nil
}

// asGroup makes a command that only has subcommands refuse a word that is none of them.
func asGroup(command *cobra.Command) *cobra.Command {
	command.Args = cobra.NoArgs
	command.RunE = func(command *cobra.Command, _ []string) error { return command.Help() }
	return command
}

// usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// explain prints an error, and returns its exit status.
func explain(err error) int {
	if input, ok := errors.AsType[*fault.InputError](err); ok {
		input.Source.Print(os.Stderr, input.Diagnostics)
		return badInput
	}
	fmt.Fprintln(os.Stderr, "error:", language.Printable(err.Error()))
	if is[usageError](err) || is[*store.RefusalError](err) || is[*export.UsageError](err) || is[*sdk.Error](err) {
		return badInput
	}
	if stopped, ok := errors.AsType[*engine.StoppedError](err); ok {
		fmt.Fprintf(os.Stderr, "The work so far is kept. To continue it, add: --out %q --resume\n", stopped.Dir)
	}
	return failed
}

func printer() result.Printer {
	return result.Printer{Out: os.Stdout, Color: progress.IsTerminal(os.Stdout) && os.Getenv("NO_COLOR") == ""}
}

// workflowFlags are those of every command that reads a workflow.
type workflowFlags struct {
	variables []string
	noCache   bool
}

func (f *workflowFlags) addTo(command *cobra.Command) *cobra.Command {
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("name one workflow file, not %d", len(args))
		}
		return nil
	}
	command.ValidArgsFunction = cobra.FixedCompletions([]string{"hcl"}, cobra.ShellCompDirectiveFilterFileExt)
	command.Flags().StringArrayVar(&f.variables, "var", nil, "set a variable, as `name=value` (repeatable)")
	command.Flags().BoolVar(&f.noCache, "no-cache", false, "neither read nor write the cache of offline work")
	return command
}

func (f *workflowFlags) options(a *app, path string) (engine.Options, error) {
	options := engine.Options{Workflow: path, Variables: f.variables, Plugins: a.plugins, Messages: os.Stderr}
	if !f.noCache {
		var err error
		if options.Cache, err = cache.UserFolder(); err != nil {
			return options, usageError{err}
		}
	}
	return options, nil
}
