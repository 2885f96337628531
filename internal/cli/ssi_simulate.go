package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/cli/substation"
	"github.com/taktplc/takt/iodrv"
)

func ssiSimulateCommand(params ssiParams) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simulate FILE",
		Short: "Play a substation",
		Long: `Simulate plays the substation in FILE until Ctrl-C, and shows each frame that it
sends (>) or receives (<). With --json, each line is one object. A file is like this:

  version: 1
  params: {Listen: "127.0.0.1:2073"}
  points:
    - {address: 104.255.3.4.1.0, value: [49.9, 50, 50.1], every: 1s}
    - {name: breaker, address: 10.255.3.4.2.0, index: 20, value: off}
  commands:
    - {address: 13.255.3.4.3.0, index: 1, set: breaker, to: on, after: 200ms}`,
		Example: "  takt ssi simulate examples/substation/substation.yaml",
		Args:    argsFromUse,
	}
	asJSON, limit := jsonFlag(cmd), forFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		station, problems := substation.Load(args[0], iodrv.Params(params))
		if err := report(cmd, problems); err != nil {
			return err
		}
		ctx, cancel := untilInterrupted(cmd.Context(), *limit)
		defer cancel()
		return station.Run(ctx, func(e substation.Event) {
			if e.Kind == iodrv.Note {
				cmd.PrintErrln("takt: " + e.Text)
				return
			}
			f := api.Frame{Time: time.Now().UTC(), Device: "substation", Sent: e.Kind == iodrv.Sent, Hex: fmt.Sprintf("% X", e.Frame), Text: e.Text}
			arrow := map[bool]string{true: ">", false: "<"}[f.Sent]
			if printEvent(cmd, *asJSON, f, fmt.Sprintf("%s  %s %s", f.Time.Local().Format(clock), arrow, f.Text)) != nil {
				cancel() // the output is closed
			}
		})
	}
	return cmd
}
