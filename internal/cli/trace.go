package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/api"
)

func (a *app) traceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trace DEVICE",
		Short: "Show a device's traffic",
		Long: `Trace shows each frame that takt sends (>) to a device or receives (<) from it,
until Ctrl-C. With --json, each line is one object.`,
		Example:           "  takt trace Meter --for 5s",
		Args:              argsFromUse,
		ValidArgsFunction: a.completeDevice,
	}
	asJSON := jsonFlag(cmd)
	return a.follow(cmd, func(ctx context.Context, plc *api.Client, args []string) error {
		return plc.Trace(ctx, args[0], func(f api.Frame) error {
			if f.Lost > 0 {
				cmd.PrintErrf("takt: frames came faster than they could be shown; %d are missing\n", f.Lost)
			}
			arrow := "<"
			if f.Sent {
				arrow = ">"
			}
			line := fmt.Sprintf("%s  %s %s %s  %s", f.Time.Local().Format(clock), f.Device, arrow, f.Hex, f.Text)
			return printEvent(cmd, *asJSON, f, strings.TrimSpace(line))
		})
	})
}
