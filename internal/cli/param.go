package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/api"
)

func (a *app) paramCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "param DEVICE NAME [VALUE]",
		Short: "Read or write a parameter of a running device",
		Long: `Param asks a device's driver for a parameter, by its name or id. With a VALUE it
changes it, until the device is loaded again; takt.yaml stays as it is. This is
for drivers of your own; for the built-in ones, edit takt.yaml and reload.`,
		Example:           "  takt param Air Gain\n  takt param Air Gain 4",
		Args:              argsFromUse,
		ValidArgsFunction: a.completeDevice,
	}
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, args []string) (err error) {
		var p api.Parameter
		if len(args) == 2 {
			p, err = plc.ReadParameter(ctx, args[0], args[1])
		} else {
			p, err = plc.WriteParameter(ctx, args[0], args[1], args[2])
		}
		if err != nil {
			return err
		}
		return printResult(cmd, *asJSON, p, fmt.Sprintf("%s %s = %v", p.Device, p.Name, p.Value))
	})
}
