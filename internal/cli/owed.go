package cli

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
)

// owedRemedy follows each message about outputs that may still be on.
const owedRemedy = "takt keeps trying; if a device is gone for good, make its outputs safe and run `takt write-off DEVICE`"

func (a *app) writeOffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "write-off DEVICE",
		Short: "Give up the stop values that are owed to a device which is gone for good",
		Long: `Write-off ends takt's attempts to give a device the stop values that "takt status"
lists as owed. Its outputs stay as they are, so make them safe first. If the
device is owed both outputs that the project no longer has and others, the first
write-off gives up only the former.`,
		Example:           "  takt write-off OldPumps",
		Args:              argsFromUse,
		ValidArgsFunction: a.completeOwed,
	}
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, args []string) error {
		given, err := plc.WriteOff(ctx, args[0])
		if err != nil {
			return err
		}
		return printResult(cmd, *asJSON, given, fmt.Sprintf("Written off: %s of %s. The outputs stay as they are, and may be on.", diag.Names(given.Tags), given.Device))
	})
}

func (a *app) completeOwed(cmd *cobra.Command, args []string, typed string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, d := range a.statusNow(cmd).Owed {
		if len(args) == 0 && startsWith(d.Device, typed) && !slices.Contains(names, d.Device) {
			names = append(names, d.Device)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// addOwed puts the warning next to the state. printOwed gives the details.
func addOwed(head *table, owed []api.Debt) {
	var devices []string
	for _, d := range owed {
		if !slices.Contains(devices, d.Device) {
			devices = append(devices, d.Device)
		}
	}
	if devices != nil {
		head.add("OWED", "stop values to "+diag.Names(devices)+": OUTPUTS MAY STILL BE ON (see the end)")
	}
}

// printOwed comes last, where a long list of devices does not push it off the screen.
func printOwed(w io.Writer, owed []api.Debt) {
	const most = 20
	if len(owed) == 0 {
		return
	}
	list := newTable("STOP VALUES OWED TO", "MAY STILL BE ON", "")
	for _, d := range owed[:min(most, len(owed))] {
		tags := diag.Names(d.Tags)
		if d.Removed {
			tags += " (no longer in the project)"
		}
		list.add(d.Device, tags, d.Message)
	}
	if len(owed) > most {
		list.add(fmt.Sprintf("%d more", len(owed)-most), "see takt status --json", "")
	}
	printTables(w, list)
	fmt.Fprintln(w, owedRemedy+".")
}
