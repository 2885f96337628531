package cli

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/cli/demo"
)

func (a *app) demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a simulated tank plant run",
		Long: `Demo runs a built-in project, a tank that is filled and drained, and shows it live.
Keys stop and start the PLC and force its outputs; off a terminal it prints a
line each second. It needs no hardware, starts afresh and stores nothing.

The other commands work on it from a second terminal. If the state folder is
taken by a real PLC, the demo uses a folder of its own and names it.`,
		Example: "  takt demo\n  takt demo --for 10s | cat",
		Args:    argsFromUse,
	}
	limit := forFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, cancel := untilInterrupted(cmd.Context(), 0)
		defer cancel()
		return reportProject(cmd, demo.Run(ctx, demo.Options{
			State: a.stateDir(), Named: a.state != "", For: limit.value(), Keys: os.Stdin, Screen: os.Stdout, Log: os.Stderr,
		}))
	}
	return cmd
}
