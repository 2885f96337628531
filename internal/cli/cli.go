// Package cli is takt's command line: one file for each command or group of
// commands, listed in commands.go. The root package calls [Main], once.
//
// A command writes results to cmd.OutOrStdout and returns an error to fail.
// An error from its RunE gives exit status 1, unless it is a usageError;
// whatever cobra refuses before that gives 2.
package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/iodrv"
	"github.com/taktplc/takt/taskcfg"
)

// The exit statuses.
const (
	exitDone    = 0
	exitRefused = 1 // the input or the PLC said no
	exitUsage   = 2
)

// Parts are what a takt binary has to run projects with.
type Parts struct {
	Libraries    iodrv.Registry
	Programs     plan.Programs
	Descriptions []fs.FS // besides the built-in ones
}

func (p Parts) planning(simulate bool) taskcfg.Options {
	return taskcfg.Options{Libraries: p.Libraries, Programs: p.Programs, Descriptions: p.Descriptions, Simulate: simulate}
}

// An app holds what all commands share.
type app struct {
	Parts
	state string // the --state flag; see stateDir

	remote, fingerprint string // the flags of commands that talk to a PLC
}

// Main runs the command that args name and returns the exit status.
func Main(parts Parts, args []string) int {
	if status, isChild := parts.asChild(args); isChild {
		return status
	}
	return execute((&app{Parts: parts}).root(), args)
}

func execute(root *cobra.Command, args []string) int {
	root.SetArgs(protectNegative(root, args))
	cmd, err := root.ExecuteC()

	var failed failure
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, errReported):
		return exitRefused
	case errors.As(err, &failed) && !errors.As(err, new(usageError)):
		complain(cmd, err)
		return exitRefused
	}
	complain(cmd, err)
	cmd.PrintErrf("See '%s --help'.\n", cmd.CommandPath())
	return exitUsage
}

func (a *app) root() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "takt",
		Short: "A PLC-style IO runtime",
		Long: `takt turns a Linux gateway into a PLC-style IO controller.
It is not a safety PLC.`,
		Example: `  takt demo
  takt init plant && takt run plant --simulate`,
		Version:       thisBuild().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().StringVar(&a.state, "state", "", "the PLC's state `folder` (default $TAKT_STATE, else /var/lib/takt or ~/.local/state/takt)")
	_ = root.MarkPersistentFlagDirname("state") // it fails only for a flag that does not exist
	for _, g := range a.commands() {
		root.AddGroup(&cobra.Group{ID: g.title, Title: g.title})
		for _, cmd := range g.commands {
			cmd.GroupID = g.title
			root.AddCommand(cmd)
		}
		root.SetHelpCommandGroupID(g.title)
		root.SetCompletionCommandGroupID(g.title)
	}
	root.InitDefaultCompletionCmd()
	prepare(root)
	return root
}

// prepare wraps cmd and its subcommands, so that a failure and a wrong call give different
// exit statuses.
func prepare(cmd *cobra.Command) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if err := run(cmd, args); err != nil {
				return failure{err}
			}
			return nil
		}
	} else if cmd.HasParent() && cmd.Run == nil {
		// Left alone, cobra answers "takt bench latncy" with help and success.
		cmd.RunE = needSubcommand
	}
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil && !cmd.HasSubCommands() && !strings.Contains(cmd.Use, " ") {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	for _, sub := range cmd.Commands() {
		prepare(sub)
	}
}

func needSubcommand(cmd *cobra.Command, _ []string) error {
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	return usagef("%s needs one of: %s", cmd.Name(), strings.Join(names, ", "))
}

// failure marks an error of a command that was called correctly.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// A usageError is a mistake in the command line that only the command itself can see.
type usageError string

func (e usageError) Error() string { return string(e) }

func usagef(format string, args ...any) error { return usageError(fmt.Sprintf(format, args...)) }

// errReported fails a command that has already said why.
var errReported = errors.New("reported")

// report prints problems to standard error, and fails if they are more than warnings.
func report(cmd *cobra.Command, problems diag.List) error {
	cmd.PrintErr(problems.String())
	if problems.Failed() {
		return errReported
	}
	return nil
}

func complain(cmd *cobra.Command, err error) {
	prefix := "takt: "
	for line := range strings.Lines(err.Error()) {
		line = strings.TrimSpace(line)
		if line != "" {
			cmd.PrintErrln(prefix + diag.Printable(line))
			prefix = "  "
		}
	}
}
