package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/taktplc/takt/internal/api"
)

func (a *app) setCommand() *cobra.Command {
	return a.write((*api.Client).Set, &cobra.Command{
		Use:   "set TAG VALUE",
		Short: "Write a value",
		Long: `Set writes a variable, a setting, a command, or an output that no program or rule
owns. For a setting or a command it returns when the device has answered. Under
"run --simulate" it also sets inputs. VALUE is an IEC literal.`,
		Example:           "  takt set pump true\n  takt set Meter.limit -5\n  takt set Relays.mask 16#3F\n  takt set delay t#1m30s",
		ValidArgsFunction: a.completeWrite(anyTag),
	})
}

func (a *app) forceCommand() *cobra.Command {
	return a.write((*api.Client).Force, &cobra.Command{
		Use:   "force TAG VALUE",
		Short: "Override an input, an output or a variable",
		Long: `Force overrides a tag, whoever owns it, until "takt unforce" or the next change of
state. In STOP, this is how wiring is checked: the real output switches.`,
		Example:           "  takt stop && takt force Relays.relay1 true",
		ValidArgsFunction: a.completeWrite(func(t api.Tag) bool { return t.Direction != "setting" && t.Direction != "command" }),
	})
}

func (a *app) write(send func(*api.Client, context.Context, string, string) (api.Tag, error), cmd *cobra.Command) *cobra.Command {
	cmd.Args = argsFromUse
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, args []string) error {
		t, err := send(plc, ctx, args[0], args[1])
		if err != nil {
			return err
		}
		line := fmt.Sprintf("%s = %s", t.Tag, reading(t))
		if t.Forced {
			line += " (forced)"
		}
		return printResult(cmd, *asJSON, t, line)
	})
}

func (a *app) unforceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:               "unforce [TAG]",
		Short:             "Release a force, or all of them",
		Example:           "  takt unforce Relays.relay1\n  takt unforce --all",
		Args:              argsFromUse,
		ValidArgsFunction: a.completeTags(func(t api.Tag) bool { return t.Forced }),
	}
	all := cmd.Flags().Bool("all", false, "release every force")
	asJSON := jsonFlag(cmd)
	return a.request(cmd, answerTime, func(ctx context.Context, plc *api.Client, args []string) (err error) {
		var released api.Released
		switch {
		case *all == (len(args) == 1):
			return usagef("give either a TAG or --all")
		case *all:
			released, err = plc.UnforceAll(ctx)
		default:
			released, err = plc.Unforce(ctx, args[0])
		}
		if err != nil {
			return err
		}
		released.Tags = orEmpty(released.Tags)
		if len(released.Tags) == 0 {
			return printResult(cmd, *asJSON, released, "There was no force to release.")
		}
		return printResult(cmd, *asJSON, released, "Released "+strings.Join(released.Tags, ", "))
	})
}
